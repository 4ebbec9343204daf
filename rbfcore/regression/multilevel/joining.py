"""A patch's sums over monomials, from those of its cells.

They are Σ_k S_k m_k, where S_k shifts the monomials from cell k to the patch. The cells are mirror
images, so the S_k differ only in signs, and those follow a row of the Hadamard matrix H. Hence
Σ_k S_k m_k = Σ_l Ŝ_l (H m)_l with Ŝ = H S / k. Each entry is left in one Ŝ_l only: that whose bits
say along which axes its two monomials differ by an odd power.
"""

import functools

import numpy as np
from scipy.linalg import hadamard
from scipy.sparse import block_diag, coo_matrix, csr_matrix

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.polynomials import Polynomials
from ...parallel.team import spans

GATHERED = 2**17  # sums that fit the cache
MOST_TOGETHER = 8  # patches: each number of them keeps a matrix


class Joiner:
    """Get one from `of`."""

    def __init__(self, basis: Polynomials, split: Bools) -> None:
        """For cells in the order of a lattice's `corners`. The first is the highest."""
        self._signs = hadamard(2 ** np.count_nonzero(split), float)
        first = coo_matrix(basis.substitution(1 - split / 2, split / 2))
        odd = (basis.exponents[first.row] - basis.exponents[first.col])[:, split] % 2
        parts = odd @ 2 ** np.arange(odd.shape[1])[::-1]
        self._matrix = csr_matrix(
            (first.data, (first.row, parts * basis.size + first.col)),
            (basis.size, len(self._signs) * basis.size),
        )

    @staticmethod
    @functools.cache
    def of(basis: Polynomials, split: tuple[bool, ...]) -> "Joiner":
        return Joiner(basis, np.array(split))

    def columns(self, sums: Floats, cells: Ints) -> Floats:
        """(patches, size, n), from all cells' sums (size, n) and each patch's cells (k,)."""
        count, flat = sums.shape[2], sums.reshape(len(sums), -1)
        result = np.empty((len(cells), *sums.shape[1:]))
        several = min(max(GATHERED // (cells.shape[1] * flat.shape[1]), 1), MOST_TOGETHER)
        for few in spans(len(cells), several):
            mixed = self._signs @ np.take(flat, cells[few], axis=0)
            joined = self._for_several(len(mixed)) @ mixed.reshape(-1, count)
            result[few] = joined.reshape(len(mixed), -1, count)
        return result

    def single(self, sums: Floats) -> Floats:
        """(patches, size), from the sums (patches, k, size) over each one's cells."""
        return (self._matrix @ (self._signs @ sums).reshape(len(sums), -1).T).T

    @functools.cache  # noqa: B019  (instances live for good anyway)
    def _for_several(self, patches: int) -> csr_matrix:
        return block_diag([self._matrix] * patches, format="csr")
