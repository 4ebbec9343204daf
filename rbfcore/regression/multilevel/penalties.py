"""The conditions (26) on the patches of one lattice."""

import functools

import numpy as np

from ...constraints.conditions import Conditions, Rows
from ...numerics import lapack, taylor
from ...numerics.arrays import Floats, Ints
from ...numerics.runs import find, ranges, sorted_runs
from ..kkt import obey, obey_penalties
from . import tuning
from .lattice import Lattice
from .reference import ReferencePatch

# Of a patch's weight: well over the rounding errors of its Gram matrix. It is a faint penalty
# between the samples too, which shows from a weight of about 1e4.
JITTER = 1e-11
NO_RANK = 1e-14  # of the largest eigenvalue of the penalty's form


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
        if len(bare) and self.conditions.form is not None:
            roots = self._roots(moments[bare])
            flat = fits[bare].reshape(len(bare), fits.shape[1], -1)
            fits[bare] = obey_penalties(flat, spreads[bare], roots).reshape(-1, *fits.shape[1:])
        return fits

    def apply(
        self, patch: int, rows: Rows, fit: Floats, spread: Floats, moments: Floats
    ) -> tuple[Floats, Floats]:
        """`obey` for a fit (1 + folds, c, size), with the penalty at samples of these moments."""
        (matrix, targets), weights = self._system(patch, rows), rows.weights
        if self.conditions.form is not None:
            # As soft rows: Ψ itself has rounding errors that a large weight makes indefinite.
            root = self._roots(moments[None])[0]
            matrix, targets = np.vstack([matrix, root]), np.pad(targets, (0, len(root)))
            weights = np.append(weights, np.ones(len(root)))
        flat, scale = fit.reshape(len(fit), -1), self.conditions.scale
        flat, misfits = obey(flat, spread, None, (matrix, targets), weights, scale)
        return flat.reshape(fit.shape), misfits[: len(rows)]

    def _roots(self, moments: Floats) -> Floats:
        """(patches, rows, c × size): R with Ψ = RᵀR."""
        size = self._vanishing.shape[1]
        gram = self._basis.gram(moments)[:, :size, :size]
        lower = lapack.cholesky(gram + JITTER * gram[:, :1, :1] * np.eye(size))
        roots = lower.swapaxes(1, 2)[:, None] @ self._vanishing
        return roots.reshape(len(moments), -1, roots.shape[-1])

    @functools.cached_property
    def _vanishing(self) -> Floats:
        """(r, terms, c × size): from a fit to the polynomials whose squares are penalised."""
        form = self.conditions.form
        assert form is not None
        values, vectors = lapack.eigh(form.reshape(form[0, 0].size, -1))
        kept = values > NO_RANK * values[-1]
        factors = (vectors[:, kept] * np.sqrt(values[kept])).reshape(*form.shape[:2], -1)
        slopes = self._basis.derivatives(np.eye(self._basis.size), 1)[1]
        matrix = self._length * self._lattice.patch_matrix
        maps = np.einsum("eir,ae,sat->rtis", factors, matrix, slopes)
        return maps.reshape(*maps.shape[:2], -1)

    def _system(self, patch: int, rows: Rows) -> tuple[Floats, Floats]:
        terms = taylor.pull_back(self.terms(patch, rows), self._lattice.patch_matrix)
        return rows.system(terms, self._length)
