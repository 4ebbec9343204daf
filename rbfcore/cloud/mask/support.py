"""The places that the samples support."""

import functools
import itertools
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.cells import Cells, keys_of
from ...numerics.runs import find
from ...numerics.search import quick_tree
from ..bounds import within
from ..folds import FOLDS
from .search import LikeBalls

WITNESSES = 3  # how many independent samples must reach a place
# In radii of a ball: a place is among its samples, or beside them.
AMONG, BESIDE = {1: 0.7, 2: 0.82, 3: 0.9}, 1.5
GAP_STEPS = (0.8, 1.6, 2.4)  # how far to look across a gap, in radii of the ball beside it
SURROUNDING = 32  # balls, by which a value away from the samples is judged
BLOCK, FULL = 4, 0.55  # voxels along a block, and the share of them that an even seeding occupies
AWAY = 0.4  # in voxels: an exposed place so far from a centre is tested. Others are from 1 on
SPARSE, LONE = 2.0, 3.0  # in typical radii. Not even at its centre does a lone ball decide a field

BIT_COUNTS = np.unpackbits(np.arange(2**FOLDS, dtype=np.uint16).view(np.uint8)).reshape(-1, 16)
BIT_COUNTS = BIT_COUNTS.sum(axis=1, dtype=np.uint8)


class Obstacle(Protocol):
    def hides(self, x: Floats) -> Bools:
        """Which places x (n, d) are behind it."""


