"""Fits values on a prepared cloud. Start at `prepared`.

Both methods, `gaussian` and `multilevel`, give a stack of `layers`. In here coordinates and values
are of unit size, and the sample index is the last axis: points are (d, n) and values (c, n).
"""
