"""The errors of pressure, wall shear and drag, their coverage, and the time.

Run as `python -m tests.benchmarks.pressure [case ...]`. Errors are as in `accuracy`.
"""

import numpy as np

import rbfcore
from rbfcore import synthetic
from tests import balanced, flows
from tests.benchmarks import peers
from tests.benchmarks.accuracy import run, show
from tests.benchmarks.apply import peak_memory


def pressure(name, case, draws=3):
    """Returns the fits."""
    fits = [case.fit(seed) for seed in range(draws)]
    errors = [case.error(rbfcore.mean_pressure(f, case.viscosity)(case.places)) for f in fits]
    show(f"{name}: pressure", "each draw", errors)
    if isinstance(fits[0], rbfcore.Statistics):
        laminar = rbfcore.mean_pressure(fits[0].mean, case.viscosity)
        show("", "without the stress", [case.error(laminar(case.places))])
    return fits


def step(count):
    case = balanced.step(count)
    for fit in pressure(f"Step, {count:,}", case):
        show("", "x where the shear changes sign", balanced.sign_changes(fit, case))


def stokes():
    case = balanced.stokes()
    for fit in pressure("Stokes sphere", case):
        force = rbfcore.surface_loads(rbfcore.mean_pressure(fit, case.viscosity), case.wall).force
        found = np.array(force[:3])[:, 0] / [1 / 3, 2 / 3, 1] / balanced.STOKES_DRAG
        show("", "drag: pressure / friction / both", 100 * (found - 1))


def channel(lowest):
    case, x = balanced.channel(lowest), np.random.default_rng(0).random((500, 3)) * [2, 0, 1]
    for fit in pressure(f"Channel from y+ = {lowest}", case, 6):
        shear = rbfcore.wall_shear(fit, x, [0, 1, 0], case.viscosity)
        own = case.viscosity * fit.mean.gradient(x)[:, 0, 1]
        errors = 100 * (shear[:, 0].mean() - 1), flows.error(shear, 0 * x + [1, 0, 0])
        show("", "shear: average / local / the fit's slope", [*errors, 100 * (own.mean() - 1)])


def coverage(name, case, draws):
    found = [rbfcore.mean_pressure(case.fit(seed), case.viscosity) for seed in range(draws)]
    show(
        name,
        f"% of differences within 2 standard errors, {draws} draws",
        [100 * balanced.coverage(found, case.places[:2000])],
    )


def speed():
    samples = synthetic.jet_samples(1_000_000)
    fitting, stats = peers.timed(lambda: rbfcore.fit_statistics(*samples))
    seconds = peers.timed(lambda: rbfcore.mean_pressure(stats, 1e-3))[0]
    show("Jet, 1,000,000", "seconds: fit / pressure; peak GB", [fitting, seconds, peak_memory()])


CASES = {
    "speed": speed,
    "cylinder": lambda: pressure("Cylinder", balanced.cylinder()),
    "thin-step": lambda: step(100_000),
    "step": lambda: step(1_000_000),
    "stokes": stokes,
    "channel": lambda: channel(0),
    "gap": lambda: channel(5),
    "cells": lambda: pressure("Turbulent cells, 1,000,000", balanced.cells(1_000_000)),
    "swirl": lambda: pressure("Turbulent swirl, 100,000", balanced.swirl()),
    "kovasznay": lambda: pressure("Kovasznay's wake", balanced.kovasznay()),
    "coverage": lambda: coverage("Step, 100,000", balanced.step(100_000), 12),
    "coverage-3d": lambda: coverage("Turbulent swirl, 30,000", balanced.swirl(30_000), 12),
}

if __name__ == "__main__":
    run(CASES)
