"""Thins the cloud to the balls that make up its `Support`."""

import functools
from dataclasses import replace

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Floats, Ints
from ...numerics.cells import Cells, padded
from ...numerics.runs import compact
from ...numerics.search import quick_tree
from ...parallel.team import Team, spans
from ..data import Data
from .support import BIT_COUNTS, WITNESSES, Support, fold_count

MOST_VOXELS, MOST_ALONG_AN_AXIS, MOST_TRIES = 150_000, 2**17, 8
COMPANY = 0.1, 0.5  # the shares of the folds between which a typical voxel should hold
REACH = 0.62  # a sample reaches as far as it takes to meet this share of the folds
# Centres move by up to this share of a voxel. On a regular grid many neighbours are equally far
# otherwise, and rounding would choose among them, here and in every search of the `Support`.
JITTER = 1e-4
SINGLE_PRECISION = 2e-6  # over ten of its steps, in local coordinates
MOST_MISSED, TESTED = 0.015, 3000  # of the samples, as so many balls show
WIDENING, MOST_WIDENINGS, AROUND = 1.4, 12, 12  # the last is in balls around each missed one

Occupied = tuple[Ints, Ints, Floats, Floats]  # of all ranks: keys, fold bits, counts and centroids


def find_support(data: Data, team: Team) -> Support:
    box = data.extent(np.eye(len(data.points)), team)
    voxels, (keys, folds, counts, centres) = _suitable_voxels(data, box, team)
    voxel = float(voxels.size)
    centres += JITTER * voxel * np.random.default_rng(0).uniform(-1, 1, centres.shape)
    radii = _radii(centres, folds, voxel, team)
    # A clump far from all else, such as a speck on a window, is one witness however often seen.
    lonely = (radii > 2 * np.median(radii)) & (BIT_COUNTS[folds] < REACH * fold_count(folds))
    folds = np.where(lonely, folds & (~folds + 1), folds)
    keys = keys.astype(np.int32) if voxels.count < 2**31 else keys
    if JITTER * voxel > SINGLE_PRECISION:  # for a smaller file
        centres, radii = centres.astype(np.float32), radii.astype(np.float32)
    support = Support(
        box, voxels.low, voxel, voxels.shape, keys, folds, centres, radii, checks_rim=True
    )
    return _widened(support, counts)


def _widened(support: Support, counts: Floats) -> Support:
    """With larger balls around the samples that it leaves out, if they are too many for strays.

    That happens on lines, and where tracks are few.
    """
    for _ in range(MOST_WIDENINGS):
        rows = np.flatnonzero(BIT_COUNTS[support.folds] < WITNESSES)
        some = rows[:: len(rows) // TESTED + 1]
        missed = counts[some] @ ~support.is_among(support.centres[some])
        if missed * len(rows) <= MOST_MISSED * counts.sum() * len(some):
            break
        centres = support.centres[rows]
        around = np.unique(support.nearest_balls(centres[~support.is_among(centres)], AROUND))
        radii = support.radii.copy()
        radii[around] *= WIDENING
        support = replace(support, radii=radii)
    return support


def _suitable_voxels(data: Data, box: Floats, team: Team) -> tuple[Cells, Occupied]:
    """As small as they can be while a typical sample shares its own with other folds."""
    size, dimension, outer = box[1] - box[0], len(data.points), padded(box)
    count = int(team.sum(len(data)))
    wanted = min(count / 1.5, count / 6 + 10_000, MOST_VOXELS * 0.7)  # if the box is full
    boxes = [box]
    if data.volumes is not None:
        boxes = [own.extent(np.eye(dimension), team) for own in data.by_volume()]
    filled = sum(np.maximum(own[1] - own[0], 0).prod() for own in boxes)
    voxel = max(float((filled / wanted) ** (1 / dimension)), size.max() / MOST_ALONG_AN_AXIS)
    direction = 0
    for _ in range(MOST_TRIES):
        shape = Cells.over(outer, voxel).shape
        voxels = Cells(outer.mean(axis=0) - shape * voxel / 2, voxel, shape)
        keys, folds, counts, _ = occupied = _occupied(data, voxels, team)
        company = np.average(BIT_COUNTS[folds], weights=counts) / fold_count(folds)
        has_room = len(keys) * 3 < MOST_VOXELS and shape.max() < MOST_ALONG_AN_AXIS
        if company < COMPANY[0] and direction >= 0 and count < 100 * len(keys):
            voxel, direction = voxel * 2 ** (1.5 / dimension), 1
        elif company > COMPANY[1] and direction <= 0 and has_room:
            voxel, direction = voxel / 2 ** (1.5 / dimension), -1
        else:
            break
    return voxels, occupied


def _occupied(data: Data, voxels: Cells, team: Team) -> Occupied:
    keys = np.empty(len(data), dtype=np.int64)

    def label(part: slice) -> None:
        keys[part] = voxels.keys(data.points[:, part])

    team.run(label, data.chunks())
    own, slots = compact(keys, voxels.count)
    bits = np.zeros(len(own), dtype=np.uint16)
    for fold, part in data.fold_chunks():
        bits[slots[part]] |= np.uint16(1 << fold)
    sums = list(team.map(lambda w: np.bincount(slots, w, len(own)), [None, *data.points]))
    ranks = team.gather((own, bits, np.array(sums)))
    keys = compact(np.concatenate([rank[0] for rank in ranks]), voxels.count)[0]
    folds, totals = np.zeros(len(keys), dtype=np.uint16), np.zeros((len(sums), len(keys)))
    for own, bits, part_sums in ranks:
        places = np.searchsorted(keys, own)
        folds[places] |= bits
        totals[:, places] += part_sums
    return keys, folds, totals[0], (totals[1:] / totals[0]).T.copy()


def _radii(centres: Floats, folds: Ints, voxel: float, team: Team) -> Floats:
    count, dimension = centres.shape
    tree, wanted = quick_tree(centres), REACH * fold_count(folds)
    radii, rows, searches = np.zeros(count), np.arange(count), []
    # Most balls find their folds among very few neighbours.
    for most in (4, 12, 40):
        if len(rows) == 0:
            break
        search = functools.partial(tree.query, k=list(range(1, min(most, count) + 1)))
        found = team.share(search, [centres[rows[part]] for part in spans(len(rows), 8192)])
        distances, neighbours = (np.concatenate(parts) for parts in zip(*found, strict=True))
        enough = BIT_COUNTS[np.bitwise_or.accumulate(folds[neighbours], axis=1)] >= wanted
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
        across = lapack.eigvalsh(offsets.swapaxes(1, 2) @ offsets)[:, -2] / neighbours.shape[1]
        limited[rows] = np.minimum(limited[rows], 5 * np.sqrt(np.maximum(across, 0)))
    return np.maximum(limited, 0.7 * np.sqrt(dimension) * voxel)
