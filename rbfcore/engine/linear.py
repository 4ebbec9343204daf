"""Linear algebra that releases the GIL, which SciPy's triangular solvers do not."""

import numpy as np

from ..arrays import Floats


def inverse_cholesky(matrices: Floats) -> Floats:
    """The lower triangular W with W A Wᵀ = I, for positive definite matrices A (..., n, n)."""
    return _invert_lower(np.linalg.cholesky(matrices))


def _invert_lower(lower: Floats) -> Floats:
    """By halves, so that nearly all of the work is in matrix products."""
    size = lower.shape[-1]
    if size <= 24:
        return np.tril(np.linalg.inv(lower))
    top, bottom = slice(0, size // 2), slice(size // 2, size)
    inverse = np.zeros_like(lower)
    inverse[..., top, top] = first = _invert_lower(lower[..., top, top])
    inverse[..., bottom, bottom] = second = _invert_lower(lower[..., bottom, bottom])
    inverse[..., bottom, top] = -(second @ lower[..., bottom, top]) @ first
    return inverse
