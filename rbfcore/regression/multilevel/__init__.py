"""Multilevel partition-of-unity polynomial regression with empirical-Bayes shrinkage.

This is what automatic resolution runs. docs/multilevel.md derives it: the code uses that page's
symbols, and a number in brackets is one of its equations. Start at `regression`, then `hierarchy`
and `level`. Every tuned number is in `tuning`.
"""
