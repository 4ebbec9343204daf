"""Spherical patches: which points they hold, and their Wendland windows."""

import numpy as np

from ...numerics import taylor
from ...numerics.arrays import Floats, Ints
from ...numerics.cells import Cells
from ...numerics.runs import ranges, stable_order
from ...parallel.team import Team

CELLS_PER_RADIUS = 2.5


class Buckets:
    """Points (d, n), sorted into cells once, to find those in spheres of one radius.

    A k-d tree answers in Python lists, which is several times slower for spheres this full.
    """

    def __init__(self, points: Floats, centres: Floats, radius: float) -> None:
        self._radius = radius
        box = np.array([centres.min(axis=0) - radius, centres.max(axis=0) + radius])
        self._cells = Cells.over(box, radius / CELLS_PER_RADIUS)
        keys = self._cells.keys(points)
        self._order = stable_order(keys)
        self._points = np.take(points, self._order, axis=1)
        self._edges = np.append(0, np.cumsum(np.bincount(keys, minlength=self._cells.count)))

    def around(self, centre: Floats) -> tuple[Ints, Floats]:
        """The rows of the points in a sphere, and their offsets (d, m) in units of its radius."""
        first, last = self._cells.index(centre[:, None] + [-self._radius, self._radius]).T
        # Along the last axis, the cells' points lie side by side.
        lines = np.zeros(1, dtype=np.int64)
        for axis in range(len(centre) - 1):
            lines = (lines[:, None] + np.arange(first[axis], last[axis] + 1)).ravel()
            lines *= self._cells.shape[axis + 1]
        starts = self._edges[lines + first[-1]]
        near = ranges(starts, self._edges[lines + last[-1] + 1] - starts)
        offsets = np.take(self._points, near, axis=1)
        offsets -= centre[:, None]
        inside = np.flatnonzero(np.einsum("dn,dn->n", offsets, offsets) < self._radius**2)
        return self._order[near[inside]], np.take(offsets, inside, axis=1) / self._radius

    def window_sums(self, centres: Floats, team: Team) -> tuple[Floats, Ints]:
        """Shepard's denominator at each point, and the number of points in each sphere."""

        def window(centre: Floats) -> tuple[Ints, Floats]:
            rows, offsets = self.around(centre)
            return rows, wendland(offsets)[0]

        sums, counts = np.zeros(len(self._order)), []
        for rows, weights in team.map(window, list(centres)):
            sums[rows] += weights
            counts.append(len(rows))
        return sums, np.array(counts)


def wendland(offsets: Floats, order: int = 0) -> Floats:
    """The expansion of (1 - q)⁴ (4q + 1), with q = |offsets| < 1."""
    squared = taylor.squared_norm(offsets, order)
    q = np.sqrt(squared[0])
    rest = np.maximum(1 - q, 1e-16)
    square = rest * rest
    value = square * square * (4 * q + 1)
    if order == 0:
        return value[None]
    # Derivatives with respect to q². The second has a pole that the chain rule cancels.
    slopes = [value, -10 * square * rest, 15 * square / np.maximum(q, 1e-100)]
    return taylor.compose(slopes, squared, len(offsets))
