"""Fits one lattice: each patch starts from the layers under it, and adds what the data support."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...cloud.folds import FOLDS
from ...numerics.arrays import Bools, Floats, Ints
from ...parallel.team import even_spans, spans
from ..layers import Layer
from . import tuning
from .extension import undetermined_part
from .indicators import Correction, demands_of, half_wavelengths
from .lattice import Lattice
from .layer import BoxLayer
from .marking import Marking
from .modes import Modes, find_modes, ridge_share
from .monitor import Errors
from .patch_sums import PatchBatch, PatchSums, batches, energy
from .penalties import Penalties
from .problem import Problem
from .selection import folds_agree, has_enough_samples, is_coarse_and_curved
from .shared_sums import SharedSums
from .shrinkage import Shrinkage, empirical_null, fold_inner
from .sorted_samples import SortedSamples

# The most and the fewest patches in one task, times the entries of their Gram matrices.
TASK = 150_000, 25_000
CONSTRAINED = 12  # patches whose coupled components are solved together
ROUNDING = 1e-14  # of Σ w y²: a misfit that is smaller says nothing


class _Kept(NamedTuple):
    patches: Ints
    coefficients: Floats  # (patches, columns, terms)
    seen: Bools  # (patches, nodes)
    lengths: Floats
    demands: Floats
    tails: Floats


@dataclass(frozen=True)
class _Trial:
    """What is needed to finish one patch that has passed the tests."""

    modes: Modes
    moments: Floats
    amplitudes: Floats  # (1 + folds, c, modes): a and the d_k of (11)


class _Pass(NamedTuple):
    fits: Floats
    absorbed: Floats  # h of (18)
    trials: list[_Trial | None]  # None for a patch that is not kept
    again: Bools


def fit_level(
    problem: Problem,
    under: Sequence[Layer],
    lattice: Lattice,
    samples: SortedSamples,
    patches: Ints,
    errors: Errors,
    shared: SharedSums | None,
) -> tuple[BoxLayer, Marking]:
    """The patches that gain something, and those of them that call for finer ones."""
    team, penalties = problem.team, Penalties.on(lattice, problem.conditions)
    parts: list[_Kept] = []
    groups = batches(lattice, patches)
    for number, group in enumerate(groups):
        with team.stage(number / len(groups), (number + 1) / len(groups)):
            with team.stage(0, 0.4):
                batch = PatchBatch(lattice, group, samples, team, shared)
            with team.stage(0.4, 1):
                parts += _BatchFit(problem, under, batch, errors, penalties).solve()
            del batch
    if not parts:
        nothing = BoxLayer(lattice, patches[:0], np.zeros((0, 0, 0)), np.zeros(0))
        return nothing, Marking(lattice, patches[:0], np.zeros((0, *lattice.axes.shape)))
    kept = _joined(parts)
    layer = BoxLayer(lattice, kept.patches, kept.coefficients, kept.lengths)
    return layer.condensed(kept.seen, team), Marking.of(
        lattice, kept.patches, kept.demands, kept.tails
    )


def _joined(parts: list[_Kept]) -> _Kept:
    """In the order of the keys. It empties the list, so that nothing is in memory twice."""
    keys = np.sort(np.concatenate([part.patches for part in parts]))
    whole = _Kept(*(np.empty((len(keys), *a.shape[1:]), a.dtype) for a in parts[0]))
    while parts:
        part = parts.pop()
        for array, rows in zip(whole, part, strict=True):
            array[np.searchsorted(keys, part.patches)] = rows
    return whole


class _BatchFit:
    """`which` are positions among the batch's patches. Arrays have them as their first axis."""

    def __init__(
        self,
        problem: Problem,
        under: Sequence[Layer],
        batch: PatchBatch,
        errors: Errors,
        penalties: Penalties,
    ) -> None:
        self.problem, self.under, self.batch = problem, under, batch
        self.errors, self.penalties = errors, penalties
        self.start = batch.start(under)
        self.fits, self.absorbed = self.start.copy(), np.zeros(len(self.start))  # of the last pass

    def solve(self) -> list[_Kept]:
        trials = self._select()
        kept = np.array(list(trials))
        if len(kept) == 0:
            return []
        self.batch.forget_noise()
        noise = self.batch.start_noise(self.under, kept)

        def finish(part: slice) -> _Kept:
            return self._finish(kept[part], [trials[index] for index in kept[part]], noise[part])

        return self.problem.team.share(finish, self._tasks(len(kept)))

    def _tasks(self, count: int) -> list[slice]:
        most, fewest = (size // self.batch.reference.basis.size**2 for size in TASK)
        return even_spans(count, most, fewest)

    def _select(self) -> dict[int, _Trial]:
        """The noise is measured in the residuals of the fit so far.

        Where a patch explains much of them, they were not noise, and it has another pass.
        """
        trials: dict[int, _Trial | None] = {}
        todo = np.arange(len(self.fits))
        for _ in range(tuning.MOST_PASSES):
            self.batch.measure_noise(self.fits, todo)
            tasks = [todo[part] for part in self._tasks(len(todo))]
            passes = self.problem.team.share(self._pass, tasks)
            for which, found in zip(tasks, passes, strict=True):
                self.fits[which], self.absorbed[which] = found.fits, found.absorbed
                trials.update(zip(which, found.trials, strict=True))
            todo = todo[np.concatenate([found.again for found in passes])]
            if len(todo) == 0:
                break
        return {index: trial for index, trial in trials.items() if trial is not None}

    def _pass(self, which: Ints) -> _Pass:
        sums = self.batch.sums(which)
        modes, amplitudes = self._analyse(which, sums)
        variances = fold_inner(amplitudes[:, 1:], amplitudes[:, 1:])
        shrinkage = Shrinkage(modes, self.problem.smoothing)
        gains = shrinkage.gains(amplitudes[:, 0], variances)[0]
        correction = modes.coefficients(gains[:, None] * amplitudes[:, :1])[:, 0]
        typical = np.einsum("pc,pc->p", shrinkage.typical(variances)[:, :, 0], modes.sizes)
        significant = folds_agree(self.problem, sums, amplitudes, gains)
        kept = self._is_kept(which, sums, significant, correction, typical)
        fits = self.start[which] + correction * kept[:, None, None]
        taken = np.einsum("pcm,pc->p", gains * variances, modes.sizes) * kept
        absorbed, again = self._cross_validate(which, sums, fits, taken)
        trials = [
            _Trial(modes.of(k), sums.moments[k], amplitudes[k]) if kept[k] else None
            for k in range(len(which))
        ]
        return _Pass(fits, absorbed, trials, kept & again)

    def _analyse(self, which: Ints, sums: PatchSums) -> tuple[Modes, Floats]:
        """The modes (9, 10), and the amplitudes (11) in them."""
        reference, start, guide = self.batch.reference, self.start[which], self.fits[which]
        deviations = sums.deviations
        if self.absorbed[which].any():
            deviations = deviations / (1 - self.absorbed[which, None, None, None])
        variance = (deviations[..., 0] ** 2).sum(axis=(1, 2)) / sums.mass
        ridges = ridge_share(variance / self.errors.value_variance, len(self.penalties.rows) > 0)
        damping, weights = ridges * sums.mass, self.batch.node_weights[which]
        modes, by_fold = find_modes(reference, sums.gram, damping, deviations, guide, weights)
        # The ridge pulls towards the last pass, so that its bias fades from pass to pass.
        pull = damping[:, None, None] * ((guide - start) @ reference.mass_matrix)
        right = sums.right - start @ sums.gram + pull
        residual = modes.amplitudes(right[:, None])
        if unseen := self.problem.data.doubt.unseen_eddies:
            # Large patches hold many particles at a time, which share more eddies than few do.
            most = 1 + unseen * np.sqrt(sums.mass / self.problem.mass)
            inflation = np.minimum(empirical_null(residual[:, 0], by_fold), most)
            by_fold *= np.sqrt(inflation)[:, None, None, None]
        return modes, np.concatenate([residual, by_fold], axis=1)

    def _is_kept(
        self, which: Ints, sums: PatchSums, significant: Bools, correction: Floats, typical: Floats
    ) -> Bools:
        """The selection (20). The one patch of the first level is always kept."""
        problem, batch, start = self.problem, self.batch, self.start[which]
        if not self.under:
            return np.ones(len(which), dtype=bool)
        exempt = is_coarse_and_curved(problem, sums, start, typical)
        above_floor = energy(correction, sums.gram) > self.errors.floor * sums.mass
        misfit = self.penalties.mean_misfit(batch.patches[which], start)
        violates = misfit > self.errors.times_variance(tuning.VIOLATED)
        return has_enough_samples(problem, sums) & ((significant | exempt) & above_floor | violates)

    def _cross_validate(
        self, which: Ints, sums: PatchSums, fits: Floats, taken: Floats
    ) -> tuple[Floats, Bools]:
        """h of (18), from the noise that the fits have `taken`, and whether they gained much."""
        before = sums.misfit(self.fits[which]) / (1 - self.absorbed[which]) ** 2
        least = ROUNDING * sums.squares
        absorbed = np.minimum(taken / np.maximum(before, least + 1e-300), tuning.MOST_ABSORBED)
        gained = sums.misfit(fits) < tuning.PASS_GAIN * (1 - absorbed) ** 2 * before
        return absorbed, gained & (absorbed < tuning.MOST_ABSORBED) & (before > least)

    def _finish(self, which: Ints, trials: list[_Trial], noise: Floats) -> _Kept:
        """Shrinks the folds' noise along with the values, and applies the conditions."""
        batch, patches = self.batch, self.batch.patches[which]
        modes = Modes.stack([trial.modes for trial in trials])
        moments = np.array([trial.moments for trial in trials])
        gram = batch.reference.basis.gram(moments)
        start = np.concatenate([self.start[which], noise], axis=1)
        start = start.reshape(len(which), 1 + FOLDS, self.problem.components, -1)
        correction = self._shrink(trials, modes, gram, start)
        change = modes.coefficients(correction.amplitudes)
        removed = undetermined_part(self.problem, batch.lattice, correction, start, change)
        fits = start + change - removed
        slopes = correction.slope_tensors(batch.lattice)
        if self.problem.conditions:
            self._obey(patches, fits, correction, slopes, moments)
        lengths = half_wavelengths(batch.lattice, correction, slopes, self.errors)
        misfit = self.penalties.mean_misfit(patches, fits[:, 0])
        demands, tails = demands_of(
            self.problem,
            batch.lattice,
            correction,
            fits[:, 0] - start[:, 0],
            removed[:, 0],
            slopes,
            misfit,
            self.errors,
            not self.under,
        )
        fits = fits.reshape(len(fits), -1, fits.shape[-1])
        return _Kept(patches, fits, batch.seen[which], lengths, demands, tails)

    def _obey(
        self, patches: Ints, fits: Floats, correction: Correction, slopes: Floats, moments: Floats
    ) -> None:
        """(26), in place."""
        modes, lattice = correction.modes, self.batch.lattice
        half_widths = lattice.axes * lattice.widths[:, None] / 2
        steepness = np.einsum("pmab,ab->pm", slopes, half_widths.T @ half_widths)
        freedom = modes.hidden_freedom(steepness, moments[:, 0])
        for few in spans(len(patches), CONSTRAINED):
            spreads = modes.of(few).spread(correction.gains[few], freedom[few])
            fits[few] = self.penalties.soften(patches[few], fits[few], spreads, moments[few])

    def _shrink(
        self, trials: list[_Trial], modes: Modes, gram: Floats, start: Floats
    ) -> Correction:
        """(21) and (22), for `start` (1 + folds, c, terms)."""
        residual = np.array([trial.amplitudes for trial in trials])
        variances = fold_inner(residual[:, 1:], residual[:, 1:])
        inherited = modes.amplitudes_of(start)
        residual[:, 1:] -= inherited[:, 1:]  # what the start holds of each fold's noise
        averages = start @ (gram[:, :, :1] / gram[:, :1, :1])[:, None]
        inherited -= modes.amplitudes_of(averages)
        shrinkage = Shrinkage(modes, self.problem.smoothing)
        is_tied = self.problem.conditions.form is not None
        amplitudes, gains = shrinkage.correction(residual, inherited, variances, is_tied)
        return Correction(modes, gram, amplitudes, gains, variances, shrinkage.typical(variances))
