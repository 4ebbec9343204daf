"""The nearest positive semi-definite tensor, with its derivatives."""

import numpy as np

from .numerics.arrays import Bools, Floats
from .numerics.linear import small_eigh
from .tensors import PAIRS, SIZE_OF_PACKED, entry_table

ROUNDING = 1e-14  # of the largest eigenvalue


def make_positive(expansion: Floats, dimension: int) -> Floats:
    """Sets negative eigenvalues to zero in packed tensors (expansion, entries, n).

    That is a projection on a convex set which holds the truth, so it never adds error. The
    derivatives follow from the divided differences of max(λ, 0) (Daleckii and Krein).
    """
    table = entry_table(SIZE_OF_PACKED[expansion.shape[1]])
    rows = np.flatnonzero(
        ~_is_positive(np.take(expansion[0], table, axis=0)) & np.isfinite(expansion[0, 0])
    )
    # With the places last, as `matmul` is slow on so many small matrices.
    matrices = np.take(expansion[:, :, rows], table, axis=1)
    values, axes = small_eigh(matrices[0])
    # As in a bin with one sample. The sign of a rounding error must not decide on the derivatives.
    values[np.abs(values) < ROUNDING * values.max(axis=0)] = 0
    clipped = np.maximum(values, 0)
    # A hair above zero, so that rounding cannot make it negative again.
    lifted = np.maximum(clipped, ROUNDING * clipped.max(axis=0))
    result = [np.einsum("ikn,jkn->ijn", axes * lifted, axes)[None]]
    if len(expansion) > 1:
        turned = _turned(matrices[1:], axes)
        slopes = _ratio(clipped[:, None] - clipped, values[:, None] - values)
        changes = turned * np.where(values[:, None] == values, values > 0, slopes)
        if len(expansion) > 1 + dimension:
            first = turned[:dimension]
            cross = np.einsum("ikjn,aikn,bkjn->abijn", _curvatures(values), first, first)
            changes[dimension:] += (cross + cross.swapaxes(0, 1)).reshape(changes[dimension:].shape)
        result.append(_turned(changes, axes.swapaxes(0, 1)))
    expansion = expansion.copy(order="K")
    expansion[:, :, rows] = np.concatenate(result)[(slice(None), *PAIRS[len(table)])]
    return expansion


def _turned(matrices: Floats, axes: Floats) -> Floats:
    """Qᵀ A Q for A (k, c, c, n) and Q (c, c, n)."""
    return np.einsum("ian,kibn->kabn", axes, np.einsum("kijn,jbn->kibn", matrices, axes))


def _is_positive(matrices: Floats) -> Bools:
    """Whether all the pivots of Gaussian elimination are positive, for (c, c, n)."""
    positive = np.ones(matrices.shape[2], dtype=bool)
    while len(matrices):
        pivot = matrices[0, 0]
        positive &= pivot > 0
        matrices = matrices[1:, 1:] - _ratio(matrices[1:, :1], pivot) * matrices[:1, 1:]
    return positive


def _curvatures(values: Floats) -> Floats:
    """(c, c, c, n): second divided differences, which vanish unless the signs are mixed."""
    triples = np.broadcast_arrays(values[:, None, None], values[:, None], values)
    low, middle, high = np.sort(triples, axis=0)
    curvature = np.where(middle > 0, _ratio(-low, middle - low), _ratio(high, high - middle))
    return _ratio(curvature, high - low) * ((low <= 0) & (high > 0))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom == 0, np.inf, bottom)
