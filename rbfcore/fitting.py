"""`fit`, and the steps that it shares with `fit_statistics`."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .automatic.cascade import Runaway
from .automatic.regression import AutomaticRegression
from .balls import find_support
from .cloud.grouping import unresolved
from .cloud.leftover import doubt_resolution
from .cloud.prepared import prepare_cloud
from .cloud.record import judge_record
from .constraints import Constraint, Wall
from .engine.conditions import Unsatisfiable
from .engine.data import Data
from .engine.layers import Fit, evaluate, value_columns
from .errors import InputError
from .field import Field, Summary
from .manual.choice import choose_resolution
from .manual.regression import ManualRegression
from .outliers import find_inliers
from .resolution import Resolution, require_number
from .samples import Samples, check_samples, format_point
from .support import Support
from .team import Progress, Team
from .translate import Translator, check_constraints
from .walls.wetting import mask_behind_walls
from .wording import option, setting

REJECTION_ROUNDS = 4
CHOICE_SHARE = 0.85  # of the progress of a regression: the choice takes several fits
# Shared eddies put the noise into the same few smooth modes as the flow, and the choice of patches
# then follows it more often. Without this, two standard errors hold the Eddies' mean 9 times in 10.
SHARED_EDDIES_FACTOR = 1.15


def fit(
    points: ArrayLike,
    values: ArrayLike,
    *,
    resolution: Resolution | None = None,
    constraints: Constraint | Iterable[Constraint] | None = (),
    groups: ArrayLike | None = None,
    frames: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    smoothing: float = 1.0,
    reject: bool | None = False,
    progress: Progress | None = None,
    workers: int | None = None,
    comm: Any = None,
) -> Field:
    """The local mean of `values` (n,) or (n, c) at `points` (n, d), for d of 1, 2 or 3.

    The components of `values` should share a unit. `fit_statistics` describes the keywords.
    """
    with Team(workers, comm, progress) as team:
        options = Options(resolution, check_constraints(constraints), smoothing, reject)
        samples = check_samples(
            points, values, groups=groups, frames=frames, weights=weights, team=team, name="values"
        )
        cloud = Fitter(samples, options, team, is_velocity=np.ndim(values) > 1)
        with team.stage(0.1, 1, "Fitting"):
            fitted = cloud.fit_mean()
        units = np.full(len(cloud.data.values), cloud.data.unit)
        field = cloud.field(fitted, units, "scalar" if np.ndim(values) == 1 else "vector")
    announce(field.summary, team)
    return field


def announce(summary: Summary, team: Team) -> None:
    """Warns the caller of a public function, on the first rank."""
    for text in summary.warnings if team.rank == 0 else ():
        warnings.warn(text, stacklevel=3)


@dataclass(frozen=True)
class Options:
    resolution: Resolution | None
    constraints: list[Constraint]
    smoothing: float
    reject: bool | None

    def __post_init__(self) -> None:
        if not isinstance(self.resolution, Resolution | None):
            raise InputError(
                f"resolution is {self.resolution!r}: give rbfcore.Resolution(radius, bases, "
                "patches), or None to find it from the data."
            )
        if self.reject not in (True, False, None):
            raise InputError(f"reject is {self.reject!r}: give True or False.")
        require_number(self.smoothing, "smoothing", 0.0999, 100, "a number from 0.1 to 100")
        if self.resolution is not None and self.smoothing != 1:
            raise InputError(
                f"{option('smoothing')} only steers automatic resolution: leave it at 1, not "
                f"{self.smoothing}, or give {setting('resolution', None)}."
            )


class Fitter:
    """One cloud, made ready for its regressions."""

    data: Data
    support: Support

    def __init__(
        self, samples: Samples, options: Options, team: Team, is_velocity: bool = True
    ) -> None:
        self.options, self.team = options, team
        with team.stage(0, 0.1, "Sorting the samples"):
            self._cloud, data = prepare_cloud(samples, is_velocity, bool(options.reject), team)
            self.frame, self.summary = self._cloud.frame, self._cloud.summary
            self.box = data.extent(np.eye(len(data.points)), team)
            self._regression: AutomaticRegression | ManualRegression | None = None
            self._use(data)
        self._error_factor = 1.0

    def fit_mean(self) -> Fit:
        """Also completes the summary, the mask and the allowance in the error bars."""
        with self.team.stage(self.settle_resolution(self.data), 1):
            fitted = self._fit_warily()
        cloud, options = self._cloud, self.options
        columns = value_columns(len(self.data.values))

        def mean(points: Floats) -> Floats:
            return evaluate(fitted.layers, points.T, columns)[0].T * self.data.unit

        record = judge_record(cloud.survey, cloud.grouping, mean, self.team)
        doubts = doubt_resolution(cloud, self.summary.resolution, options.smoothing, mean)
        # After the fit, which has checked the walls and rejected the spurious vectors.
        walls = [wall for wall in options.constraints if isinstance(wall, Wall)]
        self.support, misplaced = mask_behind_walls(
            walls, self.data, self.frame, self.support, self.team
        )
        weights, evenness = self.data.weights, 1.0
        if weights is not None:  # Kish's effective sample size
            total, squares = self.team.sum([weights.sum(), weights @ weights])
            evenness = total**2 / squares / self.summary.used
        found = *record.warnings, *doubts, *misplaced
        self.summary = replace(
            self.summary,
            grouping=cloud.grouping.words,
            correlation_time=record.correlation_time,
            effective_samples=float(
                round(min(record.effective_samples * evenness, self.summary.used))
            ),
            warnings=(*self.summary.warnings, *cloud.grouping.warnings, *found),
        )
        self._error_factor = np.sqrt(record.understatement)
        if record.shares_eddies and options.resolution is None and len(fitted.layers) > 1:
            self._error_factor *= SHARED_EDDIES_FACTOR
        return fitted

    def settle_resolution(self, data: Data) -> float:
        """Chooses for `data` what a hand-set one leaves open. Returns its share of the progress."""
        wish = self.options.resolution
        if wish is None:
            return 0.0
        share = 0.0 if wish.is_complete else CHOICE_SHARE
        with self.team.stage(0, share):
            chosen = choose_resolution(wish, data, self.box, self.frame, self.team)
        if chosen != self.summary.resolution:
            self.summary, self._regression = replace(self.summary, resolution=chosen), None
        return share

    def _fit_warily(self) -> Fit:
        """Settles any doubt about the folds."""
        data, cloud = self.data, self._cloud
        try:
            fitted = self._fit_inliers()
        except Runaway:
            self._cloud = replace(cloud, grouping=unresolved(cloud.grouping, cloud.survey))
            self._use(self._cloud.labelled(data))
            return self._fit_inliers()
        self.data = replace(self.data, is_doubtful=False)
        return fitted

    def _fit_inliers(self) -> Fit:
        """With rejection, this leaves the inliers in `data` for the fits that follow."""
        everything, team, constraints = self.data, self.team, self.options.constraints
        if not self.options.reject:
            return self.regress(self.data, constraints)
        inliers = np.ones(len(everything), dtype=bool)
        for done in range(REJECTION_ROUNDS + 1):
            with team.stage(1 - 0.6**done, 1 - 0.6 ** (done + 1)):
                fitted = self.regress(self.data, constraints)
                if done == REJECTION_ROUNDS:
                    break
                found, matters = find_inliers(everything, fitted, inliers, team)
                if not matters:
                    break
                inliers = found
                self._use(everything.select(np.flatnonzero(inliers)))
        used = int(team.sum(len(self.data)))
        rejected = self.summary.rejected + self.summary.used - used
        self.summary = replace(self.summary, used=used, rejected=rejected)
        return fitted

    def regression_for(self, data: Data) -> AutomaticRegression | ManualRegression:
        resolution = self.summary.resolution
        if resolution is None:
            return AutomaticRegression(self.options.smoothing, self.team)
        return ManualRegression(data, self.box, self.frame, resolution, self.team)

    def regress(self, data: Data, constraints: list[Constraint]) -> Fit:
        """Fits `data`, which is on this cloud's points or on others within its box."""
        shared = data.points is self.data.points
        regression = (shared and self._regression) or self.regression_for(data)
        if shared:
            self._regression = regression
        squares, count = self.team.sum([np.vdot(data.values, data.values), len(data)])
        translator = Translator(self.frame, self.box, self.support, len(data.values), data.unit)
        try:
            return regression.fit(
                data, translator.conditions(constraints, np.sqrt(squares / count))
            )
        except Unsatisfiable as failure:
            remedy = "" if self.options.resolution is None else "ask for a finer resolution, "
            raise InputError(
                f"The hard constraints cannot all hold: remove some, {remedy}or make them soft "
                f"with a weight. Those near {format_point(self.frame.to_world(failure.point))} "
                "contradict each other, or are too dense for the fit."
            ) from None

    def field(self, fitted: Fit, units: Floats, kind: str, positive: bool = False) -> Field:
        common = self._cloud.bounds, self.summary, self.frame, self.support
        fitted = replace(fitted, error_factor=fitted.error_factor * self._error_factor)
        return Field(*common, fitted, units, kind, positive, self.team.workers)

    def _use(self, data: Data) -> None:
        self.data = data
        self._regression = None
        self.support = find_support(data, self.team)
