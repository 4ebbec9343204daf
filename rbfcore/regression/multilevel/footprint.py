"""The cells that some patches of a lattice cover."""

import functools
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.runs import find
from .lattice import MARGIN, Lattice

MOST_TABLE_CELLS = 2**20  # a larger lattice is searched instead


class Located(NamedTuple):
    rows: Ints  # of the places that lie in the footprint
    u: Floats  # (d, rows): their grid coordinates
    slots: Ints  # where their cells stand among `cells`


class Footprint:
    def __init__(self, lattice: Lattice, patches: Ints) -> None:
        self.lattice = lattice
        self.cells, self.slots = lattice.distinct_cells(patches)
        self.index = lattice.index(self.cells)
        # (k, cells): the position of each of a cell's patches, or -1.
        self.owners = np.full((self.slots.shape[1], len(self.cells)), -1)
        np.put_along_axis(self.owners, self.slots.T, np.arange(len(patches)), axis=1)

    @functools.cached_property
    def _table(self) -> Ints | None:
        """For each of the lattice's cells, where it stands among `cells`, or -1."""
        if self.lattice.shape.prod() > MOST_TABLE_CELLS:
            return None
        table = np.full(self.lattice.shape.prod(), -1, dtype=np.int32)
        table[self.cells] = np.arange(len(self.cells))
        return table

    @functools.cached_property
    def _slab(self) -> tuple[Floats, float, float] | None:
        """A direction, and the ends of the cells along it, if most of the lattice lies beyond."""
        lattice = self.lattice
        if len(self.cells) == 0:
            return None
        low, high = self.index.min(axis=1) - MARGIN, self.index.max(axis=1) + 1 + MARGIN
        axis = np.argmin((high - low) / lattice.shape)
        if high[axis] - low[axis] > lattice.shape[axis] / 2:
            return None
        ends = lattice.low[axis] + lattice.spacing[axis] * np.array([low[axis], high[axis]])
        return lattice.axes[axis], *ends

    def locate(self, x: Floats, wanted: Bools | None = None) -> Located:
        """Of the places x (d, n), or of the `wanted` ones."""
        if self._slab is not None:
            along = self._slab[0] @ x
            near = (along >= self._slab[1]) & (along <= self._slab[2])
            wanted = near if wanted is None else near & wanted
        if wanted is None or wanted.all():
            return self._locate(x)
        rows = np.flatnonzero(wanted)
        found = self._locate(np.take(x, rows, axis=1))
        return found._replace(rows=rows[found.rows])

    def _locate(self, x: Floats) -> Located:
        u = self.lattice.grid_coordinates(x)
        keys = self.lattice.key(u)
        slots = find(self.cells, keys) if self._table is None else np.take(self._table, keys)
        rows = np.flatnonzero(slots >= 0)
        if len(rows) < len(slots):
            u, slots = np.take(u, rows, axis=1), slots[rows]
        reached = self.lattice.reaches(u)
        if reached.all():
            return Located(rows, u, slots)
        return Located(rows[reached], u[:, reached], slots[reached])

    def interpolate(self, x: Floats, values: Floats) -> Floats:
        """Σ Ω v (c, n), from the patches' values (c, patches)."""
        (rows, u, slots), result = self.locate(x), np.zeros((len(values), x.shape[1]))
        if len(rows) == 0:
            return result
        windows = self.lattice.windows(u, np.take(self.index, slots, axis=1), 0)[0]
        by_cell = np.pad(values, [(0, 0), (0, 1)])[:, self.owners]
        result[:, rows] = np.einsum("kn,ckn->cn", windows, np.take(by_cell, slots, axis=2))
        return result
