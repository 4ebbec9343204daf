"""The sums (5, 6) over a batch of patches, put together from those of their cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...cloud.folds import FOLDS, deviations
from ...numerics.arrays import Floats, Ints
from ...numerics.moments import Moments
from ...parallel.team import Team, even_spans, spans
from ..layers import Layer
from .cell_sums import SortedSamples
from .lattice import Lattice
from .prolongation import node_weights, prolong
from .reference import ReferencePatch

BATCH = 1024  # patches whose cells' sums are in memory together


@dataclass(frozen=True)
class PatchSums:
    """Arrays with the patch as their first axis."""

    moments: Floats
    gram: Floats  # (size, size): G
    right: Floats  # (c, size): b = Σ w y φ
    squares: Floats  # Σ w |y|²
    fold_weights: Floats  # (folds,)
    deviations: Floats  # (folds, c, size): D_k of (6)

    @property
    def mass(self) -> Floats:
        return self.moments[:, 0]

    @property
    def fold_shares(self) -> Floats:
        """π_k of (6)."""
        return self.fold_weights / self.mass[:, None]

    def misfit(self, fits: Floats) -> Floats:
        """Σ w |y - fit|²."""
        return (
            self.squares - 2 * np.einsum("pcs,pcs->p", fits, self.right) + energy(fits, self.gram)
        )


def energy(fits: Floats, gram: Floats) -> Floats:
    """Σ w |fit|² over the samples, for fits (patches, c, size)."""
    return np.einsum("pcs,pcs->p", fits @ gram, fits)


class PatchBatch:
    """Methods take positions in `patches`."""

    def __init__(self, lattice: Lattice, patches: Ints, samples: SortedSamples, team: Team) -> None:
        self.lattice, self.patches, self.reference = lattice, patches, ReferencePatch.of(lattice)
        self._team, self._moments = team, Moments.of(self.reference.basis)
        cells, self._cells = lattice.distinct_cells(patches)
        self._sums = samples.sums(cells, self.reference)
        self._totals = self._sums.by_fold.sum(axis=1)
        self._residuals = np.zeros(0)
        self.node_weights = node_weights(
            self._sums.near_nodes[self._cells].reshape(len(patches), -1)
        )

    def prolong(self, under: Sequence[Layer], which: Ints, columns: Ints) -> Floats:
        return prolong(
            under, self.lattice, self.patches[which], self.node_weights[which], columns, self._team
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
                fits[owners[:, cells]].reshape(len(owners), -1, fits.shape[2])
                @ self.reference.shifts
            )
            baseline = shifted.sum(axis=0).reshape(len(cells), *fits.shape[1:]).swapaxes(1, 2)
            baseline /= (owners[:, cells] >= 0).sum(axis=0)[:, None, None]
            for few in spans(len(cells), 4):  # to stay in the cache
                sums = self._moments.residual_sums(self._sums.by_fold[cells[few]], baseline[few])
                self._residuals[cells[few]] = sums.swapaxes(2, 3)

        self._team.run(measure, even_spans(len(wanted), 32))

    def sums(self, which: Ints) -> PatchSums:
        reference, cells = self.reference, self._cells[which]
        cell_moments, cell_right = self._moments.split(self._totals[cells])
        moments = cell_moments.reshape(len(cells), -1) @ reference.moment_shifts
        right = (reference.shifts @ cell_right).sum(axis=1).swapaxes(1, 2)
        fold_weights = self._sums.by_fold[cells, :, 0].sum(axis=1)
        noise = np.zeros((len(cells), *self._residuals.shape[1:]))
        for corner, shift in zip(cells.T, reference.shifts, strict=True):
            noise += (self._residuals[corner].reshape(-1, len(shift)) @ shift.T).reshape(
                noise.shape
            )
        gram, squares = reference.basis.gram(moments), self._sums.squares[cells].sum(axis=1)
        return PatchSums(
            moments, gram, right, squares, fold_weights, deviations(noise, fold_weights)
        )
