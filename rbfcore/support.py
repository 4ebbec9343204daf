"""The places that the samples support."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Bools, Floats, Ints
from .bounds import within
from .engine.blocks import compact, find
from .engine.data import Data
from .engine.folds import FOLDS
from .team import Team, spans

MOST_VOXELS = 150_000
WITNESSES = 3  # how many independent samples must reach a place
REACH = 0.62  # a sample reaches as far as it takes to meet this share of the folds
# In radii of a ball: a place is among its samples, or beside them.
AMONG, BESIDE = {1: 0.7, 2: 0.82, 3: 0.9}, 1.5
GAP_STEPS = (0.8, 1.6, 2.4)  # how far to look across a gap, in radii of the ball beside it

_BIT_COUNTS = np.unpackbits(np.arange(2**FOLDS, dtype=np.uint16).view(np.uint8)).reshape(-1, 16)
_BIT_COUNTS = _BIT_COUNTS.sum(axis=1, dtype=np.uint8)


@dataclass(frozen=True)
class Support:
    """The cloud, thinned to one ball for each occupied voxel, in local coordinates.

    A ball is as wide as the seeding around it is thin. A place is covered if it is among samples of
    several folds, so neither a stray particle nor a lone track covers anything. A narrow gap
    between such places is covered too, if there is a sample beside it.
    """

    box: Floats  # (2, d)
    low: Floats  # the corner of the voxels
    voxel: float
    shape: Ints
    keys: Ints  # of the occupied voxels, sorted
    folds: Ints  # a bit for each fold that has a sample in the voxel
    centres: Floats  # (voxels, d): the centroids of the samples
    radii: Floats

    def covers(self, x: Floats) -> Bools:
        """For x (d, n)."""
        covered = self._is_among(x.T)
        rows = np.flatnonzero(~covered)
        for part in spans(len(rows), 8192):
            covered[rows[part]] = self._is_in_gap(x.T[rows[part]])
        return covered

    def _is_among(self, x: Floats) -> Bools:
        reach = AMONG[x.shape[1]]
        cells = np.clip((x - self.low) / self.voxel, 0, self.shape - 1).astype(int)
        own = find(self.keys, np.ravel_multi_index(tuple(cells.T), self.shape))
        near = np.linalg.norm(x - self.centres[own], axis=1) <= reach * self.radii[own]
        seen, needed = self.folds[own] * near, self._witnesses
        for members, tree in self._trees:
            rows = np.flatnonzero(_BIT_COUNTS[seen] < needed)
            nearest, distances = self._search(members, tree, x[rows], 6, reach)
            seen[rows] |= np.bitwise_or.reduce(self.folds[nearest] * (distances <= reach), axis=1)
        return _BIT_COUNTS[seen] >= needed

    def _is_in_gap(self, x: Floats) -> Bools:
        found = [self._search(*tree, x, 8, BESIDE) for tree in self._trees]
        nearest, distances = (np.hstack(same) for same in zip(*found, strict=True))
        radii = np.max(self.radii[nearest] * (distances <= BESIDE), axis=1, keepdims=True)
        company = np.bitwise_or.reduce(self.folds[nearest] * (distances <= BESIDE), axis=1)
        beside = _BIT_COUNTS[company] >= self._witnesses
        dimension, inside = x.shape[1], within(x, self.box + [[-self.voxel / 2], [self.voxel / 2]])
        diagonals = [(1, *signs) for signs in itertools.product((1, -1), repeat=dimension - 1)]
        lines = np.vstack([np.eye(dimension), np.divide(diagonals, np.sqrt(dimension))])
        # Most lines through the place must meet samples at both ends. On a face of the cloud's
        # own box only those along the axes can, if leaving the box counts.
        misses = np.where(beside & inside, 0, len(lines))
        on_face = np.zeros(len(x), dtype=bool)
        for index, line in enumerate(lines):
            rows = np.flatnonzero(2 * misses < len(lines))
            misses[rows] += 1
            for direction in (line, -line):
                steps = radii[rows] * direction
                face = self.box[int(direction.sum() > 0)]
                leaves = ((x[rows] + steps - face) @ direction > 0) & (index < dimension)
                on_face[rows[leaves]] = True
                rows = rows[self._meets(x[rows], steps, leaves)]
            misses[rows] -= 1
            on_face &= (misses == 0) | (index >= dimension)
        return on_face | (2 * misses < len(lines))

    def _meets(self, x: Floats, direction: Floats, met: Bools) -> Bools:
        for step in GAP_STEPS:
            met[~met] = self._is_among(x[~met] + step * direction[~met])
        return met

    def _search(
        self, members: Ints, tree: cKDTree, x: Floats, most: int, reach: float
    ) -> tuple[Ints, Floats]:
        """The nearest balls to x (n, d), and how many of their radii away they are."""
        limit = reach * self.radii[members].max()
        distances, nearest = tree.query(x, most, distance_upper_bound=limit)
        nearest = members[np.minimum(nearest, len(members) - 1)]
        return nearest, distances / self.radii[nearest]

    def overshoots(self, field: Callable[[Floats], Floats], x: Floats) -> Bools:
        """Where a field, from x (d, n) to (c, n), goes far beyond its values at nearby samples.

        Only places away from the samples can be so, by extrapolation.
        """
        result = np.zeros(x.shape[1], dtype=bool)
        rows = np.flatnonzero(
            np.isinf(self._whole_tree.query(x.T, distance_upper_bound=self.voxel)[0])
        )
        if len(rows):
            nearest = self._whole_tree.query(
                x.T[rows], list(range(1, min(32, len(self.keys)) + 1))
            )[1]
            spread = np.arange(0, len(self.keys), len(self.keys) // 500 + 1)
            balls, slots = np.unique(np.append(nearest, spread), return_inverse=True)
            values = np.nan_to_num(field(self.centres[balls].T))
            around = values[:, slots[: nearest.size].reshape(nearest.shape)]
            centre = around.mean(axis=2, keepdims=True)
            reach = np.linalg.norm(around - centre, axis=0).max(axis=1)
            typical = np.linalg.norm(values[:, slots[nearest.size :]].std(axis=1))
            limit = 2.5 * reach + typical + 1e-6 * np.abs(values).max()
            result[rows] = np.linalg.norm(field(x[:, rows]) - centre[:, :, 0], axis=0) > limit
        return result

    def rim(self, spacing: float) -> Floats:
        """(m, d): the outermost balls, seen along each axis through columns this wide."""
        solid = self.centres[self.covers(self.centres.T)]
        columns = ((solid - self.low) / max(spacing, 2 * self.voxel)).astype(int)
        chosen = []
        for axis in range(solid.shape[1]):
            keys = np.ravel_multi_index(
                tuple((columns * (np.arange(len(self.low)) != axis)).T), self.shape
            )
            for sign in (1, -1):
                order = np.argsort(sign * solid[:, axis], kind="stable")
                chosen.append(order[np.unique(keys[order], return_index=True)[1]])
        return solid[np.unique(np.concatenate(chosen))]

    @functools.cached_property
    def _folds_in_all(self) -> int:
        return _fold_count(self.folds)

    @property
    def _witnesses(self) -> int:
        return min(WITNESSES, max(self._folds_in_all // 2, 1))

    @functools.cached_property
    def _whole_tree(self) -> cKDTree:
        return _tree(self.centres)

    @functools.cached_property
    def _trees(self) -> list[tuple[Ints, cKDTree]]:
        """One for each size of ball, or the small ones would hide the large ones from a search."""
        sizes = np.floor(np.log2(self.radii / self.radii.min()))
        classes = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
        return [(members, _tree(self.centres[members])) for members in classes]


def find_support(data: Data, team: Team) -> Support:
    box = data.extent(np.eye(len(data.points)), team)
    size, dimension = box[1] - box[0], len(data.points)
    count = int(team.sum(len(data)))
    voxel = float(
        (size.prod() / min(count / 1.5, count / 6 + 10_000, MOST_VOXELS * 0.7)) ** (1 / dimension)
    )
    voxel = max(voxel, size.max() / 2**17)
    direction = 0
    # Voxels should be as small as they can be while a typical sample shares its own with others.
    for _ in range(8):
        shape = (size / voxel).astype(np.int64) + 1
        low = box.mean(axis=0) - shape * voxel / 2
        keys, folds, counts, centres = _voxels(data, low, voxel, shape, team)
        company = np.average(_BIT_COUNTS[folds], weights=counts) / _fold_count(folds)
        if company < 0.1 and direction >= 0 and count < 100 * len(keys):
            voxel, direction = voxel * 2 ** (1.5 / dimension), 1
        elif (
            company > 0.5 and direction <= 0 and len(keys) * 3 < MOST_VOXELS and shape.max() < 2**17
        ):
            voxel, direction = voxel / 2 ** (1.5 / dimension), -1
        else:
            break
    else:
        voxel = float((box.mean(axis=0) - low)[0] * 2 / shape[0])
    return Support(
        box, low, voxel, shape, keys, folds, centres, _radii(centres, folds, voxel, team)
    )


def _voxels(
    data: Data, low: Floats, voxel: float, shape: Ints, team: Team
) -> tuple[Ints, Ints, Floats, Floats]:
    """The occupied voxels of all ranks: keys, fold bits, sample counts and centroids."""
    keys = np.empty(len(data), dtype=np.int64)

    def label(part: slice) -> None:
        cells = ((data.points[:, part] - low[:, None]) / voxel).astype(np.int64)
        keys[part] = np.ravel_multi_index(tuple(cells), shape, mode="clip")

    team.run(label, data.chunks())
    own, slots = compact(keys, int(shape.prod()))
    bits = np.zeros(len(own), dtype=np.uint16)
    for fold, part in data.fold_chunks():
        bits[slots[part]] |= np.uint16(1 << fold)
    sums = list(team.map(lambda w: np.bincount(slots, w, len(own)), [None, *data.points]))
    ranks = team.gather((own, bits, np.array(sums)))
    keys = np.unique(np.concatenate([rank[0] for rank in ranks]))
    folds, totals = np.zeros(len(keys), dtype=np.uint16), np.zeros((len(sums), len(keys)))
    for own, bits, part_sums in ranks:
        places = np.searchsorted(keys, own)
        folds[places] |= bits
        totals[:, places] += part_sums
    return keys, folds, totals[0], (totals[1:] / totals[0]).T.copy()


def _radii(centres: Floats, folds: Ints, voxel: float, team: Team) -> Floats:
    count, dimension = centres.shape
    tree, wanted = _tree(centres), REACH * _fold_count(folds)
    radii, rows, searches = np.zeros(count), np.arange(count), []
    # Most balls find their folds among very few neighbours.
    for most in (4, 12, 40):
        if len(rows) == 0:
            break
        search = functools.partial(tree.query, k=list(range(1, min(most, count) + 1)))
        found = team.share(search, [centres[rows[part]] for part in spans(len(rows), 8192)])
        distances, neighbours = (np.concatenate(parts) for parts in zip(*found, strict=True))
        enough = _BIT_COUNTS[np.bitwise_or.accumulate(folds[neighbours], axis=1)] >= wanted
        last = np.where(enough[:, -1], enough.argmax(axis=1), -1)
        # Even a crowded ball reaches halfway across a cell of its neighbours, as on a PIV grid.
        halfway = 0.7 * np.sqrt(dimension) * distances[:, min(dimension, count - 1)]
        radii[rows] = np.maximum(distances[np.arange(len(rows)), last], halfway)
        searches.append((rows, neighbours))
        rows = rows[~enough[:, -1]]
    limited = radii.copy()
    # A stray beside a dense cloud is far from its neighbours, but they are not from theirs.
    for rows, neighbours in searches:
        typical = np.sort(radii[neighbours], axis=1)[:, (2 * neighbours.shape[1] - 1) // 3]
        limited[rows] = np.minimum(radii[rows], 2 * typical)
    # Nor is a line of samples a cloud, such as the ghosts along one camera's ray.
    for rows, neighbours in searches[1:] if dimension > 1 else []:
        offsets = centres[neighbours] - centres[neighbours].mean(axis=1, keepdims=True)
        across = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)[:, -2] / neighbours.shape[1]
        limited[rows] = np.minimum(limited[rows], 5 * np.sqrt(np.maximum(across, 0)))
    return np.maximum(limited, 0.7 * np.sqrt(dimension) * voxel)


def _fold_count(folds: Ints) -> int:
    return int(_BIT_COUNTS[np.bitwise_or.reduce(folds)])


def _tree(points: Floats) -> cKDTree:
    return cKDTree(points, balanced_tree=False, compact_nodes=False)
