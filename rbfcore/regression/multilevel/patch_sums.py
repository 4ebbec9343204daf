"""The sums (5, 6) over a batch of patches, put together from those of their cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...cloud.folds import FOLDS, deviations
from ...numerics.arrays import Floats, Ints
from ...numerics.moments import Moments
from ...numerics.runs import compact
from ...parallel.team import Team, even_spans
from ..layers import Layer
from .cell_sums import CellSums
from .footprint import Footprint
from .lattice import Lattice
from .prolongation import node_weights, prolong_noise, prolong_values
from .reference import ReferencePatch
from .shared_sums import SharedSums
from .sorted_samples import SortedSamples

BATCH = 600  # patches whose cells' sums are in memory together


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


def batches(lattice: Lattice, patches: Ints) -> list[Ints]:
    """Compact groups of the sorted patches, so that few cells belong to several groups."""
    if len(patches) <= BATCH:
        return [patches] if len(patches) else []
    index, count = lattice.index(patches), -(-len(patches) // BATCH)
    order = np.argsort(index[np.ptp(index, axis=1).argmax()], kind="stable")
    halves = np.split(patches[order], [len(patches) * (count // 2) // count])
    return [batch for half in halves for batch in batches(lattice, np.sort(half))]


class PatchBatch:
    """Methods take positions in `patches`."""

    def __init__(
        self,
        lattice: Lattice,
        patches: Ints,
        samples: SortedSamples,
        team: Team,
        shared: SharedSums | None = None,
    ) -> None:
        self.lattice, self.patches, self.reference = lattice, patches, ReferencePatch.of(lattice)
        self._team, self._footprint = team, Footprint(lattice, patches)
        self._components = samples.components
        known = shared.tally(lattice, self._footprint.cells) if shared else None
        self._sums = CellSums(samples, self._footprint.cells, self.reference, known)
        self.seen = self._sums.seen[self._footprint.slots].reshape(len(patches), -1)
        self.node_weights = node_weights(self.seen)
        self._measured, self._residuals, self._fold_weights = patches[:0], np.zeros(0), np.zeros(0)

    def start(self, under: Sequence[Layer]) -> Floats:
        """(patches, c, size): p⁰ of (4)."""
        if not under:
            return self._average()[:, : self._components]
        return prolong_values(under, self._footprint, self._sums.seen, self._components, self._team)

    def start_noise(self, under: Sequence[Layer], which: Ints) -> Floats:
        """(which, folds × c, size): the folds' noise in it."""
        if not under:
            return self._average()[:, self._components :]
        footprint = Footprint(self.lattice, self.patches[which])
        seen = self._sums.seen[np.searchsorted(self._footprint.cells, footprint.cells)]
        return prolong_noise(under, footprint, seen, self._components, self._team)

    def _average(self) -> Floats:
        """The start of the first level: the average of all the samples, then the noise in it."""
        fits = np.zeros((1 + FOLDS, self._components, self.reference.basis.size))
        sums, weights = self._sums.residual_sums(np.array([0]), fits[:1])
        sums = sums[0, 0].reshape(FOLDS, -1, 1)
        fits[:, :, :1] = np.vstack([sums.sum(axis=0)[None], deviations(sums, weights[0])])
        return fits.reshape(1, -1, fits.shape[-1]) / weights.sum()

    def measure_noise(self, fits: Floats, which: Ints) -> None:
        """Takes the residuals in these patches' cells, against the mean of all patches' fits."""
        self.forget_noise()
        self._measured = compact(self._footprint.slots[which].ravel(), len(self._sums.seen))[0]
        fits = np.concatenate([fits, np.zeros_like(fits[:1])])  # for the missing ones

        def average(part: slice) -> Floats:
            owners = self._footprint.owners[:, self._measured[part]]
            shifted = fits[owners].reshape(len(owners), -1, fits.shape[2]) @ self.reference.shifts
            total = shifted.sum(axis=0).reshape(-1, *fits.shape[1:])
            return total / (owners >= 0).sum(axis=0)[:, None, None]

        baselines = np.concatenate(self._team.run(average, even_spans(len(self._measured), 64, 32)))
        self._residuals, self._fold_weights = self._sums.residual_sums(self._measured, baselines)

    def forget_noise(self) -> None:
        """Frees the memory of the sums by fold."""
        self._residuals = np.zeros(0)

    def sums(self, which: Ints) -> PatchSums:
        """Of patches whose noise has just been measured."""
        reference, cells = self.reference, self._footprint.slots[which]
        cell_moments, cell_right = Moments.of(reference.basis).split(self._sums.totals[cells])
        moments = np.ascontiguousarray(reference.moment_joiner.single(cell_moments))
        right = reference.joiner.single(
            np.moveaxis(cell_right, 3, 1).reshape(-1, *cell_right.shape[1:3])
        )
        right = right.reshape(len(cells), self._components, -1)
        slots = np.searchsorted(self._measured, cells)
        fold_weights = self._fold_weights[slots].sum(axis=1)
        by_fold = reference.joiner.columns(self._residuals, slots).swapaxes(1, 2)
        by_fold = by_fold.reshape(len(cells), FOLDS, *right.shape[1:])
        gram, squares = reference.basis.gram(moments), self._sums.squares[cells].sum(axis=1)
        return PatchSums(
            moments, gram, right, squares, fold_weights, deviations(by_fold, fold_weights)
        )
