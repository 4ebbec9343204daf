"""The fixed matrices that tie a patch to its cells."""

import functools
import itertools

import numpy as np
from scipy.sparse import csr_matrix, hstack

from ..arrays import Floats, Ints
from ..engine.polynomials import Polynomials
from .lattice import Lattice


class Stencil:
    """The same for all lattices that split the same axes. Get one from `of`.

    *Probes* are a regular set of points in each cell, at which a patch reads the layers under it.
    """

    def __init__(self, split: tuple[bool, ...], degree: int) -> None:
        self.basis = basis = Polynomials.of(len(split), degree)
        halves = np.array(split)
        corners = np.array(list(itertools.product(*[range(1 + s) for s in split])))
        self._scale = np.where(halves, 0.5, 1.0)
        self._offsets = np.where(halves, 0.5 - corners, 0.0)
        # (k, size, size): sums over a cell, as sums over the patch. Transposed, they give a
        # patch's polynomial in the coordinates of the cell.
        self.shifts = np.array([basis.substitution(self._scale, b) for b in self._offsets])
        self.probe_shape = (degree + 4) // 2 * (2 - halves)
        self.cell_probes = np.array(
            list(itertools.product(*[(np.arange(n) + 0.5) / n for n in self.probe_shape]))
        ).T
        inside = self._scale[:, None] * (2 * self.cell_probes - 1)
        self.probes = np.hstack([inside + offset[:, None] for offset in self._offsets])

    @staticmethod
    def of(lattice: Lattice) -> "Stencil":
        return _stencil(tuple(lattice.split.tolist()), lattice.degree)

    @functools.cached_property
    def moment_shifts(self) -> Floats:
        """(k × moments, moments): the moments of a patch from those of its cells, side by side."""
        doubled = self.basis.doubled
        return np.vstack([doubled.substitution(self._scale, b).T for b in self._offsets])

    @functools.cached_property
    def probe_terms(self) -> Floats:
        """(1 + d, size, probes): the terms and their slopes."""
        return self.basis.expansion(self.probes, 1)

    @functools.cached_property
    def probe_moments(self) -> Floats:
        """(probes, moments)."""
        return self.basis.doubled.values(self.probes).T.copy()

    @functools.cached_property
    def probe_gram(self) -> Floats:
        return self.basis.gram(self.probe_moments.mean(axis=0))

    @property
    def slope_moments(self) -> int:
        """How many of the moments a product of two slopes needs."""
        return Polynomials.of(self.basis.dimension, 2 * self.basis.degree - 2).size

    @functools.cached_property
    def roughness_map(self) -> csr_matrix:
        """∫ ∇φᵀ D ∇φ, flattened, from the slope moments of each entry in D's upper triangle."""
        basis, blocks = self.basis, []
        rows, shape = np.arange(basis.size**2), (basis.size**2, self.slope_moments)
        for pair in zip(*np.triu_indices(basis.dimension), strict=True):
            terms = (basis.slope_products(a, b) for a, b in {pair, pair[::-1]})
            blocks.append(sum(csr_matrix((f.ravel(), (rows, e.ravel())), shape) for e, f in terms))
        return hstack(blocks, format="csr", dtype=float)

    def nearest_probe(self, inside: Floats) -> Ints:
        """For cell coordinates (d, ...)."""
        nearest = np.zeros(inside.shape[1:], dtype=np.int32)
        for along, count in zip(inside, self.probe_shape.tolist(), strict=True):
            nearest *= count
            nearest += ((along + 1) * (count / 2 - 1e-6)).astype(np.int32)
        return nearest


_stencil = functools.cache(Stencil)
