"""Conjugate gradients on a graph's Laplacian, preconditioned by smoothed aggregation.

SciPy's direct solver takes the coarsest level, and the whole of a planar graph. In three
dimensions its fill would cost minutes.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix, diags, triu
from scipy.sparse.linalg import splu

from .arrays import Floats, Ints
from .search import linked_groups

DIRECT = {2: 200_000, 3: 2_000}  # the most unknowns, by the dimension
DAMPING = 2 / 3  # Jacobi's: 4 / (3 ρ), where the spectral radius ρ is at most 2
MOST_ITERATIONS = 500


class Multigrid:
    """For a positive definite matrix whose unknowns are in the cells of a tree.

    `cells` (1 + d, n) has their levels, and their indices there. Siblings that the matrix
    connects become one unknown of the next coarser level.
    """

    def __init__(self, matrix: csr_matrix, cells: Ints) -> None:
        self._matrix, self._relax = matrix, DAMPING / matrix.diagonal()[:, None]
        self._coarse: Multigrid | None = None
        if matrix.shape[0] > DIRECT[len(cells) - 1]:
            parents, links = np.vstack([cells[:1], cells[1:] >> 1]), triu(matrix, 1).tocoo()
            inner = (parents[:, links.row] == parents[:, links.col]).all(axis=0)
            groups = linked_groups(matrix.shape[0], links.row[inner], links.col[inner])
            if groups.max() < 0.8 * len(groups):
                plain = csr_matrix((np.ones(len(groups)), groups, np.arange(len(groups) + 1)))
                self._up = (plain - diags(self._relax[:, 0]) @ matrix @ plain).tocsr()
                self._down = self._up.T.tocsr()
                firsts = np.unique(groups, return_index=True)[1]
                self._coarse = Multigrid(self._down @ matrix @ self._up, parents[:, firsts])
                return
        options = {"SymmetricMode": True}
        self._direct = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options=options)

    def solve(self, right: Floats, tolerance: float, report: Callable[[], None]) -> Floats:
        """For several columns (n, k), each to this share of its solution in the energy norm."""
        if self._coarse is None:
            return self._cycle(right)
        solution, residual = np.zeros_like(right), right.copy()
        direction = self._cycle(residual)
        energy = start = _inner(residual, direction)
        for _ in range(MOST_ITERATIONS):
            if (energy <= tolerance**2 * start).all():
                return solution
            report()
            pushed = self._matrix @ direction
            length = energy / np.maximum(_inner(direction, pushed), 1e-300)
            solution += length * direction
            residual -= length * pushed
            smoothed, before = self._cycle(residual), energy
            energy = _inner(residual, smoothed)
            direction = smoothed + energy / np.maximum(before, 1e-300) * direction
        raise RuntimeError("The integration of the pressure did not converge.")

    def _cycle(self, right: Floats) -> Floats:
        """A symmetric V-cycle."""
        if self._coarse is None:
            return np.ascontiguousarray(self._direct.solve(right))
        solution = self._relax * right
        solution += self._up @ self._coarse._cycle(self._down @ (right - self._matrix @ solution))
        return solution + self._relax * (right - self._matrix @ solution)


def _inner(a: Floats, b: Floats) -> Floats:
    return np.einsum("nk,nk->k", a, b)