@dataclass(frozen=True)
class Support:
    """The cloud, thinned to one ball for each occupied voxel, in local coordinates.

    A ball is as wide as the seeding around it is thin. A place is covered if it is among samples of
    several folds, so neither a stray particle nor a lone track covers anything. A narrow gap
    between such places is covered too, if there is a sample beside it. Nothing is covered behind
    a wall.
    """

    box: Floats  # (2, d)
    low: Floats  # the corner of the voxels
    voxel: float
    shape: Ints
    keys: Ints  # of the occupied voxels, sorted
    folds: Ints  # a bit for each fold that has a sample in the voxel
    centres: Floats  # (voxels, d): the centroids of the samples
    radii: Floats
    sides: Obstacle | None = None  # of the walls
    checks_rim: bool = False  # off in saved fits before version 3, which keep their mask

    def covers(self, x: Floats) -> Bools:
        """For x (d, n)."""
        covered = self.is_among(x.T)
        rows = np.flatnonzero(~covered)
        rows = rows[np.any([balls.may_reach(x.T[rows], BESIDE) for balls in self._sizes], axis=0)]
        if len(rows):
            covered[rows] = self._is_in_gap(x.T[rows])
        if self.sides is not None:
            covered[covered] = ~self.sides.hides(x.T[covered])
        return covered

    def is_among(self, x: Floats) -> Bools:
        """Do balls of enough folds reach x (n, d), whatever lies between?"""
        reach, (own, distance) = AMONG[x.shape[1]], self._own_ball(x)
        seen, needed = self.folds[own] * (distance <= reach * self.radii[own]), self._witnesses
        for balls in self._sizes:
            rows = np.flatnonzero(BIT_COUNTS[seen] < needed)
            nearest, distances = balls.nearest(x[rows], 6, reach)
            seen[rows] |= np.bitwise_or.reduce(self.folds[nearest] * (distances <= reach), axis=1)
        return BIT_COUNTS[seen] >= needed

    def _is_in_gap(self, x: Floats) -> Bools:
        found = [balls.nearest(x, 8, BESIDE) for balls in self._sizes]
        nearest, distances = (np.hstack(same) for same in zip(*found, strict=True))
        radii = np.max(self.radii[nearest] * (distances <= BESIDE), axis=1, keepdims=True)
        company = np.bitwise_or.reduce(self.folds[nearest] * (distances <= BESIDE), axis=1)
        beside = BIT_COUNTS[company] >= self._witnesses
        dimension, inside = x.shape[1], within(x, self.box + [[-self.voxel / 2], [self.voxel / 2]])
        diagonals = [(1, *signs) for signs in itertools.product((1, -1), repeat=dimension - 1)]
        lines = np.vstack([np.eye(dimension), np.divide(diagonals, np.sqrt(dimension))])
        # Most lines through the place must meet samples at both ends. On a face of the cloud's
        # own box only those along the axes can, if leaving the box counts.
        rows, most = np.flatnonzero(beside & inside), len(lines) // 2 + 1
        places, radii, in_gap = x[rows], radii[rows], np.zeros(len(x), dtype=bool)
        leaves = np.zeros((2, len(rows), len(lines)), dtype=bool)
        leaves[:, :, :dimension] = places + radii > self.box[1], places - radii < self.box[0]
        # The first few lines settle most places.
        hits = self._meet(places, radii, lines[:most], leaves[:, :, :most])
        on_face, count = leaves.any(axis=(0, 2)) & hits[:, :dimension].all(axis=1), hits.sum(axis=1)
        open_ = ~on_face & (count < most) & (count + len(lines) - most >= most)
        count[open_] += self._meet(
            places[open_], radii[open_], lines[most:], leaves[:, open_, most:]
        ).sum(axis=1)
        in_gap[rows] = on_face | (count >= most)
        return in_gap

    def _meet(self, x: Floats, radii: Floats, lines: Floats, leaves: Bools) -> Bools:
        """(n, lines): whether both ends meet samples, or else have left (2, n, lines)."""
        hits = np.ones(leaves.shape[1:], dtype=bool)
        for sign, has_left in zip((1, -1), leaves, strict=True):
            rows, line = np.nonzero(hits & ~has_left)
            for step in GAP_STEPS:
                if len(rows):
                    missed = ~self.is_among(x[rows] + step * (sign * radii[rows] * lines[line]))
                    rows, line = rows[missed], line[missed]
            hits[rows, line] = False
        return hits

    def _own_ball(self, x: Floats) -> tuple[Ints, Floats]:
        """That of the voxel of each place x (n, d), or any if it is empty, and its distance."""
        own = find(self.keys, Cells(self.low, self.voxel, self.shape).keys(x.T))
        offsets = x - np.take(self.centres, own, axis=0)
        return own, np.sqrt(np.einsum("nd,nd->n", offsets, offsets))

    def surroundings(self, x: Floats) -> tuple[Ints, Ints]:
        """Which of the places x (n, d) are away from all samples, and their nearest balls."""
        exposed = self.is_exposed(x)
        rows = np.flatnonzero(exposed | (self._own_ball(x)[1] >= self.voxel))
        gaps, balls = self._whole_tree.query(x[rows], distance_upper_bound=self.voxel)
        is_lone = self.is_sparse(np.minimum(balls, len(self.keys) - 1), LONE)
        rows = rows[np.isinf(gaps) | exposed[rows] & (is_lone | (gaps > AWAY * self.voxel))]
        return rows, self.nearest_balls(x[rows], SURROUNDING)

    def is_sparse(self, balls: Ints, times: float = SPARSE) -> Bools:
        """Whether these balls are so many times as wide as the typical one."""
        return self.radii[balls] > times * self.typical_radius

    def is_exposed(self, x: Floats) -> Bools:
        """Whether much of the box around the places x (n, d) is empty, as at a rim or a sheet."""
        if not self.checks_rim:
            return np.zeros(len(x), dtype=bool)
        return np.any([find(full, grid.keys(x.T)) < 0 for grid, full in self._full_blocks], axis=0)

    @functools.cached_property
    def _full_blocks(self) -> list[tuple[Cells, Ints]]:
        """Two staggered grids of blocks of voxels, each with the keys of its full blocks."""
        index, grids = np.array(np.unravel_index(self.keys, self.shape)), []
        for shift in (0, BLOCK // 2):
            shape = (self.shape + shift) // BLOCK + 1
            keys, counts = np.unique(keys_of((index + shift) // BLOCK, shape), return_counts=True)
            blocks = Cells(self.low - shift * self.voxel, BLOCK * self.voxel, shape)
            starts = np.array(np.unravel_index(keys, shape)) * BLOCK - shift
            # The outermost voxels are only partly within the box of the samples.
            first, last = (self.box[:, :, None] - self.low[:, None]) / self.voxel
            room = np.maximum(np.minimum(starts + BLOCK, last) - np.maximum(starts, first), 0)
            grids.append((blocks, keys[counts > FULL * room.prod(axis=0)]))
        return grids

    def nearest_balls(self, x: Floats, most: int) -> Ints:
        """(n, up to `most`), for places x (n, d)."""
        return self._whole_tree.query(x, list(range(1, min(most, len(self.keys)) + 1)))[1]

    @functools.cached_property
    def typical_radius(self) -> float:
        return float(np.median(self.radii))

    def rim(self, spacing: float) -> Floats:
        """(m, d): the outermost balls, seen along each axis through columns this wide."""
        solid = self.centres[self.covers(self.centres.T)]
        columns = Cells(self.low, max(spacing, 2 * self.voxel), self.shape).index(solid.T)
        chosen = []
        for axis in range(solid.shape[1]):
            keys = keys_of(columns * (np.arange(len(columns)) != axis)[:, None], self.shape)
            for sign in (1, -1):
                order = np.argsort(sign * solid[:, axis], kind="stable")
                chosen.append(order[np.unique(keys[order], return_index=True)[1]])
        return solid[np.unique(np.concatenate(chosen))]

    @functools.cached_property
    def _folds_in_all(self) -> int:
        return fold_count(self.folds)

    @property
    def _witnesses(self) -> int:
        return min(WITNESSES, max(self._folds_in_all // 2, 1))

    @functools.cached_property
    def _whole_tree(self) -> cKDTree:
        return quick_tree(self.centres)

    @functools.cached_property
    def _sizes(self) -> list[LikeBalls]:
        """Apart, or the small balls would hide the large ones from a search."""
        sizes = np.floor(np.log2(self.radii / self.radii.min()))
        reaches = AMONG[self.centres.shape[1]], BESIDE
        classes = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
        return [LikeBalls(self.centres, self.radii, members, reaches) for members in classes]


def fold_count(folds: Ints) -> int:
    return int(BIT_COUNTS[np.bitwise_or.reduce(folds)])
