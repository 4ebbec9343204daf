"""What the particles carry: a scalar's mean, its variance and its turbulent flux."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cloud.data import Data
from ..cloud.phases import check_phases
from ..cloud.samples import FEWEST_SAMPLES
from ..cloud.spectrum import is_uneven
from ..constraints.kinds import Constraint
from ..errors import InputError
from ..numerics.arrays import Floats
from .harmonics import without_own_wave
from .mean import Mean
from .prepared import PreparedCloud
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
    subject = f"the scalar {name!r}"
    if phase is not None:
        texts = check_phases(phase, team, f"The samples of {subject}") if missing else []
        with team.stage(0, 0.5):
            data, doubts = without_own_wave(cloud, data, phase, (), subject)
        cloud = cloud.noting(*texts, *doubts)
    with team.stage(0, 0.5):
        mean = cloud.solve(data, 0)
    own = fluctuations_of(Mean(cloud, data, mean.fit), unbiased)
    crowded = phase if phase is not None and is_uneven(own, phase, cloud.support, team) else None

    def average(other: Data, rank: int, walls: Sequence[Constraint]) -> Solution:
        products = replace(own, values=own.values * other.values, unit=own.unit * other.unit)
        if crowded is not None:
            products = without_own_wave(cloud, products, crowded, walls, subject)[0]
        return regressed_products(cloud, products, rank, walls)

    with team.stage(0.5, 0.7):
        variance = average(own, 0, ())
    with team.stage(0.7, 1):
        flux = average(velocity, 1, walls)
    return Carried(name, replace(mean, level=level), replace(variance, positive=True), flux)
