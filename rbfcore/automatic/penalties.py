"""The conditions on the patches of one lattice."""

import numpy as np

from ..arrays import Floats, Ints
from ..engine import taylor
from ..engine.blocks import find, ranges, sorted_runs
from ..engine.conditions import Conditions, Rows, obey
from .lattice import Lattice
from .stencil import Stencil
from .tune import T


class Penalties:
    """`rows` are those of the conditions that count on this lattice."""

    def __init__(self, conditions: Conditions, rows: Rows, lattice: Lattice) -> None:
        self.conditions, self.rows, self._lattice = conditions, rows, lattice
        self._basis = Stencil.of(lattice).basis
        # What makes slopes comparable with values.
        self._length = T["pl"] / 2 * float(lattice.widths.prod() ** (1 / lattice.dimension))
        keys = lattice.key(lattice.grid_coordinates(rows.points.T))
        self._order, self._cells, self._starts, self._counts = sorted_runs(keys)

    def held_by(self, patch: int) -> Ints:
        slots = find(self._cells, self._lattice.cells_of(np.array([patch]))[0])
        slots = slots[slots >= 0]
        return self._order[ranges(self._starts[slots], self._counts[slots])]

    def misfits(self, patch: int, rows: Rows, fit: Floats) -> Floats:
        matrix, targets = self._system(patch, rows)
        return np.abs(matrix @ fit.ravel() - targets)

    def apply(
        self, patch: int, rows: Rows, fit: Floats, spread: Floats, moments: Floats
    ) -> tuple[Floats, Floats]:
        """`obey` for a fit (1 + folds, c, size), with the penalty at samples of these moments."""
        penalty, conditions = None, self.conditions
        if conditions.form is not None:
            slope_grams = self._basis.slope_grams(moments)
            penalty = conditions.penalty(slope_grams, self._lattice.patch_matrix, self._length)
        system, flat = self._system(patch, rows), fit.reshape(len(fit), -1)
        flat, misfits = obey(flat, spread, penalty, system, rows.weights, conditions.scale)
        return flat.reshape(fit.shape), misfits

    def _system(self, patch: int, rows: Rows) -> tuple[Floats, Floats]:
        terms = self._basis.expansion(self._lattice.patch_coordinates(rows.points.T, patch), 1)
        return rows.system(taylor.pull_back(terms, self._lattice.patch_matrix), self._length)
