"""The errors of pressure, wall shear and drag, their coverage, and the time.

Run as `python -m tests.benchmarks.pressure [case ...]`. Errors are as in `accuracy`.
"""

import warnings

import numpy as np

import rbfcore
from rbfcore import synthetic
from tests import balanced, bodies, flows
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
        loads = rbfcore.surface_loads(rbfcore.mean_pressure(fit, case.viscosity), case.wall)
        drags = np.array([*loads.surface_force[:3], loads.force.total])[:, 0]
        found = drags / [1 / 3, 2 / 3, 1, 1] / balanced.STOKES_DRAG
        show("", "drag: pressure / friction / both / balance", 100 * (found - 1))


def body(name, case, draws=8):
    """In percent of the true force, and for the moment of that times the body's size."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = [case.loads(seed) for seed in range(draws)]
    unit, size = np.linalg.norm(case.force) / 100, np.ptp(case.wall.points, axis=0).max()
    for text, forces in [
        ("momentum balance", [one.force for one in found]),
        ("surface integral", [one.surface_force for one in found]),
    ]:
        gaps = np.array([force.total - case.force for force in forces])
        errors, lengths = np.array([f.total_error for f in forces]), np.linalg.norm(gaps, axis=1)
        show(name, f"{text}: rms / worst", [_rms(lengths) / unit, lengths.max() / unit])
        show("", "in standard errors: rms / worst", [_rms(gaps / errors), abs(gaps / errors).max()])
    gaps = np.array([one.moment.total[2] - case.moment[2] for one in found])
    ratios = gaps / [one.moment.total_error[2] for one in found]
    show("", "moment: rms / in standard errors", [_rms(gaps) / unit / size, _rms(ratios)])


def _rms(values):
    return np.sqrt(np.mean(np.square(values)))


def square():
    for gap in (0.03, 0.1, 0.2):
        body(f"Square cylinder, gap {gap}", bodies.square(gap))


def other_bodies():
    body("Cylinder", bodies.cylinder())
    body("Aerofoil", bodies.aerofoil())
    body("Aerofoil that is no wall", bodies.aerofoil(is_known=False))
    body("One of two cylinders", bodies.two_cylinders())
    body("Stokes sphere", bodies.stokes_sphere(), 3)
    body("Sphere in a straining flow", bodies.strained_sphere(), 3)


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
    "square": square,
    "bodies": other_bodies,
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
