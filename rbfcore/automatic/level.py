"""Fits one lattice: each patch starts from the layers under it, and adds what it believes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..engine.conditions import Conditions
from ..engine.folds import FOLDS
from ..engine.layers import Layer, noise_columns, value_columns
from ..engine.polynomials import Polynomials
from ..team import Team, even_spans, spans
from .batch import BATCH, Batch, PatchSums, energy
from .census import Census
from .detail import half_wavelengths, slope_tensors, top_energy
from .filters import Filters, agreement, empirical_null
from .gauge import PRECISION, Quality
from .lattice import Lattice
from .layer import BoxLayer
from .modes import Modes, find_modes, ridge, ridge_share
from .penalties import Penalties
from .stencil import Stencil

CHUNK = 24  # patches in one task
SWEEPS = 7
EVIDENCE = 1.0  # the log odds for signal that a patch needs
AGREEMENT = 2.8  # and the agreement between its folds
LARGE_SHARE = 0.02  # of all the samples
COARSE_SHARE = 0.1  # of all the samples; 0.02 gains no more
CURVED = 3.0  # in units of the noise in one mode; the filters let less than that pass by chance
SEEN_SHARE = 0.6  # of its probes; on a coarse grid, it would be free between the nodes
FEWEST_FOLDS = 2.5  # with fewer independent tracks, a patch cannot tell flow from noise

Patches = tuple[Ints, Floats, Floats, Floats]  # keys, fits, resolved lengths, demands


@dataclass(frozen=True)
class Job:
    """What stays the same from level to level."""

    components: int
    conditions: Conditions
    smoothing: float
    team: Team
    fold_weights: Floats  # of all the samples
    least_mass: float  # the weight of samples that a patch needs
    unseen_eddies: float  # see `Data`

    @property
    def agreement(self) -> float:
        """With few groups, even folds that agree fully cannot reach the usual bar."""
        pairs = np.outer(self.fold_weights, self.fold_weights) * (1 - np.eye(FOLDS))
        return min(AGREEMENT, 0.7 * pairs.sum() / np.sqrt(2 * (pairs**2).sum() + 1e-300))


@dataclass(frozen=True)
class _Trial:
    """A patch that is to be kept."""

    modes: Modes
    moments: Floats
    amplitudes: Floats  # (1 + folds, c, modes): of the residual, and of the folds' deviations
    ridge_share: float


def fit_level(
    job: Job,
    under: Sequence[Layer],
    lattice: Lattice,
    census: Census,
    patches: Ints,
    quality: Quality,
) -> tuple[BoxLayer, Floats]:
    """The patches that gain something, and their demands for finer ones.

    A demand (d, d) is Σ w ∇δ ∇δᵀ of the patch's correction δ, less the part due to noise.
    """
    penalties = Penalties.on(lattice, job.conditions)
    shapes = (
        (),
        ((1 + FOLDS) * job.components, Stencil.of(lattice).basis.size),
        (),
        lattice.axes.shape,
    )
    parts = [tuple(np.zeros((0, *shape), dtype=np.int64) for shape in shapes)]
    for part in spans(len(patches), BATCH):
        with job.team.stage(part.start / len(patches), part.stop / len(patches)):
            with job.team.stage(0, 0.4):
                batch = Batch(lattice, patches[part], census, job.team)
            with job.team.stage(0.4, 1):
                parts += _Solver(job, under, batch, quality, penalties).solve()
    keys, fits, lengths, demands = (np.concatenate(same) for same in zip(*parts, strict=True))
    return BoxLayer(lattice, keys, fits, lengths), demands


class _Solver:
    def __init__(
        self, job: Job, under: Sequence[Layer], batch: Batch, quality: Quality, penalties: Penalties
    ) -> None:
        self.job, self.under, self.batch = job, under, batch
        self.quality, self.penalties = quality, penalties
        self.inherited = self._inherit(np.arange(len(batch.patches)), value_columns(job.components))
        self.fits = self.inherited.copy()
        self.followed = np.zeros(len(self.fits))  # the share of the noise that each fit has taken

    def solve(self) -> list[Patches]:
        team = self.job.team
        trials: dict[int, _Trial | None] = {}
        todo = np.arange(len(self.fits))
        # The noise is measured in the residuals of the fit so far. Where a patch has explained
        # much of them, they were not noise, and it has another go.
        for _ in range(SWEEPS):
            self.batch.measure_noise(self.fits, todo)
            results = team.share(self._try, [todo[part] for part in even_spans(len(todo), CHUNK)])
            fits, followed, found, again = zip(*results, strict=True)
            self.fits[todo], self.followed[todo] = np.concatenate(fits), np.concatenate(followed)
            trials.update(zip(todo, (trial for part in found for trial in part), strict=True))
            todo = todo[np.concatenate(again)]
            if len(todo) == 0:
                break
        passed = {index: trial for index, trial in trials.items() if trial is not None}
        kept = np.array(list(passed))
        if len(kept) == 0:
            return []
        noise = self._inherit(kept, noise_columns(self.job.components))

        def finish(part: slice) -> Patches:
            return self._finish(kept[part], [passed[index] for index in kept[part]], noise[part])

        return team.share(finish, even_spans(len(kept), CHUNK))

    def _inherit(self, which: Ints, columns: Ints) -> Floats:
        if self.under:
            return self.batch.inherit(self.under, which, columns)
        constants = np.zeros((1, len(columns), self.batch.stencil.basis.size))
        constants[0, :, 0] = self.batch.average()[columns]
        return constants

    def _try(self, which: Ints) -> tuple[Floats, Floats, list[_Trial | None], Bools]:
        """The fits, the noise that they follow, the patches to keep, and those to try again."""
        batch, inherited, guide = self.batch, self.inherited[which], self.fits[which]
        sums = batch.sums(which)
        noise = sums.noise / (1 - self.followed[which, None, None, None])
        variance = (noise[..., 0] ** 2).sum(axis=(1, 2)) / sums.mass
        signal = self.quality.floor / PRECISION**2  # the variance of all the values
        ridges = ridge_share(variance / signal, len(self.penalties.rows) > 0)
        damping = ridge(batch.stencil, sums.gram, ridges)
        modes, scatter = find_modes(
            batch.stencil, sums.gram, noise, guide, batch.weights[which], damping
        )
        # The ridge pulls towards the fit so far, so that its bias fades from go to go.
        right = sums.right - inherited @ sums.gram + (guide - inherited) @ damping
        residual = modes.amplitudes(right[:, None])
        if self.job.unseen_eddies:
            share = sums.mass / self.job.fold_weights.sum()
            # Large patches hold many particles at a time, which share more eddies than few do.
            most = 1 + self.job.unseen_eddies * np.sqrt(share)
            scatter *= np.sqrt(np.minimum(empirical_null(residual, scatter), most))[
                :, None, None, None
            ]
        variances = np.einsum("pkcm,pkcm->pcm", scatter, scatter)
        filters = Filters(modes, self.job.smoothing)
        shares, evidence = filters.choose(residual[:, 0], variances)
        correction = modes.coefficients(shares[:, None] * residual)[:, 0]
        typical = np.einsum("pc,pc->p", filters.typical(variances)[:, :, 0], modes.sizes)

        fold_shares = sums.fold_weights / sums.mass[:, None]
        ease = min(self.job.smoothing, 1)
        agreed = (
            agreement(residual[:, 0], scatter, fold_shares, shares) > self.job.agreement * ease**0.5
        )
        keep = (agreed & (evidence > EVIDENCE + 2 * np.log(ease))).any(axis=1)
        keep |= self._is_coarse_and_curved(which, sums, typical)
        keep &= energy(correction, sums.gram) > self.quality.floor * sums.mass
        keep |= self.penalties.misfit(batch.patches[which], inherited) > self.quality.error(0.5)
        keep &= FEWEST_FOLDS * (fold_shares**2).sum(axis=1) < 1
        keep &= sums.mass > self.job.least_mass
        keep |= not self.under
        fits = inherited + correction * keep[:, None, None]

        before = sums.misfit(guide) / (1 - self.followed[which]) ** 2
        absorbed = np.einsum("pcm,pc->p", shares * variances, modes.sizes) * keep
        followed = np.minimum(absorbed / np.maximum(before, 1e-14 * sums.squares + 1e-300), 0.7)
        # As in generalised cross-validation.
        again = keep & (sums.misfit(fits) < 0.7 * (1 - followed) ** 2 * before)
        # A patch can follow a few tracks so closely that no residual tells of their noise.
        again &= before / typical > 1.5 * shares.shape[2]
        again &= (followed < 0.7) & (before > 1e-14 * sums.squares)
        amplitudes = np.concatenate([residual, scatter], axis=1)
        trials = [
            _Trial(modes.of(k), sums.moments[k], amplitudes[k], ridges[k]) if keep[k] else None
            for k in range(len(which))
        ]
        return fits, followed, trials, again

    def _is_coarse_and_curved(self, which: Ints, sums: PatchSums, noise: Floats) -> Bools:
        """Such patches are kept without a test, and left to their filters.

        The tests guard against chance among many patches, and these are few. They also miss a
        misfit in a quiet part beside a loud one, as at the edges of a shear layer.
        """
        quartics = Polynomials.of(self.batch.lattice.dimension, 4)
        beyond_quadratic = top_energy(quartics, self.inherited[which], sums.gram)
        coarse = sums.mass > COARSE_SHARE * self.job.fold_weights.sum()
        probes = self.batch.weights[which]
        coarse &= np.mean(probes > probes.max(axis=1, keepdims=True) / 2, axis=1) > SEEN_SHARE
        return coarse & (beyond_quadratic > CURVED * self.job.smoothing**2 * noise)

    def _finish(self, which: Ints, trials: list[_Trial], noise: Floats) -> Patches:
        """Passes the noise through the same filter as the values, and applies the conditions."""
        batch, conditions, patches = self.batch, self.job.conditions, self.batch.patches[which]
        modes = Modes.stack([trial.modes for trial in trials])
        moments = np.array([trial.moments for trial in trials])
        residual = np.array([trial.amplitudes for trial in trials])
        gram = batch.stencil.basis.gram(moments)
        inherited = np.concatenate([self.inherited[which], noise], axis=1)
        sums = (inherited @ gram).reshape(residual.shape)
        variances = (residual[:, 1:] ** 2).sum(axis=1)
        residual[:, 1:] -= modes.amplitudes(sums[:, 1:])
        varying = inherited.reshape(residual.shape).copy()
        varying[..., 0] -= sums[..., 0] / gram[:, :1, :1]
        damping = ridge(batch.stencil, gram, np.array([trial.ridge_share for trial in trials]))
        filters = Filters(modes, self.job.smoothing)
        change, shares = filters.correction(
            residual, modes.amplitudes_of(varying, damping), variances, conditions.form is not None
        )
        fits = inherited.reshape(residual.shape) + modes.coefficients(change)
        for k, patch in enumerate(patches if conditions else []):
            fits[k] = self.penalties.soften(
                patch, fits[k], modes.of(k).spread(shares[k]), moments[k]
            )

        correction = self.quality.balance @ (fits[:, 0] - self.inherited[which])
        sizes = ((modes.unmixing @ self.quality.balance.T) ** 2).sum(axis=2)
        of_modes = slope_tensors(batch.lattice, gram, modes.shapes)
        demands = slope_tensors(batch.lattice, gram, correction.swapaxes(1, 2)).sum(axis=1)
        # A mode counts as resolved if it passes the filter and carries something.
        carried = np.einsum("pcm,pc->pm", change[:, 0] ** 2, sizes)
        present = shares.max(axis=1) ** 2 * carried / (carried + self.quality.scatter + 1e-300)
        lengths = half_wavelengths(batch.lattice, of_modes, present)
        if self.under:
            passed = np.einsum("pcm,pc->pm", shares**2 * variances, sizes)
            # Finer patches can only help where these have needed their highest degrees.
            strain = top_energy(batch.stencil.basis, correction, gram)
            pursue = self.quality.worth_pursuing(strain / 2.5, moments[:, 0])
            # A large patch is judged by its own noise too, which may be far below the cloud's.
            own = np.einsum("pc,pc->p", filters.typical(variances)[:, :, 0], sizes)
            large = moments[:, 0] > max(LARGE_SHARE * self.job.fold_weights.sum(), 300)
            pursue |= large & (
                strain > np.maximum(12 * own, 250 * self.quality.floor * moments[:, 0])
            )
            violated = self.penalties.misfit(patches, fits[:, 0]) > self.quality.error(25)
            demands -= np.einsum("pm,pmab->pab", passed * ~violated[:, None], of_modes)
            demands *= (pursue | violated)[:, None, None]
        return patches, fits.reshape(inherited.shape), lengths, demands
