"""Cubic cells that are halved where the flow asks for it: a quadtree or an octree."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.cells import keys_of
from ..numerics.runs import find
from ..numerics.search import quick_tree

MOST_LEVELS = 16
REACH = 2.0  # in its radii: a cell that is further from the nearest ball is not split


@dataclass(frozen=True)
class Tree:
    """Its leaves, sorted by level and then by key. A cell of level ℓ has the side size / 2^ℓ."""

    low: Floats
    size: float
    shape: Ints  # of level 0
    levels: Ints  # (n,)
    index: Ints  # (d, n): in the lattice of each one's level

    def __len__(self) -> int:
        return len(self.levels)

    def select(self, rows: Ints) -> "Tree":
        return Tree(self.low, self.size, self.shape, self.levels[rows], self.index[:, rows])

    @functools.cached_property
    def sides(self) -> Floats:
        return self.size / 2.0**self.levels

    @property
    def centres(self) -> Floats:
        """(d, n)."""
        return self.low[:, None] + self.sides * (self.index + 0.5)

    def holders(self, x: Floats) -> Ints:
        """The leaf of each place (d, n), or -1."""
        leaves = np.full(x.shape[1], -1)
        for level in self._runs:
            found = self._leaves(level, np.floor(self._steps(x, level)).astype(np.int64))
            np.maximum(leaves, found, out=leaves)
        return leaves

    def faces(self) -> tuple[Ints, Ints]:
        """The two leaves of each shared face, the finer one first."""
        parts = []
        for axis, sign in itertools.product(range(len(self.low)), (1, -1)):
            beside = self.centres
            beside[axis] += sign * 0.501 * self.sides
            others = self.holders(beside)
            finer = self.levels - self.levels[others]
            own = np.flatnonzero((others >= 0) & (finer >= (sign < 0)))
            parts.append((own, others[own]))
        first, second = map(np.concatenate, zip(*parts, strict=True))
        return first, second

    def around(self, x: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Pairs of a place (d, n) and a leaf whose centre is within a side of it along each axis.

        It yields their numbers, and the offsets (d, pairs) from the centres, in sides.
        """
        for level in self._runs:
            steps = self._steps(x, level) - 0.5
            below = np.floor(steps).astype(np.int64)
            for corner in itertools.product((0, 1), repeat=len(x)):
                index = below + np.array(corner)[:, None]
                leaves = self._leaves(level, index)
                rows = np.flatnonzero(leaves >= 0)
                yield rows, leaves[rows], steps[:, rows] - index[:, rows]

    def _steps(self, x: Floats, level: int) -> Floats:
        return (x - self.low[:, None]) * (2**level / self.size)

    def _leaves(self, level: int, index: Ints) -> Ints:
        shape, (start, keys) = self.shape << level, self._runs[level]
        slots = find(keys, keys_of(index, shape))
        inside = ((index >= 0) & (index < shape[:, None])).all(axis=0)
        return np.where(inside & (slots >= 0), start + slots, -1)

    @functools.cached_property
    def _runs(self) -> dict[int, tuple[int, Ints]]:
        """Where the leaves of each level start, and their keys."""
        levels, starts = np.unique(self.levels, return_index=True)
        parts = np.split(self.index, starts[1:], axis=1)
        return {
            int(level): (int(start), keys_of(index, self.shape << level))
            for level, start, index in zip(levels, starts, parts, strict=True)
        }


def grow_tree(
    centres: Floats, radii: Floats, wanted: Floats, covers: Callable[[Floats], Bools]
) -> Tree:
    """Around balls (n, d), with cells near the `wanted` side of each, and exactly its median."""
    typical, dimension = float(np.median(wanted)), centres.shape[1]
    size = typical * 2 ** np.ceil(np.log2(max(wanted.max(), REACH * radii.max()) / typical))
    box = np.array([(centres - radii[:, None]).min(axis=0), (centres + radii[:, None]).max(axis=0)])
    shape = np.ceil(np.ptp(box, axis=0) / size).astype(np.int64) + 2
    low, search = box.mean(axis=0) - shape * size / 2, quick_tree(centres)
    depths = np.clip(np.rint(np.log2(size / wanted)), 0, MOST_LEVELS - 1)
    index = np.floor((centres - low) / size).astype(np.int64).T
    for axis in range(dimension):  # with their neighbours
        step = np.eye(dimension, dtype=np.int64)[:, axis, None]
        index = _distinct(np.hstack([index - step, index, index + step]), shape)
    leaves = []
    for level in range(int(depths.max()) + 1):
        side = size / 2**level
        distances, nearest = search.query(low + side * (index.T + 0.5))
        is_near = distances < REACH * radii[nearest] + np.sqrt(dimension) * side / 2
        held = np.floor((centres[depths > level] - low) / side).astype(np.int64).T
        split = np.isin(keys_of(index, shape << level), keys_of(held, shape << level))
        split |= depths[nearest] > level
        is_leaf = is_near & ~split
        # A large ball may cover what is too far from a small one beside it.
        is_leaf[~is_near] = covers(low[:, None] + side * (index[:, ~is_near] + 0.5))
        leaves.append(index[:, is_leaf])
        corners = np.indices([2] * dimension).reshape(dimension, 1, -1)
        children = 2 * index[:, is_near & split, None] + corners
        index = _distinct(children.reshape(dimension, -1), shape << level + 1)
    levels = np.repeat(np.arange(len(leaves)), [part.shape[1] for part in leaves])
    return Tree(low, float(size), shape, levels, np.hstack(leaves))


def _distinct(index: Ints, shape: Ints) -> Ints:
    """In the order of their keys."""
    return index[:, np.unique(keys_of(index, shape), return_index=True)[1]]
