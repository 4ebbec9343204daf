"""The tests (19, 20) that a patch must pass. Arrays have the patch as their first axis."""

import numpy as np

from ...cloud.folds import self_normalised
from ...numerics.arrays import Bools, Floats
from ...numerics.polynomials import Polynomials
from . import tuning
from .indicators import tail_energy
from .patch_sums import PatchSums
from .problem import Problem


def folds_agree(problem: Problem, sums: PatchSums, amplitudes: Floats, gains: Floats) -> Bools:
    """In some combination of components. A smoothing under 1 lowers the bar."""
    reachable = tuning.REACHABLE_AGREEMENT * most_agreement(problem.fold_weights)
    needed = min(tuning.AGREEMENT, reachable) * np.sqrt(min(problem.smoothing, 1))
    return (agreement(amplitudes, sums.fold_shares, gains) > needed).any(axis=1)


def agreement(amplitudes: Floats, fold_shares: Floats, gains: Floats) -> Floats:
    """(c,): the self-normalised U-statistic (19), from amplitudes (1 + folds, c, modes).

    It sums the products between different folds and takes its scale from those same products.
    So a few wild samples or long tracks, which excite many modes at once, do not fool it.
    """
    freedom = np.sqrt(np.maximum(1 - (fold_shares**2).sum(axis=1), 0))
    by_fold = amplitudes[:, 1:] * freedom[:, None, None, None]  # undoes (6)
    by_fold += fold_shares[:, :, None, None] * amplitudes[:, :1]
    by_fold = by_fold.swapaxes(1, 2)
    return self_normalised((by_fold * gains[:, :, None]) @ by_fold.swapaxes(2, 3))


def most_agreement(fold_weights: Floats) -> float:
    """Of folds that agree fully. With few groups, it is under the usual bar."""
    return float(self_normalised(np.outer(fold_weights, fold_weights)))


def has_enough_samples(problem: Problem, sums: PatchSums) -> Bools:
    """Only a question where the folds understate the noise."""
    return sums.mass > tuning.PATCH_SAMPLES * (problem.data.doubt.understatement - 1)


def is_coarse_and_curved(problem: Problem, sums: PatchSums, start: Floats, noise: Floats) -> Bools:
    """Such patches need no test. `noise` is the variance in one mode."""
    is_coarse = sums.mass > tuning.COARSE_SHARE * problem.mass
    if not is_coarse.any():
        return is_coarse
    beyond_quadratic = tail_energy(Polynomials.of(len(problem.data.points), 2), start, sums.gram)
    return is_coarse & (beyond_quadratic > tuning.CURVED * problem.smoothing**2 * noise)
