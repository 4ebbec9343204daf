"""What the particles carry: a scalar's mean, its variance and its turbulent flux."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cloud.data import Data
from ..cloud.samples import FEWEST_SAMPLES
from ..constraints.kinds import Constraint
from ..errors import InputError
from ..numerics.arrays import Floats
from .harmonics import Backfit
from .mean import Mean
from .prepared import PreparedCloud
from .residuals import residuals
from .solution import Solution
from .stress import fluctuations_of, regressed_products


@dataclass(frozen=True, eq=False)
class Carried:
    name: str
    mean: Solution
    variance: Solution
    flux: Solution


def check_known(name: str, count: int) -> None:
    if count < FEWEST_SAMPLES:
        raise InputError(
            f"The scalar {name!r} has too few values: give at least {FEWEST_SAMPLES}. Only {count} "
            "of the samples that are used have a finite one."
        )


def fit_scalar(
    cloud: PreparedCloud,
    name: str,
    values: Floats,
    velocity: Data,
    phase: Floats | None,
    walls: Sequence[Constraint],
    unbiased: bool,
) -> Carried:
    """`values` (n,), the `velocity`'s fluctuations and the `phase` are on the cloud's sites.

    Samples without a value are left out, and the scalar then has a mask of its own.
    """
    team, known = cloud.team, np.isfinite(values)
    check_known(name, count := int(team.sum(np.count_nonzero(known))))
    if missing := cloud.summary.used - count:
        summary = replace(cloud.summary, used=count, dropped=cloud.summary.dropped + missing)
        cloud = replace(cloud.keeping(known), summary=summary)
        velocity, values = velocity.select(np.flatnonzero(known)), values[known]
        phase = None if phase is None else phase[known]
    # Gaussians do not add up to a constant, and 300 K is mostly one.
    level = float(team.sum(values.sum())) / count
    data = cloud.sites.scaled(values[None] - level, team)
    with team.stage(0, 0.6 if phase is not None else 0.35):
        mean = cloud.solve(data, 0)
        if phase is not None:
            backfit = Backfit(cloud, data, phase, ())
            wave = backfit.converge(data.values - residuals(data, mean.fit.layers, team))
            data = replace(data, values=data.values - wave.at(data.points, phase) / data.unit)
            mean = cloud.solve(data, 0)
    own = fluctuations_of(Mean(cloud, data, mean.fit), unbiased)
    with team.stage(0.6, 0.75):
        variance = regressed_products(
            cloud, replace(own, values=own.values**2, unit=own.unit**2), 0
        )
    with team.stage(0.75, 1):
        products = replace(own, values=own.values * velocity.values, unit=own.unit * velocity.unit)
        flux = regressed_products(cloud, products, 1, walls)
    return Carried(name, replace(mean, level=level), replace(variance, positive=True), flux)
