"""Small factorisations that NumPy lacks."""

import numpy as np

from . import lapack
from .arrays import Floats

# Eigenvalues this close, relative to the largest, count as equal. An eigenvector's rounding error
# is that of the matrix over the gap, so this also caps the magnification.
EQUAL_EIGENVALUES = 1e-5
# Settles ties between directions. No symmetry of a grid maps it to itself.
OBLIQUE = np.exp(-np.arange(3.0))


def principal_axes(matrix: Floats) -> Floats:
    """The eigenvectors of a symmetric matrix (d, d), d <= 3, as rows, by rising eigenvalue.

    `eigh` leaves their signs to rounding, and their directions too where eigenvalues are equal.
    Here equal ones follow the coordinate axes, and all point to the side of `OBLIQUE`.
    """
    values, vectors = lapack.eigh(matrix)
    oblique = OBLIQUE[: len(values)]
    gaps = np.flatnonzero(np.diff(values) > EQUAL_EIGENVALUES * np.abs(values).max())
    spaces = np.split(vectors.T, gaps + 1)
    axes = np.vstack([lapack.eigh(-oblique * rows @ rows.T)[1].T @ rows for rows in spaces])
    return axes * np.where(axes @ oblique < 0, -1, 1)[:, None]


def inverse_cholesky(matrices: Floats) -> Floats:
    """The lower triangular W with W A Wᵀ = I, for positive definite matrices A (..., n, n).

    It releases the GIL, which SciPy's triangular solvers do not.
    """
    return invert_lower(lapack.cholesky(matrices))


def invert_lower(lower: Floats) -> Floats:
    """By halves, so that nearly all of the work is in matrix products."""
    size = lower.shape[-1]
    if size <= (12 if lower.size > 4 * size**2 else 32):  # few do not repay many calls
        return np.tril(lapack.inv(lower))
    top, bottom = slice(0, size // 2), slice(size // 2, size)
    inverse = np.zeros_like(lower)
    inverse[..., top, top] = first = invert_lower(lower[..., top, top])
    inverse[..., bottom, bottom] = second = invert_lower(lower[..., bottom, bottom])
    inverse[..., bottom, top] = -(second @ lower[..., bottom, top]) @ first
    return inverse
