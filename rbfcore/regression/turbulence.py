"""All the regressions of `fit_statistics`, in their order."""

import itertools
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np

from ..cloud.data import Data
from ..cloud.noise import noise_shares
from ..cloud.samples import Samples
from ..cloud.spectrum import is_uneven
from ..constraints.kinds import Constraint, StressWall, Wall
from ..numerics.arrays import Floats
from ..parallel.team import Team
from .harmonics import Harmonics, without_own_wave
from .mean import fit_mean, with_outlier_hint
from .moments import higher_moments
from .periodic import final_wave, without_wave
from .prepared import Options, PreparedCloud, prepare_cloud
from .scalars import Carried, check_known, fit_scalar
from .solution import Solution
from .stress import binned_stress, fluctuations_of, products_of, regressed_stress


@dataclass(frozen=True)
class Wishes:
    constraints: list[Constraint]
    unbiased: bool
    positive: bool
    subtract_noise: bool
    bin_diameter: float | None
    regresses_bins: bool
    order: int
    scalars: list[str]  # the names of the samples' columns

    @property
    def walls(self) -> list[Wall]:
        """For what vanishes with the fluctuations."""
        return [wall.at_rest() for wall in self.constraints if isinstance(wall, Wall)]


@dataclass(frozen=True)
class Solutions:
    """Those of one `Statistics`."""

    mean: Solution
    stress: Solution
    cumulants: tuple[Solution, ...] = ()  # standardised, from the third up
    scalars: tuple[Carried, ...] = ()
    wave: Harmonics | None = None


def fit_turbulence(samples: Samples, options: Options, wishes: Wishes, team: Team) -> Solutions:
    """Each step frees what the next does not need, so the caller should not keep the samples."""
    rms, phase, table, wave = samples.noise, samples.phase, samples.scalars, None
    columns = dict(zip(wishes.scalars, () if table is None else table.T, strict=True))
    for name, values in columns.items():
        check_known(name, int(team.sum(np.count_nonzero(np.isfinite(values)))))
    stages = _stages(team, wishes, phase is not None)
    with next(stages):
        if phase is None:
            cloud = prepare_cloud(samples, options, wishes.constraints, True, team)
            data = cloud.data_of(samples.values)
        else:
            cloud, data, wave = without_wave(samples, options, wishes.constraints, team)
        del samples
    with next(stages):
        found = with_outlier_hint(fit_mean(cloud, data, wishes.constraints))
    with next(stages):
        if wave is None or phase is None:
            data = fluctuations_of(found, wishes.unbiased)
        else:
            phase = found.data.arrange(phase[:, None], team)[0]
            found, wave, data = final_wave(found, phase, wave, wishes.constraints, wishes.unbiased)
        cloud = found.cloud
        if rms is not None:
            rms = data.arrange(rms, team)
            shares, warnings = noise_shares(rms, data, wishes.subtract_noise, team)
            cloud, rms = (
                cloud.noting(*warnings, noise_shares=shares),
                rms if wishes.subtract_noise else None,
            )
        mean = cloud.solution(found.fit, found.data, 1)
        del found
    fluctuations = data if columns or wishes.order > 2 else None
    with next(stages):
        if wishes.bin_diameter is None:
            data = products_of(data, rms, team)
            if phase is not None and is_uneven(data, phase, cloud.support, team):
                with team.stage(0, 0.8):
                    data = without_own_wave(cloud, data, phase, wishes.walls, "the stress")[0]
            # The paper's method sets the values alone, and its basis may not allow more.
            at_walls = wishes.walls if options.resolution else map(StressWall.of, wishes.walls)
            stress = regressed_stress(cloud, data, list(at_walls))
        else:
            walls = wishes.walls if wishes.regresses_bins else None
            stress = binned_stress(cloud, data, wishes.bin_diameter, walls)
        del data
    solutions = Solutions(mean, replace(stress, positive=wishes.positive), wave=wave)
    if fluctuations is None:
        return solutions
    return _with_more(solutions, cloud, fluctuations, rms, phase, columns, wishes, stages)


def _with_more(
    solutions: Solutions,
    cloud: PreparedCloud,
    fluctuations: Data,
    rms: Floats | None,
    phase: Floats | None,
    columns: dict[str, Floats],
    wishes: Wishes,
    stages: Iterator[AbstractContextManager[None]],
) -> Solutions:
    """The higher moments and the scalars."""
    cumulants, scalars = [], []
    if wishes.order > 2:
        with next(stages):
            like_the_stress = cloud.keeping_resolution(solutions.stress.summary)
            cumulants = higher_moments(
                like_the_stress, fluctuations, solutions.stress, rms, wishes.order
            )
    for name, column in columns.items():
        with next(stages):
            values = fluctuations.arrange(column[:, None], cloud.team)[0]
            scalars.append(
                fit_scalar(cloud, name, values, fluctuations, phase, wishes.walls, wishes.unbiased)
            )
    texts = [*cloud.summary.warnings, *(t for one in scalars for t in one.mean.summary.warnings)]
    summary = replace(solutions.mean.summary, warnings=tuple(dict.fromkeys(texts)))
    mean = replace(solutions.mean, summary=summary)
    return replace(solutions, mean=mean, cumulants=tuple(cumulants), scalars=tuple(scalars))


def _stages(
    team: Team, wishes: Wishes, is_periodic: bool
) -> Iterator[AbstractContextManager[None]]:
    """Of the progress, by the time that each takes."""
    steps = [
        ("Sorting the samples", 3.0 if is_periodic else 0.1),
        ("Fitting the mean", 0.35),
        ("Fitting the wave", 1.0) if is_periodic else ("Subtracting the mean", 0.1),
        ("Fitting the stress", 0.45),
        *[("Fitting the higher moments", 1.3)] * (wishes.order > 2),
        *((f"Fitting {name}", 0.7) for name in wishes.scalars),
    ]
    edges = np.cumsum([0, *(time for _, time in steps)])
    for (text, _), (start, end) in zip(steps, itertools.pairwise(edges / edges[-1]), strict=True):
        yield team.stage(start, end, text)
