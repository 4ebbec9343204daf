"""The first regression on a cloud, which also finds out what the cloud's samples are worth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..cloud.data import Data
from ..cloud.dependence.grouping import unresolved
from ..cloud.dependence.record import judge_record
from ..cloud.extremes import outlier_warnings
from ..cloud.outliers import Screening
from ..constraints.kinds import Constraint, Wall
from ..constraints.walls.wetting import mask_behind_walls
from ..numerics.arrays import Floats
from .layers import Fit, evaluate, value_columns
from .leftover import doubt_resolution
from .multilevel import tuning
from .multilevel.anisotropy import snug_axes
from .multilevel.hierarchy import FollowsTracks
from .multilevel.monitor import WATCHED
from .prepared import Options, PreparedCloud
from .residuals import residuals

REJECTION_ROUNDS = 4
FIRST_REJECTION_SHARE = 0.2  # of the progress
ROUND_SHARE = 0.4  # of what is left of the progress, as the number of rounds is not known


class Mean(NamedTuple):
    cloud: PreparedCloud  # without the spurious vectors, masked at the walls, and judged
    data: Data  # the values on its sites
    fit: Fit
    known_residuals: Floats | None = None  # where the fit has found them on its way

    def residuals(self) -> Floats:
        if self.known_residuals is None:
            return residuals(self.data, self.fit.layers, self.cloud.team)
        return self.known_residuals


def fit_mean(cloud: PreparedCloud, data: Data, constraints: Sequence[Constraint]) -> Mean:
    try:
        mean = _resolve_and_fit(cloud, data, constraints)
    except FollowsTracks:
        grouping = unresolved(cloud.grouping, cloud.survey)
        sites, data = (replace(d, doubt=grouping.doubt) for d in (cloud.sites, data))
        mean = _resolve_and_fit(replace(cloud, sites=sites, grouping=grouping), data, constraints)
    # After the fit, which has checked the walls and rejected the spurious vectors.
    cloud = _masked(_judged(mean), [wall for wall in constraints if isinstance(wall, Wall)])
    settled = replace(cloud.sites.doubt, may_part_tracks=False)
    sites, data = (replace(d, doubt=settled) for d in (cloud.sites, mean.data))
    return mean._replace(cloud=replace(cloud, sites=sites), data=data)


def with_outlier_hint(mean: Mean) -> Mean:
    """Suggests rejection where it would change the stress much."""
    cloud = mean.cloud
    if cloud.options.reject:
        return mean
    found = mean.residuals()
    texts = outlier_warnings(mean.data, found, cloud.survey.thinned, cloud.frame, cloud.team)
    return mean._replace(cloud=cloud.noting(*texts), known_residuals=found)


def _resolve_and_fit(cloud: PreparedCloud, data: Data, constraints: Sequence[Constraint]) -> Mean:
    clean, clean_data = cloud, data
    if cloud.options.choice_share and cloud.options.reject:
        # Spurious vectors would steer the choice. Until it is made, the multilevel method fits.
        with cloud.team.stage(0, FIRST_REJECTION_SHARE):
            clean, clean_data = _fit_inliers(cloud, data, ())[:2]
    cloud = cloud.noting(resolution=clean.resolved_for(clean_data).summary.resolution)
    del clean, clean_data
    with cloud.team.stage(cloud.options.choice_share, 1):
        return _fit_inliers(cloud, data, constraints)


def _fit_inliers(cloud: PreparedCloud, data: Data, constraints: Sequence[Constraint]) -> Mean:
    """With rejection, each round judges all the samples again, by the fit of the last inliers."""
    if not cloud.options.reject:
        return _regressed(cloud, data, constraints)
    team, kept, kept_data = cloud.team, cloud, data
    screening = screening_of(cloud, data)
    for done in range(REJECTION_ROUNDS + 1):
        left = (1 - ROUND_SHARE) ** done
        with team.stage(1 - left, 1 - left * (1 - ROUND_SHARE)):
            mean = _regressed(kept, kept_data, constraints)
            if done == REJECTION_ROUNDS:
                break
            misfits = residuals(data, mean.fit.layers, team) if done else mean.residuals()
            if not screening.update(misfits):
                break
            kept = cloud.keeping(screening.inliers)
            values = data.values.compress(screening.inliers, axis=1)
            kept_data = replace(kept.sites, values=values, unit=data.unit)
    return mean


def screening_of(cloud: PreparedCloud, data: Data) -> Screening:
    """The search for spurious vectors among these values."""
    automatic = replace(cloud, options=Options()).noting(resolution=None)

    def smooth(sizes: Data) -> Floats:
        out = np.empty_like(sizes.values)
        automatic.regress(sizes, (), out)
        return out[0]

    return Screening(data, snug_axes(cloud.survey.thinned.points[:WATCHED].T), smooth, cloud.team)


def _regressed(cloud: PreparedCloud, data: Data, constraints: Sequence[Constraint]) -> Mean:
    out = np.empty_like(data.values) if cloud.summary.resolution is None else None
    return Mean(cloud, data, cloud.regress(data, constraints, out), out)


def _judged(mean: Mean) -> PreparedCloud:
    """With what the residuals say of the record and of the resolution."""
    cloud, data, fit, _ = mean

    def fitted(points: Floats) -> Floats:
        return evaluate(fit.layers, points.T, value_columns(len(data.values)))[0].T * data.unit

    record = judge_record(cloud.survey, cloud.grouping, fitted, cloud.team)
    used, evenness = cloud.summary.used, 1.0
    if data.weights is not None:  # Kish's effective sample size, (Σ w)² / Σ w²
        total, squares = cloud.team.sum([data.weights.sum(), data.weights @ data.weights])
        evenness = total**2 / squares / used
    factor = np.sqrt(record.understatement)
    if record.shares_eddies and cloud.options.resolution is None and len(fit.layers) > 1:
        factor *= tuning.SHARED_EDDIES_FACTOR
    return replace(cloud, error_factor=factor).noting(
        *cloud.grouping.warnings,
        *record.warnings,
        *doubt_resolution(cloud, fitted),
        grouping=cloud.grouping.words,
        correlation_time=record.correlation_time,
        effective_samples=float(round(min(record.effective_samples * evenness, used))),
    )


def _masked(cloud: PreparedCloud, walls: list[Wall]) -> PreparedCloud:
    support, warnings = mask_behind_walls(
        walls, cloud.sites, cloud.frame, cloud.support, cloud.team
    )
    return replace(cloud, support=support).noting(*warnings)
