"""The parts of the regression that hand-set and automatic resolution share.

In here the sample index is the last axis: points are (d, n) and values (c, n).
"""
