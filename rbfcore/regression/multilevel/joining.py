"""A patch's sums over monomials, from those of its cells.

They are Σ_k S_k m_k, where S_k shifts the monomials from cell k to the patch. The cells are mirror
images, so the S_k differ only in signs, and those follow a row of the Hadamard matrix H. Hence
Σ_k S_k m_k = Σ_l Ŝ_l (H m)_l with Ŝ = H S / k, and each entry is left in one Ŝ_l only.
"""

import functools

import numpy as np
from scipy.linalg import hadamard
from scipy.sparse import block_diag, coo_matrix, csr_matrix

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.polynomials import Polynomials
from ...parallel.team import spans

GATHERED = 2**17  # sums that fit the cache


class Joiner:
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

    def columns(self, sums: Floats, cells: Ints) -> Floats:
        """(patches, size, n), from all cells' sums (size, n) and each patch's cells (k,)."""
        count, flat = sums.shape[2], sums.reshape(len(sums), -1)
        result = np.empty((len(cells), *sums.shape[1:]))
        for few in spans(
            len(cells), int(np.clip(GATHERED // (cells.shape[1] * flat.shape[1]), 1, 8))
        ):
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
