"""The patches that are marked for refinement."""

from dataclasses import dataclass

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Bools, Floats, Ints
from . import tuning
from .footprint import Footprint
from .lattice import MARGIN, Lattice


@dataclass(frozen=True)
class Marking:
    """Their neighbourhood is tried on the next lattice."""

    lattice: Lattice
    patches: Ints
    demands: Floats  # (patches, d, d): Q of (24)
    tail: float = np.inf  # Σ τ / V_r of (23): how much there may be for finer patches to find

    @staticmethod
    def of(lattice: Lattice, kept: Ints, demands: Floats, tails: Floats) -> "Marking":
        """From the `demands` of the patches that were `kept`: those with a positive part."""
        sizes, directions = lapack.eigh(demands)
        marked = sizes[:, -1] > 0
        positive = (directions * np.maximum(sizes, 0)[:, None]) @ directions.swapaxes(1, 2)
        return Marking(lattice, kept[marked], positive[marked], float(tails[marked].sum()))

    @staticmethod
    def around(places: Floats, lattice: Lattice) -> "Marking":
        """The patches that hold the places (d, n), with no direction."""
        holders = np.unique(lattice.holders(places))
        return Marking(lattice, holders[holders >= 0], np.zeros(0))

    def covers(self, x: Floats) -> Bools:
        weight = Footprint(self.lattice, self.patches).interpolate(
            x, np.ones((1, len(self.patches)))
        )
        return weight[0] > tuning.MARKED_WEIGHT

    def box_in(self, other: Lattice) -> Floats:
        """(2, d): around the marked patches, in the grid coordinates of another lattice."""
        own = self.lattice
        centres = other.grid_coordinates(own.position(own.centres(self.patches)))
        half = np.where(own.split, 1, 0.5) + MARGIN
        reach = np.abs(other.axes @ own.axes.T) @ (half * own.spacing) / other.spacing
        return np.array([centres.min(axis=1) - reach, centres.max(axis=1) + reach])
