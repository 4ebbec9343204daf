"""Ids, frames and links, which files store among floating-point numbers."""

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..wording import option


def whole_numbers(column: Floats, label: str) -> Ints:
    """As int64, with -1 for a missing value."""
    if column.dtype.kind in "iub":
        return column.astype(np.int64)
    with np.errstate(invalid="ignore"):
        whole = column.astype(np.int64)
    # From 2**53 on, neighbouring integers have become one float.
    odd = np.flatnonzero((whole != column) | (np.abs(column) >= 2**53))
    wrong = odd[np.isfinite(column[odd])]
    if len(wrong):
        raise InputError(
            f"Column {label!r} must hold whole numbers of up to 15 digits: repair it. Its row "
            f"{wrong[0] + 1} has {column[wrong[0]]:.17g}. Or give the column another role with "
            f"{option('columns')}."
        )
    whole[odd] = -1
    return whole
