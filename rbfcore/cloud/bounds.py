"""Where the measurement is: the boxes of its volumes, without the strays that would blow them up.

Strays are false triangulations and placeholders for missing positions. Volumes are the parts of a
cloud that lie further from each other than they are wide.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.search import linked_groups
from ..parallel.team import Team
from .frame import FLAT, TIE
from .samples import Samples, extent
from .sketch import Sketch, sketch

SKETCHED, FEWEST_SKETCHED = 2000, 100  # positions; fewer do not show what is dense
NEIGHBOURS = 8  # the distance to the last of them is a position's spacing
MOST_STRAYS = 0.15  # of the rows; the spacing of the others is the typical one
# Times the typical spacing, by the dimension. Strays over five widths are three times as sparse.
SPARSE = {1: 15.0, 2: 6.0, 3: 4.0}
# The sparse positions are a background of strays if this share of them is far from the dense ones.
FAR_SHARE = 1 / 3
# A background is a flow if its neighbours differ by under this share of what unrelated values do.
SMOOTH = 0.6
# Within so many sizes of the dense part, it may also be uniform, and so many times as noisy.
STILL_REACH, STILL_NOISE = 4.0, 1.5
MOST_VOLUMES, LEAST_VOLUME = 8, 0.02  # more and smaller parts are patchy seeding
FLAT_PART = 0.05  # of its size: a thinner part is no volume
PILE = 10  # a placeholder is repeated so many times as often as other positions
TAIL_SHARE = 0.01  # at each end of an axis, so many samples are strays if a gap sets them apart
TAIL_GAP = 0.25  # that gap, relative to the width of the rest


class Volumes(NamedTuple):
    """The measured parts of a cloud. Most clouds have one."""

    boxes: Floats  # (k, 2, d), the one with the most samples first
    inside: Bools  # (n,): this rank's rows that are no strays
    sketch: Sketch  # of the whole cloud

    @property
    def bounds(self) -> Floats:
        """(2, d): the box around them all."""
        return np.array([self.boxes[:, 0].min(axis=0), self.boxes[:, 1].max(axis=0)])


def find_volumes(samples: Samples, team: Team) -> Volumes:
    """The result does not depend on the order of the rows, nor on the ranks."""
    points = samples.points
    drawn = sketch(points, samples.values, None, SKETCHED, team)
    real = ~_is_placeholder(points, drawn, team)
    inside, boxes, counts = np.zeros(len(points), dtype=bool), [], []
    for outer in _dense_boxes(drawn):
        own = real & within(points, outer)
        boxes.append(_without_tails(points if own.all() else points[own], team))
        own &= within(points, boxes[-1])
        counts.append(team.sum(np.count_nonzero(own)))
        inside |= own
    return Volumes(np.array(boxes)[np.argsort(-np.array(counts), kind="stable")], inside, drawn)


def _is_placeholder(points: Floats, drawn: Sketch, team: Team) -> Bools:
    """Whether a row is in a pile at a position such as (0, 0, 0) or (-1, -1, -1)."""
    suspects = np.flatnonzero(points[:, 0] == points[:, -1])
    first = points[suspects, 0]
    suspects = suspects[(np.rint(first) == points[suspects].T).all(axis=0)]
    ranks = team.gather(np.unique(points[suspects, 0], return_counts=True))
    numbers, slots = np.unique(np.concatenate([rank[0] for rank in ranks]), return_inverse=True)
    counts = np.bincount(slots, np.concatenate([rank[1] for rank in ranks]), len(numbers))
    found = np.zeros(len(points), dtype=bool)
    if len(drawn.counts) >= FEWEST_SKETCHED:
        piles = numbers[counts > PILE * np.quantile(drawn.counts, 0.99)]
        found[suspects] = np.isin(points[suspects, 0], piles)
    return found


def _dense_boxes(drawn: Sketch) -> list[Floats]:
    """A generous box (2, d) around each volume."""
    points = drawn.points
    everything = [np.tile([[-np.inf], [np.inf]], points.shape[1])]
    if len(points) < FEWEST_SKETCHED:
        return everything
    # Squared distances must stay in range, whatever number stands for a missing position.
    centre = np.median(points, axis=0)
    unit = np.quantile(np.abs(points - centre).max(axis=1), 0.75)
    points = np.clip(points - centre, -1e12 * unit, 1e12 * unit) / unit
    distances, nearest = cKDTree(points).query(points, NEIGHBOURS + 1)
    # The nodes of a grid stand for many rows each, but a pile at one position must not.
    weights = np.minimum(drawn.counts, np.sort(drawn.counts)[-NEIGHBOURS - 1])
    weights, order = weights / weights.sum(), np.argsort(distances[:, -1])
    spacing = distances[order[np.searchsorted(np.cumsum(weights[order]), 1 - MOST_STRAYS)], -1]
    dimension = np.count_nonzero(np.quantile(np.abs(points), 0.75, axis=0))
    dense = distances[:, -1] <= SPARSE[max(int(dimension), 1)] * spacing
    parts = _separate_parts(points, weights, dense, nearest)
    boxes = [np.array([points[part].min(axis=0), points[part].max(axis=0)]) for part in parts]
    sizes = [np.ptp(box, axis=0).max() for box in boxes]
    # How far each sparse position is from the nearest volume, in that volume's size.
    away = np.min(
        [_gaps(box, points, points) / size for box, size in zip(boxes, sizes, strict=True)], axis=0
    )[~dense]
    is_background = np.count_nonzero(away > 1) > FAR_SHARE * len(away)
    if is_background and _is_flow(points, drawn, dense, np.median(away) < STILL_REACH):
        return everything
    margins = [spacing if is_background else size for size in sizes]
    return [
        centre + unit * (box + [[-margin], [margin]])
        for box, margin in zip(boxes, margins, strict=True)
    ]


def _separate_parts(points: Floats, weights: Floats, dense: Bools, nearest: Ints) -> list[Bools]:
    """Clusters the dense positions, and joins clusters until all are two sizes apart."""
    first, second = np.nonzero(dense[:, None] & dense[nearest])
    labels = np.where(dense, linked_groups(len(points), first, nearest[first, second]), -1)
    parts = [labels == label for label in np.unique(labels[dense])]
    while True:
        low, high = (np.array([end(points[p], axis=0) for p in parts]) for end in (np.min, np.max))
        sizes = (high - low).max(axis=1)
        gaps = np.array([_gaps(box, low, high) for box in zip(low, high, strict=True)])
        joined = linked_groups(len(parts), *np.nonzero(gaps <= 2 * sizes))
        if joined.max() + 1 == len(parts):
            break
        parts = [np.any(np.array(parts)[joined == k], axis=0) for k in range(joined.max() + 1)]
    if len(parts) > MOST_VOLUMES:
        return [dense]
    shares, centres = np.array(parts) @ weights, (low + high) / 2
    # A part can be flat along the line to the others: a plane of a traverse, or the rows that have
    # a placeholder in one coordinate.
    lines = centres - np.roll(centres, 1, axis=0)
    depths = [np.ptp(points[part] @ line) for part, line in zip(parts, lines, strict=True)]
    is_flat = depths < FLAT_PART * sizes * np.linalg.norm(lines, axis=1)
    is_kept = shares > np.where(is_flat, MOST_STRAYS, LEAST_VOLUME)
    kept = list(np.array(parts)[is_kept]) or [dense]
    return [np.any(kept, axis=0)] if (is_flat & is_kept).any() else kept


def _gaps(box: Floats | tuple[Floats, Floats], low: Floats, high: Floats) -> Floats:
    """(m,): the widest gap along any axis between the box and others with corners (m, d)."""
    return np.maximum(low - box[1], box[0] - high).max(axis=1)


def _is_flow(points: Floats, drawn: Sketch, dense: Bools, is_near: bool) -> bool:
    """Whether the values at the sparse positions are those of a thinly seeded flow."""

    def differences(rows: Bools, rank: int) -> float:
        others = cKDTree(points[rows]).query(points[rows], [rank + 1])[1][:, 0]
        return np.abs(drawn.values[rows] - drawn.values[rows][others]).max(axis=1).mean()

    count = int(np.count_nonzero(~dense))
    if count <= NEIGHBOURS:
        return False
    between = differences(~dense, 1)
    is_uniform = is_near and between < STILL_NOISE * differences(dense, 1)
    return is_uniform or between < SMOOTH * differences(~dense, count // 2)


def _without_tails(points: Floats, team: Team) -> Floats:
    """(2, d): the box around the points, without the few that a wide gap parts from the rest."""
    count = int(team.sum(len(points)))
    bounds = extent(points, team)
    tail = min(int(TAIL_SHARE * count) + 2, 20_000)
    if count <= 2 * tail:
        return bounds

    def ends(column: Floats) -> Floats:
        if len(column) <= 2 * tail:
            return column
        # Far quicker than to partition them all: those beyond the ends of a few, if enough.
        few = np.sort(column[:: len(column) // 5000 + 1])
        rank = min(2 * tail * len(few) // len(column) + 10, len(few) - 1)
        low, high = column <= few[rank], column >= few[-1 - rank]
        if (
            min(np.count_nonzero(low), np.count_nonzero(high)) >= tail
            and few[rank] < few[-1 - rank]
        ):
            column = column[low | high]
        column = np.partition(column, (tail - 1, -tail))
        return np.append(column[:tail], column[-tail:])

    ranks = team.gather(list(team.map(ends, list(points.T))))
    tails = [np.sort(np.concatenate(parts)) for parts in zip(*ranks, strict=True)]
    widths = np.array([values[-tail] - values[tail - 1] for values in tails])
    for axis, values in enumerate(tails):
        # Few points leave wide gaps by chance. In a plane, the other axes say what is far.
        width = widths[axis] if widths[axis] > FLAT * widths.max() else widths.max()
        gap = max(TAIL_GAP, 100 / count) * width * (1 + TIE)  # a grid's step can equal it
        for side, outward in enumerate((values[tail - 1 :: -1], values[-tail:])):
            wide = np.flatnonzero(np.abs(np.diff(outward)) > gap)
            bounds[side, axis] = outward[wide[0] if len(wide) else -1]
    return extent(points[within(points, bounds)], team) if _cut(bounds, tails) else bounds


def within(points: Floats, bounds: Floats) -> Bools:
    inside = np.ones(len(points), dtype=bool)
    for column, low, high in zip(points.T, *bounds, strict=True):
        inside &= (column >= low) & (column <= high)
    return inside


def _cut(bounds: Floats, tails: list[Floats]) -> bool:
    return not np.array_equal(bounds.T, [values[[0, -1]] for values in tails])
