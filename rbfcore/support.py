"""The places that the samples support."""

import functools
import itertools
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
# In radii of a ball: a place is among its samples, beside them, or has them around it.
AMONG, BESIDE, AROUND = 0.7, 1.2, 2.5

_BIT_COUNTS = np.unpackbits(np.arange(2**FOLDS, dtype=np.uint16).view(np.uint8)).reshape(-1, 16)
_BIT_COUNTS = _BIT_COUNTS.sum(axis=1, dtype=np.uint8)


@dataclass(frozen=True)
class Support:
    """The cloud, thinned to one ball for each occupied voxel, in local coordinates.

    A ball is as wide as the seeding around it is thin. A place is covered if it is among samples of
    several folds, so neither a stray particle nor a lone track covers anything. A gap is covered
    too where it has a sample beside it and many others on all sides.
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
        available = _fold_count(self.folds)
        needed = min(WITNESSES, max(available // 2, 1))
        cells = np.clip((x - self.low[:, None]) / self.voxel, 0, self.shape[:, None] - 1)
        own = find(self.keys, np.ravel_multi_index(tuple(cells.astype(int)), self.shape))
        among = self.folds[own] * (
            np.linalg.norm(x.T - self.centres[own], axis=1) <= AMONG * self.radii[own]
        )
        for members, tree in self._trees:
            rows = np.flatnonzero(_BIT_COUNTS[among] < needed)
            nearest, distances = self._search(members, tree, x.T[rows], 4, AMONG)
            among[rows] |= np.bitwise_or.reduce(self.folds[nearest] * (distances <= AMONG), axis=1)
        covered = _BIT_COUNTS[among] >= needed
        rows = np.flatnonzero(~covered)
        for part in spans(len(rows), 4096):
            covered[rows[part]] = self._covers_gap(x.T[rows[part]], needed, REACH * available)
        return covered

    def _covers_gap(self, x: Floats, needed: int, many: float) -> Bools:
        nearby = [self._search(*tree, x, 3, BESIDE)[1].min(axis=1) for tree in self._trees]
        covered = np.min(nearby, axis=0) <= BESIDE
        x = x[covered]
        found = [self._search(*tree, x, 32, AROUND) for tree in self._trees]
        nearest, distances = (np.hstack(same) for same in zip(*found, strict=True))
        among, around = (
            _BIT_COUNTS[np.bitwise_or.reduce(self.folds[nearest] * (distances <= reach), axis=1)]
            for reach in (AMONG, AROUND)
        )
        offsets = self.centres[nearest] - x[:, None]
        offsets /= np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-12
        folds, enclosed = self.folds[nearest] * (distances <= AROUND), around >= many
        radii = self.radii[nearest[np.arange(len(x)), distances.argmin(axis=1)], None]
        for step in itertools.product((-1, 0, 1), repeat=x.shape[1]):
            if any(step):
                direction = step / np.linalg.norm(step)
                seen = np.bitwise_or.reduce(folds * (offsets @ direction > 0.4), axis=1)
                # At the faces of the cloud's own box, the samples can only be on one side.
                leaves = ~within(x + np.multiply(step, np.minimum(radii, 4 * self.voxel)), self.box)
                enclosed &= (_BIT_COUNTS[seen] >= min(needed, 2)) | leaves
        enclosed &= within(x, self.box + self.voxel / 2 * np.array([[-1], [1]]))
        covered[covered] = (among >= needed) | enclosed
        return covered

    def _search(
        self, members: Ints, tree: cKDTree, x: Floats, most: int, reach: float
    ) -> tuple[Ints, Floats]:
        """The nearest balls to x (n, d), and how many of their radii away they are."""
        limit = reach * self.radii[members].max()
        distances, nearest = tree.query(x, most, distance_upper_bound=limit)
        nearest = members[np.minimum(nearest, len(members) - 1)]
        return nearest, distances / self.radii[nearest]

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
    def _trees(self) -> list[tuple[Ints, cKDTree]]:
        """One for each size of ball, or the small ones would hide the large ones from a search."""
        sizes = np.floor(np.log2(self.radii / self.radii.min()))
        classes = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
        return [(members, _tree(self.centres[members])) for members in classes]


def find_support(data: Data, team: Team) -> Support:
    box = data.extent(np.eye(len(data.points)), team)
    size, dimension = box[1] - box[0], len(data.points)
    count = int(team.sum(len(data)))
    voxel = float((size.prod() / min(count / 4, MOST_VOXELS * 0.7)) ** (1 / dimension))
    voxel = max(voxel, size.max() / 2**17)
    direction = 0
    # Voxels should be as small as they can be while a typical sample shares its own with others.
    for _ in range(8):
        shape = (size / voxel).astype(np.int64) + 1
        low = box.mean(axis=0) - shape * voxel / 2
        keys, folds, counts, centres = _voxels(data, low, voxel, shape, team)
        company = np.average(_BIT_COUNTS[folds], weights=counts) / _fold_count(folds)
        if company < 0.18 and direction >= 0 and count < 100 * len(keys):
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
        halfway = 0.65 * np.sqrt(dimension) * distances[:, min(dimension, count - 1)]
        radii[rows] = np.maximum(distances[np.arange(len(rows)), last], halfway)
        searches.append((rows, neighbours))
        rows = rows[~enough[:, -1]]
    limited = radii.copy()
    # A stray beside a dense cloud is far from its neighbours, but they are not from theirs.
    for rows, neighbours in searches:
        typical = np.sort(radii[neighbours], axis=1)[:, (2 * neighbours.shape[1] - 1) // 3]
        limited[rows] = np.minimum(radii[rows], 2 * typical)
    return np.maximum(limited, 0.65 * np.sqrt(dimension) * voxel)


def _fold_count(folds: Ints) -> int:
    return int(_BIT_COUNTS[np.bitwise_or.reduce(folds)])


def _tree(points: Floats) -> cKDTree:
    return cKDTree(points, balanced_tree=False, compact_nodes=False)
