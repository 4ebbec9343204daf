"""The errors of automatic resolution, beside the best bins and the paper's settings.

Run as `python -m tests.benchmarks.accuracy [case ...]`. Errors are relative l2 norms in percent,
and a masked or missing estimate counts as zero.
"""

import sys
import warnings
from dataclasses import astuple
from functools import partial

import numpy as np
import pytest
from scipy.spatial import Delaunay

import rbfcore
from rbfcore import synthetic
from tests import datasets, flows
from tests.benchmarks import peers

PAPER = rbfcore.Resolution(radius=30, bases=121_500, patches=(7, 5, 5))


def show(case, method, errors):
    print(f"| {case} | {method} | {' / '.join(f'{e:.3g}' for e in errors)} |", flush=True)


def masked(stats, places):
    covered = stats.covers(places)[:, None]
    return stats.mean(places) * covered, stats.stress(places) * covered


def best_bins(points, velocity, places, diameters, score):
    """Gaussian weighting, at the diameter that is best for each figure."""
    bins = (rbfcore.bin_statistics(points, velocity, places, d) for d in diameters)
    return np.min([score(b.mean, b.stress) for b in bins], axis=0)


def gradients(stats, points, velocity):
    """Of the jet's mean and stress. The bins' are differences over half a diameter."""
    places, fields = 0.9 * flows.JET.places(5000), (synthetic.jet_mean, synthetic.jet_stress)
    truths = [flows.differences(field, places, 1e-4) for field in fields]

    def of_bins(diameter):
        def both(x):
            bins = rbfcore.bin_statistics(points, velocity, x, diameter)
            return np.hstack([bins.mean, bins.stress])

        found = np.split(flows.differences(both, places, diameter / 4), [3], axis=1)
        return list(map(flows.error, found, truths))

    ours = stats.mean.gradient(places), stats.stress.gradient(places)
    show("The same: gradients of mean / stress", "automatic", map(flows.error, ours, truths))
    diameters = np.array([12, 16, 20, 26]) * (1e6 / len(points)) ** 0.15
    show("", "best bins", np.min(list(map(of_bins, diameters)), axis=0))


def jet(count):
    points, velocity = synthetic.jet_samples(count)
    places, case = synthetic.jet_grid(), f"Jet, {count:,}: mean / R_xx / R_θθ / R_xr"

    def score(mean, stress):
        return astuple(synthetic.jet_errors(places, mean, stress))

    stats = rbfcore.fit_statistics(points, velocity)
    show(case, "automatic", score(*masked(stats, places)))
    gradients(stats, points, velocity)
    stats = rbfcore.fit_statistics(points, velocity, resolution=PAPER)
    show("", "paper's settings", score(*masked(stats, places)))
    diameters = np.arange(8, 20, 2) * (1e6 / count) ** 0.18
    show("", "best bins", best_bins(points, velocity, places, diameters, score))


def chosen(count):
    """The paper's method, with the filter's default counts and with everything left open."""
    (points, velocity), places = synthetic.jet_samples(count), synthetic.jet_grid()
    for wish in (rbfcore.Resolution(0, 10_000, 5), rbfcore.Resolution()):
        seconds, stats = peers.timed(
            partial(rbfcore.fit_statistics, points, velocity, resolution=wish)
        )
        found = [astuple(field.summary.resolution)[:3] for field in (stats.mean, stats.stress)]
        errors = astuple(synthetic.jet_errors(places, *masked(stats, places)))
        show(f"Jet, {count:,}", f"chosen {found}, {seconds:.3g} s", errors)


def gaussian_flow(name, flow, count, smallest):
    (points, velocity), places = flow.draw(count), flow.places(30_000)

    def score(mean, stress):
        return flow.errors(places, mean, stress)

    stats = rbfcore.fit_statistics(points, velocity)
    show(f"{name}, {count:,}: mean / stress", "automatic", score(*masked(stats, places)))
    diameters = smallest * 1.25 ** np.arange(10)
    show("", "best bins", best_bins(points, velocity, places, diameters, score))


def orifice():
    (points, velocity, tracks), (places, held_out) = datasets.orifice_split()
    mean = rbfcore.fit(points, velocity, groups=tracks)
    found = mean(places) * mean.covers(places)[:, None]
    show("Orifice: held-out velocity", "automatic", [flows.error(found, held_out)])
    diameters = [4e-4, 5e-4, 6e-4, 8e-4, 1e-3]
    score = lambda mean, _: [flows.error(mean, held_out)]  # noqa: E731
    show("", "best bins", best_bins(points, velocity, places, diameters, score))


