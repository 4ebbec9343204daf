"""The fit on random clouds, beside an average of neighbours; and on the named awkward clouds.

Run as `python -m tests.benchmarks.clouds [case ...]`. The thousand random ones had no part in the
tuning, and take about ten minutes.
"""

import os
from multiprocessing import Pool

import numpy as np

import rbfcore
from tests import awkward, clouds, datasets, flows
from tests.benchmarks.accuracy import run, show

SEEDS = range(1000, 2000)


def scored(seed):
    return clouds.score(clouds.draw(seed), workers=1)


def random():
    with Pool(os.cpu_count()) as pool:
        scores = pool.map(scored, SEEDS, 1)
    for one in scores:
        if one.is_worse(0) or one.is_worse(1) or one.kept < clouds.LEAST_KEPT:
            show(one.name, "rms of mean / stress; worst; kept", [*one.rms, *one.worst, one.kept])
    worse = [100 * np.mean([one.is_worse(field) for one in scores]) for field in (0, 1)]
    show("Random clouds: mean / stress", "% of them worse than the neighbours", worse)
    for name in ("rms", "worst"):
        ratios = np.median([getattr(one, name) for one in scores], axis=0)
        show("", f"median {name} error over the neighbours'", ratios)
    show("", "least % of the samples kept", [100 * min(one.kept for one in scores)])
    show(
        "", "% of true means within 2 standard errors", [np.mean([100 * s.covered for s in scores])]
    )


def planes():
    for levels in ([0, 0.2], [0, 0.2, 0.4], [0, 0.2, 0.4, 0.6], [0, 0.1, 0.45, 0.5, 0.8]):
        stats = rbfcore.fit_statistics(*awkward.on_planes(levels))
        x = np.random.default_rng(1).uniform(0, [6, 6, levels[-1]], (5000, 3))
        x = x[stats.covers(x)]
        found, truth = rbfcore.mean_pressure(stats, 1e-6)(x), awkward.vortices_pressure(x)
        errors = stats.mean(x) - awkward.vortices(x), stats.mean.gradient(x)[:, :, 2]
        figures = [np.sqrt(np.mean(e**2)) for e in errors]
        figures.append(flows.error(found - np.nanmean(found), truth - truth.mean()))
        show(f"Planes at {levels}", "rms of U / of ∂U/∂z; pressure", figures)


def rim():
    for dimension in (2, 3):
        worst = [awkward.worst_on_rim(dimension, seed) for seed in range(10, 16)]
        show(f"Gaussian rim in {dimension}D", "worst valid error in each draw", worst)


def orifice():
    points, velocity, tracks, _ = datasets.orifice()
    options = {"groups": tracks, "reject": True, "constraints": rbfcore.DivergenceFree()}
    shares = awkward.backflow(rbfcore.fit_statistics(points, velocity, **options))
    show("Orifice, y = 27 to 37 mm", "% of the valid section that flows backwards", 100 * shares)


def edge():
    for reject in (False, True):
        fits = (rbfcore.fit(*awkward.intermittent_edge(s), reject=reject) for s in range(8))
        ratios = np.array(list(map(awkward.edge_means, fits)))
        case = f"Intermittent edge at 0.19 / 0.11 / 0.05, reject={reject}"
        show(
            case,
            "% off: average, then worst draw",
            100 * (np.r_[ratios.mean(0), ratios.min(0)] - 1),
        )


def wall():
    ratios = [awkward.channel_with_wall(seed)[1] for seed in range(6)]
    show("Channel with its wall, 30,000", "uu at y+ = 1 over the truth", ratios)


CASES = {case.__name__: case for case in (random, planes, rim, orifice, edge, wall)}

if __name__ == "__main__":
    run(CASES)
