"""Spherical patches: which points they hold, and their Wendland windows."""

import numpy as np

from ..arrays import Floats, Ints
from ..engine import taylor
from ..engine.blocks import ranges, stable_order
from ..team import Team

CELLS_PER_RADIUS = 2.5


class Buckets:
    """Points (d, n), sorted into cells once, to find those in spheres of one radius."""

    def __init__(self, points: Floats, centres: Floats, radius: float) -> None:
        self._radius, self._size = radius, radius / CELLS_PER_RADIUS
        self._low = centres.min(axis=0) - radius
        self._shape = ((centres.max(axis=0) + radius - self._low) / self._size).astype(np.int64) + 1
        keys = np.ravel_multi_index(tuple(self._cells(points)), self._shape)
        self._order = stable_order(keys)
        self._points = np.take(points, self._order, axis=1)
        self._edges = np.append(0, np.cumsum(np.bincount(keys, minlength=self._shape.prod())))

    def around(self, centre: Floats) -> tuple[Ints, Floats]:
        """The rows of the points in a sphere, and their offsets (d, m) in units of its radius."""
        first, last = self._cells(centre[:, None] + [-self._radius, self._radius]).T
        # Along the last axis, the cells' points lie side by side.
        lines = np.zeros(1, dtype=np.int64)
        for axis in range(len(centre) - 1):
            lines = (lines[:, None] + np.arange(first[axis], last[axis] + 1)).ravel()
            lines *= self._shape[axis + 1]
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

    def _cells(self, points: Floats) -> Ints:
        cells = (points - self._low[:, None]) / self._size
        return np.clip(cells, 0, self._shape[:, None] - 1).astype(np.int64)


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
