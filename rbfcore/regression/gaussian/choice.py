"""Chooses what a `Resolution` leaves at 0, by the error on held-out folds.

This is coordinate descent: one setting is stepped for as long as the error falls, then the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ...cloud.data import Data
from ...cloud.folds import FOLDS
from ...cloud.frame import Frame
from ...constraints.conditions import Conditions
from ...errors import InputError
from ...numerics.arrays import Bools, Floats
from ...numerics.cells import even_side
from ...parallel.team import Team
from ...resolution import Resolution
from ..layers import evaluate, value_columns
from .layout import lay_out, patch_counts, patch_radius
from .regression import EmptyPatch, GaussianRegression

HELD_OUT = 4  # one fold in so many
# Where the search starts, by dimension: the samples and the Gaussians for each patch. More
# Gaussians than these change nothing, as the ridge leaves fewer modes.
SAMPLES = {1: 100, 2: 500, 3: 4000}
BASES = {1: 20, 2: 60, 3: 200}
WIDTH = 1.4  # a Gaussian's radius over a patch's. The paper has 0.94; wider ones are quicker to fit
GAIN = 1e-4  # of the held-out error: a step that gains less is not taken
MOST_TERMS = 500  # in a patch, or a trial would take many times as long as the others
MOST_REFUSALS = 8  # steps to look for any setting that can be fitted
TRIAL_SHARE = 0.12  # of what is left of the progress, as the number of trials is not known


@dataclass(frozen=True)
class Trial:
    """In terms that can change one at a time."""

    counts: tuple[int, ...]  # of patches
    width: float
    bases: float  # for each patch


Step = Callable[[Trial], Trial]


def choose_resolution(
    wish: Resolution, data: Data, box: Floats, frame: Frame, team: Team
) -> Resolution:
    """`wish` with no 0 left in it. `box` is the cloud's, in local coordinates."""
    if wish.is_complete:
        return wish
    search = _Search(wish, data, box, frame, team)
    axes = [axis for axis, count in enumerate(patch_counts(wish, frame)) if count == 0]
    sizes = [[_recount(axes, 2**-0.5), _recount(axes, 2**0.5)]] * (len(axes) > 1)
    shapes = [[_recount([axis], 0.8), _recount([axis], 1.2)] for axis in axes]
    widths = [[_widen(2**0.5), _widen(2**-0.5)]] * (wish.radius == 0)
    thinner = [[lambda trial: replace(trial, bases=trial.bases / 4)]] * (wish.bases == 0)
    best = search.start()
    for directions in [*sizes, *shapes, *widths, *thinner]:
        best = search.descend(best, directions)
    if not np.isfinite(search.error(best)):
        raise search.refusals[0]
    return search.resolution(best)


def _recount(axes: list[int], factor: float) -> Step:
    def scaled(count: int) -> int:
        rounded = round(count * factor)
        return max(rounded, count + 1) if factor > 1 else max(min(rounded, count - 1), 1)

    return lambda trial: replace(
        trial, counts=tuple(scaled(n) if a in axes else n for a, n in enumerate(trial.counts))
    )


def _widen(factor: float) -> Step:
    return lambda trial: replace(trial, width=trial.width * factor)


class _Search:
    def __init__(self, wish: Resolution, data: Data, box: Floats, frame: Frame, team: Team) -> None:
        self._wish, self._box, self._frame, self._team = wish, box, frame, team
        self._sides = frame.scale * (box[1] - box[0])
        self._errors: dict[Resolution, float] = {}
        self._most_terms = np.inf  # until one trial has been fitted
        self.refusals: list[InputError] = []
        held = _held_out(data, team)
        self._train, self._test = (data.select(np.flatnonzero(rows)) for rows in (~held, held))

    def start(self) -> Trial:
        wish, sides, dimension = self._wish, self._sides, len(self._sides)
        cells = int(self._team.sum(len(self._train) + len(self._test))) / SAMPLES[dimension]
        side = even_side(sides, max(cells, 1))
        if wish.radius:
            side = wish.radius / WIDTH / patch_radius(np.ones(dimension), wish.overlap)
        given = zip(patch_counts(wish, self._frame), sides, strict=True)
        counts = tuple(count or max(round(length / side), 1) for count, length in given)
        return Trial(counts, WIDTH, BASES[dimension])

    def descend(self, start: Trial, directions: list[Step]) -> Trial:
        """Along the first direction in which the error falls."""
        best = start
        for step in directions:
            trial = step(start)
            for _ in range(MOST_REFUSALS if np.isinf(self.error(best)) else 0):
                trial = trial if np.isfinite(self.error(trial)) else step(trial)
            while self.error(trial) < (1 - GAIN) * self.error(best):
                best, trial = trial, step(trial)
            if best != start:
                break
        return best

    def resolution(self, trial: Trial) -> Resolution:
        wish, frame = self._wish, self._frame
        radius = trial.width * patch_radius(self._sides / trial.counts, wish.overlap)
        along = dict(zip(np.abs(frame.axes).argmax(axis=1).tolist(), trial.counts, strict=True))
        return replace(
            wish,
            radius=wish.radius or float(f"{radius:.3g}"),  # so that it can be typed in again
            bases=wish.bases or max(round(trial.bases * prod(trial.counts)), 1),
            patches=tuple(along.get(axis, 1) for axis in range(frame.axes.shape[1])),
        )

    def error(self, trial: Trial) -> float:
        """Infinite where it cannot be fitted, or only slowly."""
        resolution, team = self.resolution(trial), self._team
        if resolution not in self._errors:
            left = (1 - TRIAL_SHARE) ** len(self._errors)
            with team.stage(1 - left, 1 - left * (1 - TRIAL_SHARE)):
                regression = self._regression(resolution)
                self._errors[resolution] = self._misfit(regression) if regression else np.inf
        return self._errors[resolution]

    def _regression(self, resolution: Resolution) -> GaussianRegression | None:
        train, team, terms, refusal = self._train, self._team, 0.0, None
        try:
            terms = lay_out(resolution, self._frame, self._box, max(len(train.values), 6)).terms
        except InputError as error:
            refusal = error
        # Machines differ in memory, so one rank alone may refuse.
        refusals = [error for error in team.gather(refusal) if error is not None]
        self.refusals += refusals
        if refusals or terms > self._most_terms:
            return None
        try:
            with team.stage(0, 0.2):
                regression = GaussianRegression(train, self._box, self._frame, resolution, team)
        except EmptyPatch as error:
            self.refusals.append(error)
            return None
        self._most_terms = min(self._most_terms, max(terms, MOST_TERMS))
        return regression

    def _misfit(self, regression: GaussianRegression) -> float:
        """Σ w |y - fit|² over the held-out samples. Where no patch reaches, the fit counts as 0."""
        test, team = self._test, self._team
        with team.stage(0.2, 0.8):
            layers = regression.fit(self._train, Conditions.none(len(self._sides))).layers

        def squares(part: slice) -> float:
            fitted = evaluate(layers, test.points[:, part], value_columns(len(test.values)))[0]
            misfit = ((test.values[:, part] - np.nan_to_num(fitted)) ** 2).sum(axis=0)
            return float(misfit.sum() if test.weights is None else misfit @ test.weights[part])

        with team.stage(0.8, 1):
            return float(team.sum(float(sum(team.run(squares, test.chunks())))))


def _held_out(data: Data, team: Team) -> Bools:
    """Whole folds, so that no track or eddy is on both sides."""
    filled = np.flatnonzero(team.sum(np.bincount(data.folds, minlength=FOLDS)))
    return np.isin(data.folds, filled[::HELD_OUT])
