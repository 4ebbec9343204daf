"""The pressure between the nodes: a partition of unity of their Taylor series.

    p(x) = Σ Ω_i p_i(x) / Σ Ω_i                                                             (4)

Ω_i is a product of smooth steps, which reaches the centres of the next cells, times 8^level.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ..constraints.walls.sides import Sides
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.search import quick_tree
from .integration import Nodal
from .network import Network

REACH = 4.0  # in its sides: how far the nearest node speaks for a place beyond all windows
FAINT = 1e-6  # of a window: less counts as none


@dataclass(frozen=True)
class Pairs:
    """Places, and the nodes that speak for them."""

    count: int  # of the places
    rows: Ints
    nodes: Ints
    offsets: Floats  # (pairs, d): from the node to the place
    shares: Floats  # Ω_i / Σ Ω
    tilts: Floats  # (pairs, d): ∇Ω_i / Σ Ω
    parts: Ints  # (count,): -1 where no node reaches
    is_inner: Bools  # (count,): whether a window does

    def value(self, nodal: Nodal) -> Floats:
        """(count, 1 + d): the value and its exact gradient."""
        slopes = nodal.slopes[self.nodes, 0]
        bends = np.einsum("pab,pb->pa", nodal.curvatures[self.nodes], self.offsets)
        bends *= self.is_inner[self.rows, None]  # far out, a parabola would run away
        own = nodal.values[self.nodes, 0] + np.einsum("pa,pa->p", slopes + bends / 2, self.offsets)
        value = self._sum(self.shares * own)
        parts = (
            self.shares[:, None] * (slopes + bends) + self.tilts * (own - value[self.rows])[:, None]
        )
        return self._marked(np.column_stack([value, *map(self._sum, parts.T)]))

    def noise(self, nodal: Nodal) -> Floats:
        """(count, folds)."""
        total = self._matrix(self.shares, nodal) @ nodal.values
        for axis, offsets in enumerate(self.offsets.T):
            total += self._matrix(self.shares * offsets, nodal) @ nodal.slopes[:, :, axis]
        return self._marked(total[:, 1:])

    def slope_noise(self, nodal: Nodal) -> Floats:
        """(count, folds, d)."""
        total = self._matrix(self.shares, nodal) @ nodal.slopes.reshape(len(nodal.slopes), -1)
        return self._marked(total.reshape(-1, *nodal.slopes.shape[1:])[:, 1:])

    def _sum(self, terms: Floats) -> Floats:
        return np.bincount(self.rows, terms, self.count).astype(float, copy=False)

    def _matrix(self, entries: Floats, nodal: Nodal) -> csr_matrix:
        return csr_matrix((entries, (self.rows, self.nodes)), (self.count, len(nodal.values)))

    def _marked(self, result: Floats) -> Floats:
        result[self.parts < 0] = np.nan
        return result


@dataclass(frozen=True)
class Blend:
    network: Network
    walls: Sides | None

    def pairs(self, x: Floats) -> Pairs:
        """For local places (d, n). Only nodes on their side of the walls count, and of one part."""
        network, count = self.network, x.shape[1]
        rows, nodes, steps = (
            np.concatenate(a, -1) for a in zip(*network.tree.around(x), strict=True)
        )
        windows, tilts = _windows(steps)
        tilts /= network.tree.sides[nodes, None]
        kept = (windows > FAINT) & self._are_in_sight(x, rows, nodes)
        is_inner = np.bincount(rows[kept], minlength=count) > 0
        outer, nearest = self._nearest(x, np.flatnonzero(~is_inner))
        rows, nodes = np.append(rows[kept], outer), np.append(nodes[kept], nearest)
        windows = np.append(windows[kept], np.ones(len(outer)))
        tilts = np.pad(tilts[kept], [(0, len(outer)), (0, 0)])
        parts, order = np.full(count, -1), np.argsort(windows, kind="stable")
        parts[rows[order]] = network.parts[nodes[order]]  # the last, and so the largest, stays
        # A series is off as the cube of its cell's side, so the finer ones count for more.
        ranks = 8.0 ** network.tree.levels[nodes] * (network.parts[nodes] == parts[rows])
        ranks /= np.bincount(rows, ranks * windows, count)[rows]
        offsets = (x[:, rows] - network.nodes[:, nodes]).T
        return Pairs(
            count, rows, nodes, offsets, ranks * windows, ranks[:, None] * tilts, parts, is_inner
        )

    def _nearest(self, x: Floats, rows: Ints) -> tuple[Ints, Ints]:
        """Those of the rows that have a node in reach and in sight, and the nearest such node."""
        ranks = list(range(1, min(8, len(self.network)) + 1))
        limit = REACH * self.network.tree.sides.max()
        distances, nodes = self._search.query(x[:, rows].T, ranks, distance_upper_bound=limit)
        found = np.isfinite(distances)
        rows, nodes = np.repeat(rows, found.sum(axis=1)), nodes[found]
        kept = (distances[found] < REACH * self._reaches[nodes]) & self._are_in_sight(
            x, rows, nodes
        )
        rows, firsts = np.unique(rows[kept], return_index=True)
        return rows, nodes[kept][firsts]

    def _are_in_sight(self, x: Floats, rows: Ints, nodes: Ints) -> Bools:
        """Is the node on the place's side of the plane that touches the nearest wall?"""
        seen, targets = np.ones(len(rows), dtype=bool), self.network.nodes[:, nodes].T
        distances = np.linalg.norm(x[:, rows].T - targets, axis=1)
        doubtful = np.flatnonzero(self.network.clearances[nodes] < 1.01 * distances)
        if self.walls is not None and len(doubtful):
            places, slots = np.unique(rows[doubtful], return_inverse=True)
            feet, normals = self.walls.tangent_planes(x[:, places].T)
            rises = np.einsum("pd,pd->p", targets[doubtful] - feet[slots], normals[slots])
            seen[doubtful] = rises > 0
        return seen

    @functools.cached_property
    def _reaches(self) -> Floats:
        sides = self.network.tree.sides
        return np.maximum(sides, np.median(sides))

    @functools.cached_property
    def _search(self) -> cKDTree:
        return quick_tree(self.network.nodes.T)


def _windows(steps: Floats) -> tuple[Floats, Floats]:
    """Ω (pairs,) and its gradient (pairs, d), at offsets (d, pairs) in sides."""
    u = 1 - np.abs(steps)
    factors, slopes = u * u * (3 - 2 * u), -6 * u * steps
    others = [np.delete(factors, axis, axis=0).prod(axis=0) for axis in range(len(u))]
    return factors.prod(axis=0), (slopes * others).T
