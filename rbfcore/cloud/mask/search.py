"""Finds the balls near to places."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.cells import Cells, even_side
from ...numerics.search import quick_tree

MOST_CELLS = 10**6
REACH_CELLS = 2.99  # of the map, in the longest reach: just under 3, which it is rounded up to


class LikeBalls:
    """The `members` of all balls, which are of like size. Searches go over one of the `reaches`."""

    def __init__(
        self, centres: Floats, radii: Floats, members: Ints, reaches: Sequence[float]
    ) -> None:
        self._members, self._radii, own = members, radii, centres[members].astype(float)
        self._tree, self._largest = quick_tree(own), float(radii[members].max())
        # Much of a box can be empty, and a map of it is far quicker than the tree.
        reach = max(reaches) * self._largest
        box = np.array([own.min(axis=0) - 2 * reach, own.max(axis=0) + 2 * reach])
        self._cells = Cells.over(
            box, max(reach / REACH_CELLS, even_side(box[1] - box[0], MOST_CELLS))
        )
        held = np.zeros(self._cells.shape, dtype=bool)
        held.flat[self._cells.keys(own.T)] = True
        steps = {reach: int(np.ceil(reach * self._largest / self._cells.size)) for reach in reaches}
        self._near = {reach: maximum_filter(held, 2 * k + 1).ravel() for reach, k in steps.items()}

    def may_reach(self, x: Floats, reach: float) -> Bools:
        return self._near[reach][self._cells.keys(x.T)]

    def nearest(self, x: Floats, most: int, reach: float) -> tuple[Ints, Floats]:
        """The nearest balls to x (n, d), and how many of their radii away they are."""
        nearest, distances = np.zeros((len(x), most), np.int64), np.full((len(x), most), np.inf)
        if len(x) and len(rows := np.flatnonzero(self.may_reach(x, reach))):
            gaps, found = self._tree.query(
                x[rows], most, distance_upper_bound=reach * self._largest
            )
            nearest[rows] = found = self._members[np.minimum(found, len(self._members) - 1)]
            distances[rows] = gaps / self._radii[found]
        return nearest, distances
