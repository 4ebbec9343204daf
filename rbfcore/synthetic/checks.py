"""Checks the arguments of the synthetic flows."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Floats


def require_whole(name: str, number: int, least: int) -> None:
    if not isinstance(number, Integral) or number < least:
        raise InputError(f"{name} is {number!r}; give a whole number of at least {least}.")


def as_table(values: ArrayLike, name: str, columns: int) -> Floats:
    table = np.asarray(values, dtype=float)
    if table.ndim != 2 or table.shape[1] != columns:
        raise InputError(f"{name} has shape {table.shape}; give an array of shape (m, {columns}).")
    return table
