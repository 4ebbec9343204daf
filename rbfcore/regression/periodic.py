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
from .harmonics import Backfit, Harmonics, for_a_wave
from .mean import Mean, fit_mean, screening_of
from .prepared import Options, PreparedCloud, prepare_cloud
from .stress import fluctuations_of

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
        cloud = prepare_cloud(samples, options, constraints, True, team)
        # Until the wave is known, a sharp pulse looks like spurious vectors.
        cloud = replace(cloud, options=replace(options, reject=False))
        first = fit_mean(cloud, cloud.data_of(samples.values), constraints)
        cloud, data = first.cloud, first.data
    with team.stage(0.2, 0.6 if options.reject else 0.95, "Finding the harmonics"):
        on_sites = data.arrange(phase[:, None], team)[0]
        backfit = Backfit(cloud.keeping_resolution(), data, on_sites, constraints)
        backfit.converge(data.values - first.residuals())
    if options.reject:
        with team.stage(0.6, 0.95):
            backfit = _without_spurious(backfit)
    wave = backfit.harmonics()
    texts += [] if options.reject else _doubts(backfit)
    del backfit, data, first, on_sites
    waves = np.empty_like(samples.values)

    def evaluate(part: slice) -> None:
        waves[part] = wave.at(cloud.frame.to_local(samples.points[part]), phase[part]).T

    team.run(evaluate, spans(len(waves), CHUNK))
    with team.stage(0.95, 1, "Sorting the samples"):
        cloud = prepare_cloud(samples, options, constraints, True, team, waves)
    return cloud.noting(*texts), cloud.data_of(samples.values - waves), wave


def _without_spurious(backfit: Backfit) -> Backfit:
    """Fitted again on the inliers. The error that junk leaves in a wave would pass for memory."""
    screening = screening_of(backfit.cloud, backfit.data)
    if not screening.update(backfit.left):
        return backfit
    kept, cloud = screening.inliers, backfit.cloud.keeping(screening.inliers)
    data = backfit.data.select(np.flatnonzero(kept))
    clean = Backfit(cloud, data, backfit.phase[kept], backfit.constraints)
    clean.converge(backfit.fields[0][:, kept])
    return clean


def final_wave(
    mean: Mean, phase: Floats, wave: Harmonics, constraints: Sequence[Constraint], unbiased: bool
) -> tuple[Mean, Harmonics, Data]:
    """Fitted again with the mean's folds and inliers, and the turbulence that it leaves."""
    cloud, data = mean.cloud, fluctuations_of(mean, unbiased)
    if cloud.options.reject:  # afresh, as the spurious vectors may have hidden harmonics
        data = replace(data, values=data.values + wave.at(data.points, phase) / data.unit)
    backfit = Backfit(cloud.keeping_resolution(), data, phase, for_a_wave(constraints))
    with cloud.team.stage(0, 0.7 * bool(cloud.options.reject)):
        if cloud.options.reject:
            backfit.converge(np.zeros_like(data.values))
            cloud = cloud.noting(*_doubts(backfit))
        else:
            backfit.resume(wave)
    backfit.sweep(range(1, backfit.cycle.size), unbiased)
    # The cycle's average is Σ_j c_j ⟨ψ_j⟩, and the c_j are about equally noisy. The mean's own
    # regression is that of c_0, which is all of it only if the phases are even.
    factor = mean.fit.error_factor * float(np.linalg.norm(backfit.cycle.basis[:, 0]))
    cloud = cloud.noting(harmonics=tuple(sorted(backfit.cycle.numbers)))
    mean = Mean(cloud, mean.data, replace(mean.fit, error_factor=factor))
    return mean, backfit.harmonics(), replace(data, values=backfit.left + backfit.absorbed)


def _doubts(backfit: Backfit) -> list[str]:
    silence = (
        f"No wave was found: check {option('phase')} or {option('period')}, and its unit. No "
        "harmonic stands out of the turbulence. It takes about twenty frames to show one."
    )
    return [silence] * backfit.is_silent + backfit.doubts("the wave")
