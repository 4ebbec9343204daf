"""The patches that are marked for refinement."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Bools, Floats, Ints
from . import tuning
from .lattice import Lattice

FAINT = (
    1e-3  # of the others' demand: enough to give a direction, and too little to steer the lattice
)


@dataclass(frozen=True)
class Marking:
    """Their neighbourhood is tried on finer lattices, until one is finer in their direction."""

    lattice: Lattice
    patches: Ints
    demands: Floats  # (patches, d, d): Q of (24)

    @staticmethod
    def of(lattice: Lattice, tried: Ints, kept: Ints, demands: Floats) -> "Marking":
        """From the `demands` of the patches that were `kept`: those with a positive part."""
        sizes, directions = lapack.eigh(demands)
        marked = sizes[:, -1] > 0
        positive = (directions * np.maximum(sizes, 0)[:, None]) @ directions.swapaxes(1, 2)
        if marked.sum() < tuning.NEARLY_ALL * max(len(tried), 1):
            return Marking(lattice, kept[marked], positive[marked])
        every = np.tile(FAINT * positive[marked].mean(axis=0), (len(tried), 1, 1))
        every[np.searchsorted(tried, kept[marked])] = positive[marked]
        return Marking(lattice, tried, every)

    @staticmethod
    def around(places: Floats, lattice: Lattice) -> "Marking":
        """The patches that hold the places (d, n), with no direction."""
        holders = np.unique(lattice.holders(places))
        return Marking(lattice, holders[holders >= 0], np.zeros(0))

    def covers(self, x: Floats) -> Bools:
        weight = self.lattice.interpolate(x, self.patches, np.ones((1, len(self.patches))))[0]
        return weight > tuning.MARKED_WEIGHT

    def unmet_by(self, lattice: Lattice) -> "Marking":
        """Those patches in whose direction the lattice is hardly finer than their own."""
        directions = lapack.eigh(self.demands)[1][:, :, -1].T
        own, new = (
            np.linalg.norm(one.patch_matrix @ directions, axis=0) for one in (self.lattice, lattice)
        )
        unmet = new < tuning.FINER * own
        return replace(self, patches=self.patches[unmet], demands=self.demands[unmet])
