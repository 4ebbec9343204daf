"""The errors of the higher moments, a scalar's flux and the wave.

Run as `python -m tests.benchmarks.further [case ...]`. Errors are as in `accuracy`.
"""

import numpy as np

import rbfcore
from tests import flows, higher
from tests.benchmarks import peers
from tests.benchmarks.accuracy import run, show
from tests.flows import error

DRAWS = 3


def places_in(region):
    return region(np.random.default_rng(999), 20_000)


def moments(name, samples, x, truths, diameters):
    def score(found):
        return [error(values[:, 0], truth) for values, truth in zip(found, truths, strict=True)]

    for seed in range(DRAWS):
        seconds, fit = peers.timed(rbfcore.fit_statistics, *samples(seed), order=4)
        found = fit.triple(x), fit.skewness(x), fit.flatness(x)
        show(f"{name}: u'³ / skewness / flatness", f"automatic, {seconds:.2g} s", score(found))
    bins = [rbfcore.bin_statistics(*samples(0), x, d, order=4) for d in diameters]
    show("", "best bins", np.min([score((b.triple, b.skewness, b.flatness)) for b in bins], 0))


def layer():
    x, diameters = places_in(higher.in_the_layer), 0.06 * 1.2 ** np.arange(7)
    moments(
        "Skewed layer",
        lambda k: higher.layer_samples(300_000, k),
        x,
        higher.layer_moments(x),
        diameters,
    )


def plume():
    x, diameters = places_in(higher.in_the_plume), 0.04 * 1.3 ** np.arange(8)
    moments(
        "Plume", lambda k: higher.plume_samples(300_000, k), x, higher.plume_moments(x), diameters
    )


def gaussian():
    for name in ("BEND", "RING", "PIPE", "WAKES"):
        flow = getattr(flows, name)
        fit, x = rbfcore.fit_statistics(*flow.draw(300_000), order=4), flow.places()
        parts = np.array_split(x[np.argsort(flow.stress(x)[:, 0])], 5)[::4]
        found = [
            value for x in parts for value in (fit.skewness(x).mean(), fit.flatness(x).mean() - 3)
        ]
        show(name.title(), "skewness / flatness - 3, in the quietest fifth and the loudest", found)


def rejection():
    """At the edge of the skewed layer, where the true flatness is highest."""
    x = places_in(higher.in_the_layer)
    x = x[higher.layer_moments(x)[2] > 5]
    points, velocity = higher.layer_samples(300_000)
    spoiled = velocity.copy()
    spoiled[::1000] = np.random.default_rng(0).uniform(-2, 2, spoiled[::1000].shape)
    show("Skewed layer: flatness", "true", [higher.layer_moments(x)[2].mean(), 3])
    for name, values in (("clean", velocity), ("0.1% junk", spoiled)):
        for reject in (False, True):
            found = rbfcore.fit_statistics(points, values, order=4, reject=reject).flatness(x)
            show("", f"{name}, reject={reject}: u / v", found.mean(axis=0)[:2])


def heat():
    x, (points, velocity, values) = places_in(higher.in_the_layer), higher.heated_samples(300_000)
    found = rbfcore.fit_statistics(points, velocity, scalars={"T": values}).scalars["T"]
    mean, variance, flux = higher.heat_statistics(x)
    errors = error(found.mean(x) - 300, mean - 300), error(found.variance(x), variance)
    show("Heated layer: mean / variance / flux", "automatic", [*errors, error(found.flux(x), flux)])
    fluxes = (
        higher.binned_flux(points, velocity, values, x, d) for d in 0.06 * 1.2 ** np.arange(7)
    )
    show("", "best bins: flux", [min(error(one, flux) for one in fluxes)])


def street(name, phases=None, draws=1):
    x = places_in(higher.in_the_street)
    at = np.linspace(0, 1000, len(x))
    truths = higher.street_wave(x, at), higher.street_stress(x), higher.street_mean(x)
    for seed in range(draws):
        points, velocity, phase = higher.street_samples(200_000, seed, phases)
        seconds, fit = peers.timed(rbfcore.fit_statistics, points, velocity, phase=phase)
        errors = map(error, (fit.coherent(x, at), fit.stress(x), fit.mean(x)), truths)
        show(f"Street, {name}: wave / stress / mean", f"{fit.coherent}, {seconds:.2g} s", errors)


def pulse():
    x, (points, velocity, phase) = places_in(higher.in_the_duct), higher.pulse_samples(200_000)
    seconds, fit = peers.timed(rbfcore.fit_statistics, points, velocity, phase=phase)
    at = np.linspace(0, 1000, len(x))
    errors = (
        error(fit.coherent(x, at), higher.pulse_wave(x, at)),
        error(fit.stress(x), flows.isotropic(0.01 + 0 * at)),
    )
    show("Pulse: wave / stress", f"{fit.coherent}, {seconds:.2g} s", errors)


CASES = {
    "layer": layer,
    "plume": plume,
    "gaussian": gaussian,
    "rejection": rejection,
    "heat": heat,
    "street": lambda: street("even phases", draws=DRAWS),
    "crowded": lambda: street("crowded phases", lambda rng, x: rng.vonmises(1, 1.5, len(x))),
    "gap": lambda: street("a quarter missing", lambda rng, x: rng.uniform(0, 1.5 * np.pi, len(x))),
    "pulse": pulse,
}

if __name__ == "__main__":
    run(CASES)
