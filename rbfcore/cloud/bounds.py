"""The cloud's box, without the strays that would blow it up."""

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..parallel.team import Team
from .frame import FLAT, TIE
from .samples import as_columns, extent, finite_rows

STRAY_SHARE = 0.01  # at most this share of the samples, at each end of an axis, can be strays
STRAY_GAP = 0.25  # the gap that sets them apart, relative to the width of the rest


def cloud_bounds(points: Floats, team: Team | None = None) -> Floats:
    """(2, d): the box around the points, without the few that a wide gap parts from the rest."""
    team = team or Team()
    points = as_columns(points, "points")
    finite = finite_rows(points)
    points = points if finite.all() else points[finite]
    count = int(team.sum(len(points)))
    bounds = extent(points, team)
    tail = min(int(STRAY_SHARE * count) + 2, 20_000)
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
        gap = max(STRAY_GAP, 100 / count) * width * (1 + TIE)  # a grid's step can equal it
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
