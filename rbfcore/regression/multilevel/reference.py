"""The reference patch: the fixed matrices that tie any patch to its cells."""

import functools
import itertools

import numpy as np
from scipy.sparse import csr_matrix, hstack

from ...numerics.arrays import Floats, Ints
from ...numerics.polynomials import Polynomials
from .joining import Joiner
from .lattice import Lattice


class ReferencePatch:
    """The same for all lattices that split the same axes. Get one from `of`.

    *Nodes* are the quadrature points of (4) and (7): a regular set in each cell.
    """

    def __init__(self, split: tuple[bool, ...], degree: int, nodes: int) -> None:
        """With so many `nodes` along half of a patch."""
        self._split, self.basis = split, Polynomials.of(len(split), degree)
        halves = np.array(split)
        corners = np.array(list(itertools.product(*[range(1 + s) for s in split])))
        self._scale = np.where(halves, 0.5, 1.0)
        self._offsets = np.where(halves, 0.5 - corners, 0.0)
        # (k, size, size): sums over a cell, as sums over the patch. Transposed, they give a
        # patch's polynomial in the coordinates of the cell.
        self.shifts = np.array([self.basis.substitution(self._scale, b) for b in self._offsets])
        self.node_shape = nodes * (2 - halves)
        self.cell_nodes = np.array(
            list(itertools.product(*[(np.arange(n) + 0.5) / n for n in self.node_shape]))
        ).T
        inside = self._scale[:, None] * (2 * self.cell_nodes - 1)
        self.nodes = np.hstack([inside + offset[:, None] for offset in self._offsets])

    @staticmethod
    def of(lattice: Lattice) -> "ReferencePatch":
        nodes = min(lattice.degree // 2 + 2, lattice.degree - 1)  # some more than the fewest
        return _reference(tuple(lattice.split.tolist()), lattice.degree, nodes)

    @property
    def for_noise(self) -> "ReferencePatch":
        """With the fewest nodes that will do."""
        return _reference(self._split, self.basis.degree, self.basis.degree // 2 + 1)

    @property
    def joiner(self) -> Joiner:
        """Of sums over the basis."""
        return Joiner.of(self.basis, self._split)

    @property
    def moment_joiner(self) -> Joiner:
        return Joiner.of(self.basis.doubled, self._split)

    @functools.cached_property
    def node_terms(self) -> Floats:
        """(1 + d, size, nodes): the terms and their slopes."""
        return self.basis.expansion(self.nodes, 1)

    @functools.cached_property
    def node_moments(self) -> Floats:
        """(nodes, moments)."""
        return self.basis.doubled.values(self.nodes).T.copy()

    @functools.cached_property
    def mass_matrix(self) -> Floats:
        """M: the mean of φ φᵀ over the nodes."""
        return self.basis.gram(self.node_moments.mean(axis=0))

    @property
    def slope_moments(self) -> int:
        """How many of the moments a product of two slopes needs."""
        return Polynomials.of(self.basis.dimension, 2 * self.basis.degree - 2).size

    @functools.cached_property
    def roughness_map(self) -> csr_matrix:
        """∫ ∇φᵀ C ∇φ, flattened, from the slope moments of each entry in C's upper triangle."""
        basis, blocks = self.basis, []
        rows, shape = np.arange(basis.size**2), (basis.size**2, self.slope_moments)
        for pair in zip(*np.triu_indices(basis.dimension), strict=True):
            terms = (basis.slope_products(a, b) for a, b in {pair, pair[::-1]})
            blocks.append(sum(csr_matrix((f.ravel(), (rows, e.ravel())), shape) for e, f in terms))
        return hstack(blocks, format="csr", dtype=float)

    def nearest_node(self, inside: Floats) -> Ints:
        """For cell coordinates (d, ...)."""
        nearest = np.zeros(inside.shape[1:], dtype=np.int32)
        for along, count in zip(inside, self.node_shape.tolist(), strict=True):
            nearest *= count
            nearest += ((along + 1) * (count / 2 - 1e-6)).astype(np.int32)
        return nearest


_reference = functools.cache(ReferencePatch)
