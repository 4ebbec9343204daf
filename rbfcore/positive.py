"""The nearest positive semi-definite tensor, with its derivatives."""

import numpy as np

from .numerics import lapack
from .numerics.arrays import Bools, Floats
from .tensors import pack, unpack


def make_positive(expansion: Floats, dimension: int) -> Floats:
    """Sets negative eigenvalues to zero in packed tensors (expansion, entries, n).

    That is a projection on a convex set which holds the truth, so it never adds error. The
    derivatives follow from the divided differences of max(λ, 0) (Daleckii and Krein).
    """
    rows = np.flatnonzero(~_is_positive(unpack(expansion[0].T)) & np.isfinite(expansion[0, 0]))
    matrices = unpack(expansion[:, :, rows].swapaxes(1, 2))
    values, axes = lapack.eigh(matrices[0])
    turned = _turned(matrices[1:], axes)
    clipped = np.maximum(values, 0)
    # A hair above zero, so that rounding cannot make it negative again.
    lifted = np.maximum(clipped, 1e-14 * clipped[:, -1:])
    slopes = _ratio(clipped[:, :, None] - clipped[:, None], values[:, :, None] - values[:, None])
    slopes = np.where(values[:, :, None] == values[:, None], values[:, None] > 0, slopes)
    result = np.concatenate([lifted[None, :, None] * np.eye(values.shape[1]), slopes * turned])
    if len(expansion) > 1 + dimension:
        first = turned[:dimension]
        cross = np.einsum("nikj,anik,bnkj->abnij", _curvatures(values), first, first)
        result[1 + dimension :] += (cross + cross.swapaxes(0, 1)).reshape(
            result[1 + dimension :].shape
        )
    expansion = expansion.copy()
    expansion[:, :, rows] = pack(_turned(result, axes.swapaxes(1, 2))).swapaxes(1, 2)
    return expansion


def _turned(matrices: Floats, axes: Floats) -> Floats:
    """Qᵀ A Q for A (k, n, c, c) and Q (n, c, c). `matmul` is slow on so many small ones."""
    inner, outer = (np.moveaxis(a, -3, -1).copy() for a in (matrices, axes))
    half = np.einsum("kijn,jbn->kibn", inner, outer)
    return np.moveaxis(np.einsum("ian,kibn->kabn", outer, half), -1, 1)


def _is_positive(matrices: Floats) -> Bools:
    """Whether all the pivots of Gaussian elimination are positive."""
    positive = np.ones(len(matrices), dtype=bool)
    while matrices.shape[1]:
        pivot = matrices[:, :1, :1]
        positive &= pivot[:, 0, 0] > 0
        matrices = matrices[:, 1:, 1:] - _ratio(matrices[:, 1:, :1], pivot) * matrices[:, :1, 1:]
    return positive


def _curvatures(values: Floats) -> Floats:
    """(n, c, c, c): second divided differences, which vanish unless the signs are mixed."""
    triples = np.broadcast_arrays(
        values[:, :, None, None], values[:, None, :, None], values[:, None, None]
    )
    low, middle, high = np.sort(triples, axis=0)
    curvature = np.where(middle > 0, _ratio(-low, middle - low), _ratio(high, high - middle))
    return _ratio(curvature, high - low) * ((low <= 0) & (high > 0))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom == 0, np.inf, bottom)
