"""Fits the patches of one lattice: each starts from the layers under it and adds what it believes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..engine.conditions import Conditions
from ..engine.folds import FOLDS, deviations
from ..engine.layers import Layer
from ..engine.moments import Moments
from ..team import Team, spans
from .census import Census
from .inherit import probe_weights, project, read_probes
from .lattice import Lattice
from .layer import BoxLayer
from .penalties import Penalties
from .shrink import Modes, agreement, choose_shares, find_modes
from .stencil import Stencil
from .tune import T

BATCH = 1024  # patches whose cells' sums are in memory together
CHUNK = 16  # patches in one task
SWEEPS = 4


@dataclass(frozen=True)
class Job:
    """What stays the same from level to level."""

    components: int
    conditions: Conditions
    smoothing: float
    team: Team


@dataclass(frozen=True)
class Level:
    layer: BoxLayer
    demands: Floats  # (patches, d, d): Σ w ∇δ ∇δᵀ of each patch's correction δ, less its noise
    variance: float  # the fit's variance, summed over the samples


def fit_level(
    job: Job,
    under: Sequence[Layer],
    lattice: Lattice,
    census: Census,
    patches: Ints,
    negligible: float,
) -> Level:
    """Keeps those patches whose correction is significant, with a mean square over `negligible`."""
    rows = job.conditions.rows
    penalties = Penalties(job.conditions, rows[rows.spaced(3 * lattice.patch_matrix)], lattice)
    parts = []
    for part in spans(len(patches), BATCH):
        with job.team.stage(part.start / len(patches), part.stop / len(patches)):
            batch = _Batch(job, under, lattice, census, patches[part], negligible, penalties)
            parts.append(batch.solve())
    keys, fits, lengths, demands, variances = (np.concatenate(a) for a in zip(*parts, strict=True))
    layer = BoxLayer(lattice, Stencil.of(lattice).basis.degree, keys, fits, lengths)
    return Level(layer, demands, variances.sum() / len(lattice.corners))


class _Batch:
    def __init__(self, job, under, lattice, census, patches, negligible, penalties) -> None:
        self.job, self.lattice, self.patches = job, lattice, patches
        self.negligible, self.penalties, self.is_root = negligible, penalties, not under
        self.stencil = stencil = Stencil.of(lattice)
        self.moments = Moments.of(stencil.basis)
        cells, self.cells = lattice.distinct_cells(patches)
        with job.team.stage(0, 0.5):
            self.sums = census.sums(cells)
        self.weights = probe_weights(self.sums.near_probes[self.cells].reshape(len(patches), -1))
        self.totals = self.sums.by_fold.sum(axis=1)
        columns = (1 + FOLDS) * job.components
        if self.is_root:
            self.inherited = np.zeros((len(patches), columns, stencil.basis.size))
            moments, right = self.moments.split(self.totals.sum(axis=0))
            self.inherited[:, : job.components, 0] = right[0] / moments[0]
        else:
            readings = read_probes(under, lattice, cells, columns, job.team)
            self.inherited = np.concatenate(
                job.team.share(
                    lambda part: project(stencil, readings[self.cells[part]], self.weights[part]),
                    spans(len(patches), CHUNK),
                )
            )
        self.fits = self.inherited.copy()

    def solve(self):
        count, dimension = len(self.patches), self.lattice.dimension
        keep, again = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        lengths, variances = np.zeros((2, count))
        demands = np.zeros((count, dimension, dimension))
        # The noise is measured in the residuals of the fit so far. Where a patch has explained
        # much of them, they were not noise, and it has another go.
        for sweep in range(SWEEPS):
            todo = np.flatnonzero(again)
            if len(todo) == 0:
                break
            self._measure_noise(np.unique(self.cells[todo]))
            chunks = [todo[part] for part in spans(len(todo), CHUNK)]
            results = self.job.team.share(self._solve_chunk, chunks)
            for chunk, result in zip(chunks, results, strict=True):
                for whole, part in zip(
                    (self.fits, keep, again, lengths, demands, variances), result, strict=True
                ):
                    whole[chunk] = part
            again |= self.is_root and sweep == 0
        return self.patches[keep], self.fits[keep], lengths[keep], demands[keep], variances[keep]

    def _measure_noise(self, cells: Ints) -> None:
        """The residuals' sums by fold in these cells, against the mean of their patches' fits."""
        size, components = self.stencil.basis.size, self.job.components
        baseline = np.zeros((len(self.totals), components, size))
        for corner, shift in zip(self.cells.T, self.stencil.shifts, strict=True):
            baseline[corner] += self.fits[:, :components] @ shift
        baseline /= np.bincount(self.cells.ravel())[:, None, None]
        self.residuals = np.empty((len(baseline), FOLDS, components, size))

        def measure(part: slice) -> None:
            i = cells[part]
            sums = self.moments.residual_sums(self.sums.by_fold[i], baseline[i].swapaxes(1, 2))
            self.residuals[i] = sums.swapaxes(2, 3)

        self.job.team.run(measure, spans(len(cells), 8))

    def _solve_chunk(self, i: Ints):
        stencil, basis, components = self.stencil, self.stencil.basis, self.job.components
        cells, count, size = self.cells[i], len(i), self.stencil.basis.size
        cell_moments, cell_right = self.moments.split(self.totals[cells])
        moments = cell_moments.reshape(count, -1) @ stencil.moment_shifts
        gram, mass = basis.gram(moments), moments[:, 0]
        right = (stencil.shifts @ cell_right).sum(axis=1).swapaxes(1, 2)
        fold_weights = self.sums.by_fold[cells, :, 0].sum(axis=1)
        noise = sum(
            self.residuals[corner].reshape(-1, size) @ shift.T
            for corner, shift in zip(cells.T, stencil.shifts, strict=True)
        )
        noise = deviations(np.reshape(noise, (count, FOLDS, components, size)), fold_weights)
        guide = self.fits[i, :components]
        modes = find_modes(stencil, gram, noise, guide, self.weights[i])

        # What the samples say beyond the inherited fit, and beyond its inherited noise.
        inherited = self.inherited[i].reshape(count, 1 + FOLDS, components, size)
        expected = (self.inherited[i] @ gram).reshape(inherited.shape)
        amplitudes = modes.amplitudes(np.concatenate([right[:, None], noise], axis=1) - expected)
        scatter = modes.amplitudes(noise)
        variances = (scatter**2).sum(axis=1)
        smoothing = self.job.smoothing
        shares, evidence = choose_shares(
            modes.energies,
            amplitudes[:, 0],
            variances * max(smoothing, 1) ** 2,
            min(smoothing, 1) ** -3,
        )
        # With only a few independent tracks, a patch cannot tell flow from noise.
        enough = mass**2 >= 2.5 * (fold_weights**2).sum(axis=1)
        agree = agreement(amplitudes[:, 0], scatter, fold_weights / mass[:, None], shares)
        if not self.is_root:
            if T["ta"]:
                shares *= np.clip((agree - T["ta"]) / T["tw"], 0, 1)[:, :, None]
            evidence = evidence * (agree > T["t0"])
            shares *= enough[:, None, None]
        if self.job.conditions.form is not None:
            shares = np.maximum(shares, T["share"] * shares.max(axis=1, keepdims=True))
        fits = inherited + modes.coefficients(shares[:, None] * amplitudes)

        def energy(coefficients: Floats) -> Floats:
            flat = coefficients.reshape(count, -1, size)
            return np.einsum("pcs,pcs->p", flat @ gram, flat)

        keep = enough & (evidence.max(axis=1) > T["thr"] * min(smoothing, 1))
        keep &= energy(fits[:, 0] - inherited[:, 0]) > self.negligible * mass
        keep |= self.is_root
        if self.job.conditions:
            penalties = self.penalties
            for k, patch in enumerate(self.patches[i]):
                rows = penalties.rows[penalties.held_by(patch)].softened(T["hw"] * mass[k])
                if len(rows):
                    misfits = penalties.misfits(patch, rows, inherited[k, 0])
                    keep[k] |= (misfits**2).mean() > T.get("viol", 5) * self.negligible
                if keep[k] and (len(rows) or self.job.conditions.form is not None):
                    fits[k] = penalties.apply(
                        patch, rows, fits[k], modes.spread(k, shares[k]), moments[k]
                    )[0]
        fits[~keep] = inherited[~keep]

        squares = self.sums.squares[cells].sum(axis=1)
        before, after = (
            squares - 2 * np.einsum("pcs,pcs->p", fit, right) + energy(fit)
            for fit in (guide, fits[:, 0])
        )
        sizes = (modes.unmixing**2).sum(axis=2)[:, :, None]
        absorbed = (shares * variances * sizes).sum(axis=(1, 2))
        again = (
            keep & (after < 0.8 * before) & (absorbed < 0.25 * before) & (before > 1e-14 * squares)
        )
        lengths, demands = self._describe(
            modes,
            gram,
            shares,
            (shares**2 * variances * sizes).sum(axis=1),
            fits[:, 0] - inherited[:, 0],
        )
        if T["cont"]:
            demands *= (evidence.max(axis=1) > T["cont"])[:, None, None]
        return fits.reshape(count, -1, size), keep, again, lengths, demands, energy(fits[:, 1:])

    def _describe(
        self, modes: Modes, gram: Floats, shares: Floats, noise: Floats, correction: Floats
    ):
        """The half wavelength of the finest mode that passes, and the demand for finer patches."""
        along_x = np.tensordot(self.lattice.patch_matrix.T, self.stencil.basis.derivatives, 1)
        unit = modes.shapes / np.sqrt(modes.energies[:, None])
        slopes = along_x[:, None] @ np.concatenate([unit, correction.swapaxes(1, 2)], axis=2)
        tensors = np.einsum("apsm,bpsm->pmab", slopes, gram @ slopes)
        of_modes, of_correction = np.split(tensors, [unit.shape[2]], axis=1)
        wavenumbers = (shares.max(axis=1) ** 2 * np.trace(of_modes, axis1=2, axis2=3)).max(axis=1)
        lengths = np.pi / np.sqrt(np.maximum(wavenumbers, (np.pi / self.lattice.widths.max()) ** 2))
        demands = of_correction.sum(axis=1)
        demands -= T["ns"] * np.einsum("pm,pmab->pab", noise, of_modes)
        return lengths, demands
