"""Parts a periodic flow's samples into the wave and the rest.

The wave would pass for turbulence with a long memory, and hide spurious vectors. So it is found on
a first prepared cloud, and the samples without it are then prepared again, like any others.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..cloud.data import Data
from ..cloud.phases import check_phases, even_weights
from ..cloud.samples import Samples
from ..constraints.kinds import Constraint
from ..numerics.arrays import Floats
from ..parallel.team import Team, spans
from ..wording import option
from .harmonics import Backfit, Harmonics
from .mean import fit_mean
from .prepared import Options, PreparedCloud, prepare_cloud
from .residuals import residuals

CHUNK = 65536


def without_wave(
    samples: Samples, options: Options, constraints: Sequence[Constraint], team: Team
) -> tuple[PreparedCloud, Data, Harmonics]:
    """The cloud, its velocities less the wave, and that wave."""
    phase = samples.phase
    assert phase is not None
    texts = check_phases(phase, team)
    samples = replace(samples, weights=even_weights(phase, samples.weights, team))
    with team.stage(0, 0.2, "Fitting a first mean"):
        cloud = prepare_cloud(samples, options, True, team)
        cloud, data, fit = fit_mean(cloud, cloud.data_of(samples.values), constraints)
    with team.stage(0.2, 0.95, "Finding the harmonics"):
        backfit = Backfit(
            cloud.keeping_resolution(), data, data.arrange(phase[:, None], team)[0], constraints
        )
        wave = backfit.converge(data.values - residuals(data, fit.layers, team))
    texts += _doubts(backfit)
    del backfit, data, fit
    waves = np.empty_like(samples.values)

    def evaluate(part: slice) -> None:
        waves[part] = wave.at(cloud.frame.to_local(samples.points[part]), phase[part]).T

    team.run(evaluate, spans(len(waves), CHUNK))
    with team.stage(0.95, 1, "Sorting the samples"):
        cloud = prepare_cloud(samples, options, True, team, waves)
    cloud = cloud.noting(*texts, harmonics=tuple(sorted(wave.numbers)))
    return cloud, cloud.data_of(samples.values - waves), wave


def final_wave(
    cloud: PreparedCloud,
    fluctuations: Data,
    phase: Floats,
    wave: Harmonics,
    constraints: Sequence[Constraint],
    unbiased: bool,
) -> tuple[Harmonics, Data]:
    """Fitted again with the mean's folds and inliers, and the turbulence that it leaves."""
    backfit = Backfit(cloud.keeping_resolution(), fluctuations, phase, constraints)
    wave = backfit.resume(wave, unbiased)
    return wave, replace(fluctuations, values=backfit.left + backfit.absorbed)


def _doubts(backfit: Backfit) -> list[str]:
    texts = []
    if backfit.is_silent:
        texts.append(
            f"No wave was found: check {option('phase')} or {option('period')}, and its unit. No "
            "harmonic stands out of the turbulence."
        )
    if backfit.inseparable:
        texts.append(
            f"The phases are too few for the wave: measure at more. Harmonic "
            f"{backfit.inseparable} cannot be told from the others, and counts as turbulence."
        )
    if not backfit.has_settled:
        texts.append(
            "The wave did not settle: in some places the samples may lack a part of the cycle. "
            "Some of it may count as mean flow or as turbulence."
        )
    return texts
