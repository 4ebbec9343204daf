"""Small factorisations that NumPy lacks."""

import itertools

import numpy as np

from . import lapack
from .arrays import Floats

# Eigenvalues this close, relative to the largest, count as equal. An eigenvector's rounding error
# is that of the matrix over the gap, so this also caps the magnification.
EQUAL_EIGENVALUES = 1e-5
# Settles ties between directions. No symmetry of a grid maps it to itself.
OBLIQUE = np.exp(-np.arange(3.0))
BLOCK = 7  # rows of a triangular matrix that are inverted together
FEW_ENTRIES, FEW_BLOCKS = 4000, 40  # which do not repay many calls
DIAGONAL = 1e-16  # of the largest entry: a matrix with no more than this off its diagonal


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
    """By rows of blocks, so that nearly all of the work is in matrix products."""
    size = lower.shape[-1]
    if size <= BLOCK or lower.size <= FEW_ENTRIES:
        return np.tril(lapack.inv(lower))
    stack = lower.reshape(-1, size, size)
    starts = np.minimum(np.arange(0, size, BLOCK), size - BLOCK)  # the last two may overlap
    index = starts[:, None] + np.arange(BLOCK)
    blocks = np.take(
        stack.reshape(len(stack), -1), size * index[:, :, None] + index[:, None], axis=1
    )
    blocks = blocks.reshape(-1, BLOCK, BLOCK)
    small = _substitute(blocks) if len(blocks) > FEW_BLOCKS else invert_lower(blocks)
    small, inverse = small.reshape(len(stack), -1, BLOCK, BLOCK), np.zeros_like(stack)
    for start, own in zip(starts.tolist(), small.swapaxes(0, 1), strict=True):
        rows = slice(start, start + BLOCK)
        inverse[:, rows, rows] = own
        np.matmul(
            -own, stack[:, rows, :start] @ inverse[:, :start, :start], out=inverse[:, rows, :start]
        )
    return inverse.reshape(lower.shape)


def _substitute(lower: Floats) -> Floats:
    """The inverses (n, size, size) by forward substitution. LAPACK is slow on many small ones."""
    lower = lower.transpose(1, 2, 0).copy()
    inverse = np.zeros_like(lower)
    for k, row in enumerate(lower):
        inverse[k, k] = 1 / row[k]
        inverse[k, :k] = np.einsum("jn,jin->in", row[:k], inverse[:k, :k]) * -inverse[k, k]
    return inverse.transpose(2, 0, 1).copy()


def small_eigh(matrices: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues (c, n), in no order, and the eigenvectors in columns, of (c, c, n), c <= 3.

    By cyclic Jacobi rotations of all the matrices at once. LAPACK is slow on so many small ones.
    """
    size, count = len(matrices), matrices.shape[2]
    scale = np.abs(matrices).max(axis=(0, 1)) + np.finfo(float).tiny
    pairs = list(itertools.combinations(range(size), 2))
    values, off = np.diagonal(matrices).T / scale, {pair: matrices[pair] / scale for pair in pairs}
    vectors = np.repeat(np.eye(size)[:, :, None], count, axis=2)
    while any((np.abs(entry) > DIAGONAL).any() for entry in off.values()):
        for p, q in pairs:
            gap, entry = (values[q] - values[p]) / 2, off[p, q]
            tangent = entry / (gap + np.copysign(np.sqrt(gap**2 + entry**2) + DIAGONAL**2, gap))
            cos = 1 / np.sqrt(1 + tangent**2)
            entry *= tangent
            values[p] -= entry
            values[q] += entry
            entry[:] = 0
            rest = [[off[min(r, k), max(r, k)] for k in (p, q)] for r in {*range(size)} - {p, q}]
            for a, b in ([vectors[:, p], vectors[:, q]], *rest):
                a[:], b[:] = cos * (a - tangent * b), cos * (b + tangent * a)
    return values * scale, vectors
