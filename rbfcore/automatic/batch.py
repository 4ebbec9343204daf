"""The sums over a batch of patches, put together from those of their cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..engine.folds import FOLDS, deviations
from ..engine.layers import Layer
from ..engine.moments import Moments
from ..team import Team, even_spans, spans
from .census import Census
from .inherit import inherit, probe_weights
from .lattice import Lattice
from .stencil import Stencil

BATCH = 1024  # patches whose cells' sums are in memory together


@dataclass(frozen=True)
class PatchSums:
    """Arrays with the patch as their first axis."""

    moments: Floats
    gram: Floats  # (size, size)
    right: Floats  # (c, size): Σ w y φ
    squares: Floats  # Σ w |y|²
    fold_weights: Floats  # (folds,)
    noise: Floats  # (folds, c, size): the deviations of the folds' Σ w residual φ

    @property
    def mass(self) -> Floats:
        return self.moments[:, 0]

    def misfit(self, fits: Floats) -> Floats:
        """Σ w |y - fit|²."""
        return (
            self.squares - 2 * np.einsum("pcs,pcs->p", fits, self.right) + energy(fits, self.gram)
        )


def energy(fits: Floats, gram: Floats) -> Floats:
    """Σ w |fit|² over the samples, for fits (patches, c, size)."""
    return np.einsum("pcs,pcs->p", fits @ gram, fits)


class Batch:
    """Methods take positions in `patches`."""

    def __init__(self, lattice: Lattice, patches: Ints, census: Census, team: Team) -> None:
        self.lattice, self.patches, self.stencil = lattice, patches, Stencil.of(lattice)
        self._team, self._moments = team, Moments.of(self.stencil.basis)
        cells, self._cells = lattice.distinct_cells(patches)
        self._sums = census.sums(cells, self.stencil)
        self._totals = self._sums.by_fold.sum(axis=1)
        self._residuals = np.zeros(0)
        self.weights = probe_weights(self._sums.near_probes[self._cells].reshape(len(patches), -1))

    def inherit(self, under: Sequence[Layer], which: Ints, columns: Ints) -> Floats:
        return inherit(
            under, self.lattice, self.patches[which], self.weights[which], columns, self._team
        )

    def average(self) -> Floats:
        """((1 + folds) c,): the average of all the samples, and the folds' noise in it."""
        moments, right = self._moments.split(self._sums.by_fold.sum(axis=0))
        total = np.vstack([right[:, 0].sum(axis=0), deviations(right[:, :1], moments[:, 0])[:, 0]])
        return total.ravel() / moments[:, 0].sum()

    def measure_noise(self, fits: Floats, which: Ints) -> None:
        """Takes the residuals in these patches' cells, against the mean of all patches' fits."""
        owners = np.full((self._cells.shape[1], len(self._totals)), -1)
        np.put_along_axis(owners, self._cells.T, np.arange(len(fits)), axis=1)
        fits = np.concatenate([fits, np.zeros_like(fits[:1])])  # for the missing ones
        self._residuals = np.empty((len(self._totals), FOLDS, *fits.shape[1:]))
        wanted = np.unique(self._cells[which])

        def measure(part: slice) -> None:
            cells = wanted[part]
            shifted = (
                fits[owners[:, cells]].reshape(len(owners), -1, fits.shape[2]) @ self.stencil.shifts
            )
            baseline = shifted.sum(axis=0).reshape(len(cells), *fits.shape[1:]).swapaxes(1, 2)
            baseline /= (owners[:, cells] >= 0).sum(axis=0)[:, None, None]
            for few in spans(len(cells), 4):  # to stay in the cache
                sums = self._moments.residual_sums(self._sums.by_fold[cells[few]], baseline[few])
                self._residuals[cells[few]] = sums.swapaxes(2, 3)

        self._team.run(measure, even_spans(len(wanted), 32))

    def sums(self, which: Ints) -> PatchSums:
        stencil, cells = self.stencil, self._cells[which]
        cell_moments, cell_right = self._moments.split(self._totals[cells])
        moments = cell_moments.reshape(len(cells), -1) @ stencil.moment_shifts
        right = (stencil.shifts @ cell_right).sum(axis=1).swapaxes(1, 2)
        fold_weights = self._sums.by_fold[cells, :, 0].sum(axis=1)
        noise = np.zeros((len(cells), *self._residuals.shape[1:]))
        for corner, shift in zip(cells.T, stencil.shifts, strict=True):
            noise += (self._residuals[corner].reshape(-1, len(shift)) @ shift.T).reshape(
                noise.shape
            )
        gram, squares = stencil.basis.gram(moments), self._sums.squares[cells].sum(axis=1)
        return PatchSums(
            moments, gram, right, squares, fold_weights, deviations(noise, fold_weights)
        )