def knot():
    """The flow rate through the orifice's channel at its knot of false tracks, beside the rest."""
    points, velocity, tracks, _ = datasets.orifice()
    clean = (abs(points[:, 1] - 0.034) < 0.002) & (velocity[:, 1] > 0.03)
    section = np.mgrid[0.007:0.011:4e-5, 0.008:0.0125:4e-5].reshape(2, -1).T
    section = section[Delaunay(points[clean][:, ::2]).find_simplex(section) >= 0]
    stations = 0.03 + 1e-3 * np.array([-1, -0.5, -0.25, 0, 0.25, 0.5, 1, -3, -2, 2, 3, 4, 5, 6])
    for reject in (False, True):
        mean = rbfcore.fit(points, velocity, groups=tracks, reject=reject)
        rates = [mean(np.insert(section, 1, y, axis=1))[:, 1].sum() for y in stations]
        worst = max(100 * (rates[:7] / np.median(rates[7:]) - 1), key=abs)
        show("Orifice: flow rate at the knot", f"reject={reject}", [worst])


def cylinder():
    (points, velocity), (places, truth) = datasets.cylinder_split()

    def ours():
        known = rbfcore.Dirichlet(*datasets.cylinder_boundary())
        return rbfcore.fit(points, velocity, constraints=[known, rbfcore.DivergenceFree()])(places)

    methods = {"automatic, constrained": ours}
    if peers.has_spicy():
        methods["SPICY"] = lambda: peers.spicy_cylinder(points, velocity, places)
    for method, work in methods.items():
        seconds, found = peers.timed(work)
        errors = [*map(flows.error, found.T, truth.T), flows.error(found, truth)]
        show("Cylinder: u / v / both", f"{method}, {seconds:.3g} s", errors)


def junk():
    points, velocity = synthetic.jet_samples(1_000_000)
    places, spoiled = flows.JET.places(), velocity.copy()
    spoiled[::50] = np.random.default_rng(0).uniform(-10, 10, spoiled[::50].shape)
    energies = []
    for case, values, reject in (
        ("clean", velocity, False),
        ("clean", velocity, True),
        ("2% junk", spoiled, True),
    ):
        stats = rbfcore.fit_statistics(points, values, reject=reject)
        mean, stress = masked(stats, places)
        energies.append(stress[:, :3].sum())
        method = f"{stats.summary.rejected} rejected, variance {energies[-1] / energies[0]:.4f}"
        show(
            f"Jet, {case}, reject={reject}",
            method,
            astuple(synthetic.jet_errors(places, mean, stress)),
        )


def coverage():
    cases = (
        ("Jet", flows.JET, 100_000, 8),
        ("Taylor-Green", flows.WAVES, 20_000, 30),
        ("ABC", flows.ABC, 20_000, 12),
    )
    for name, flow, count, draws in cases:
        fits = [rbfcore.fit_statistics(*flow.draw(count, seed)) for seed in range(draws)]
        places, shares = flow.places(3000), []
        for fields in ([fit.mean for fit in fits], [fit.stress for fit in fits]):
            values = np.array([field(places) for field in fields])
            errors = np.array([field.standard_error(places) for field in fields])
            # A fit is part of the average, which draws that towards it.
            gaps = np.abs(values - values.mean(axis=0)) * np.sqrt(draws / (draws - 1))
            shares.append(100 * np.mean(gaps <= 2 * errors))
        show(
            f"{name}, {count:,}: mean / stress",
            f"% within 2 standard errors, {draws} draws",
            shares,
        )


CASES = {
    "jet": lambda: jet(1_000_000),
    "thin-jet": lambda: jet(100_000),
    "chosen": lambda: chosen(1_000_000),
    "thin-chosen": lambda: chosen(100_000),
    "channel": lambda: gaussian_flow("Channel", datasets.channel(), 300_000, 0.03),
    "orifice": orifice,
    "knot": knot,
    "cylinder": cylinder,
    "bend": lambda: gaussian_flow("Bent mixing layer", flows.BEND, 100_000, 0.06),
    "ring": lambda: gaussian_flow("Vortex ring", flows.RING, 100_000, 0.08),
    "pipe": lambda: gaussian_flow("Pipe", flows.PIPE, 100_000, 0.08),
    "eddy": lambda: gaussian_flow("Small vortex in 2D", flows.EDDY, 100_000, 0.012),
    "step": lambda: gaussian_flow("Step", datasets.step()[0], 100_000, 0.04),
    "wakes": lambda: gaussian_flow("Three wakes", flows.WAKES, 100_000, 0.005),
    "junk": junk,
    "coverage": coverage,
}


def run(cases):
    """Those that the command names, or all."""
    warnings.simplefilter("ignore", UserWarning)
    print("| Case | Method | Error, % |\n|---|---|---|")
    for name in sys.argv[1:] or cases:
        try:
            cases[name]()
        except pytest.skip.Exception as reason:
            print(f"| {name} | skipped | {reason} |")


if __name__ == "__main__":
    run(CASES)
