"""The conditions (26) on the patches of one lattice."""

import numpy as np

from ...constraints.conditions import Conditions, Rows
from ...numerics import taylor
from ...numerics.arrays import Floats, Ints
from ...numerics.runs import find, ranges, sorted_runs
from ..kkt import obey, obey_penalties
from . import tuning
from .lattice import Lattice
from .reference import ReferencePatch


class Penalties:
    def __init__(self, conditions: Conditions, rows: Rows, lattice: Lattice) -> None:
        """`rows` are those that count on this lattice."""
        self.conditions, self.rows, self._lattice = conditions, rows, lattice
        self._basis = ReferencePatch.of(lattice).basis
        self._length = tuning.SLOPE_LENGTH * float(lattice.widths.prod() ** (1 / lattice.dimension))
        keys = lattice.key(lattice.grid_coordinates(rows.points.T))
        self._order, self._cells, self._starts, self._counts = sorted_runs(keys)

    @staticmethod
    def on(lattice: Lattice, conditions: Conditions) -> "Penalties":
        rows = conditions.rows
        return Penalties(
            conditions,
            rows[rows.spaced(tuning.SURFACE_POINTS[lattice.dimension] / 2 * lattice.patch_matrix)],
            lattice,
        )

    def held_by(self, patch: int) -> Rows:
        slots = find(self._cells, self._lattice.cells_of(np.array([patch]))[0])
        slots = slots[slots >= 0]
        return self.rows[self._order[ranges(self._starts[slots], self._counts[slots])]]

    def misfits(self, patch: int, rows: Rows, fit: Floats) -> Floats:
        matrix, targets = self._system(patch, rows)
        return np.abs(matrix @ fit.ravel() - targets)

    def terms(self, patch: int, rows: Rows) -> Floats:
        """(1 + d, size, rows): the basis, and its slopes along the patch's coordinates."""
        return self._basis.expansion(self._lattice.patch_coordinates(rows.points.T, patch), 1)

    def mean_misfit(self, patches: Ints, fits: Floats) -> Floats:
        """The mean squared misfit of each patch's weighty rows, but for those of the hull."""
        result = np.zeros(len(patches))
        for k, patch in enumerate(patches if len(self.rows) else []):
            rows = self.held_by(patch)
            rows = rows[~(rows.optional & rows.on_slope)]
            if len(rows):
                result[k] = np.mean(
                    self.misfits(patch, rows, fits[k]) ** 2
                    * np.minimum(rows.weights / tuning.WEIGHTY_ROW, 1)
                )
        return result

    def soften(self, patches: Ints, fits: Floats, spreads: Floats, moments: Floats) -> Floats:
        """`apply` for several patches, with all of their rows as penalties."""
        held = find(self._cells, self._lattice.cells_of(patches)).max(axis=1) >= 0
        fits, bare = fits.copy(), np.flatnonzero(~held)
        for k in np.flatnonzero(held):
            rows = self.held_by(patches[k]).softened(tuning.HARD_SHARE * moments[k, 0])
            fits[k] = self.apply(patches[k], rows, fits[k], spreads[k], moments[k])[0]
        if len(bare) and (penalties := self._penalty(moments[bare])) is not None:
            flat = fits[bare].reshape(len(bare), fits.shape[1], -1)
            fits[bare] = obey_penalties(flat, spreads[bare], penalties).reshape(-1, *fits.shape[1:])
        return fits

    def apply(
        self, patch: int, rows: Rows, fit: Floats, spread: Floats, moments: Floats
    ) -> tuple[Floats, Floats]:
        """`obey` for a fit (1 + folds, c, size), with the penalty at samples of these moments."""
        system, flat = self._system(patch, rows), fit.reshape(len(fit), -1)
        penalty, scale = self._penalty(moments), self.conditions.scale
        flat, misfits = obey(flat, spread, penalty, system, rows.weights, scale)
        return flat.reshape(fit.shape), misfits

    def _penalty(self, moments: Floats) -> Floats | None:
        if self.conditions.form is None:
            return None
        slope_grams = self._basis.slope_grams(moments)
        return self.conditions.penalty(slope_grams, self._lattice.patch_matrix, self._length)

    def _system(self, patch: int, rows: Rows) -> tuple[Floats, Floats]:
        terms = taylor.pull_back(self.terms(patch, rows), self._lattice.patch_matrix)
        return rows.system(terms, self._length)
