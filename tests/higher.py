"""Flows with known higher moments, scalar fluxes and waves."""

import numpy as np

import rbfcore
from tests.flows import box, differences

in_the_layer = box([0, -0.5, -0.25], [2, 0.5, 0.25])


def _layer(x):
    """The mean speed, the rms, and b in u' ∝ z + b (z² - 1)."""
    eta = x[:, 1] / (0.12 + 0.04 * x[:, 0])
    rms = 0.02 + 0.16 * np.exp(-(eta**2) / 2)
    return 1 + 0.5 * np.tanh(eta), rms, -0.25 * eta * np.exp(-(eta**2) / 6)


def layer_samples(count, seed=0, skewed=True):
    rng = np.random.default_rng(seed)
    x, z = in_the_layer(rng, count), rng.standard_normal((count, 3))
    speed, rms, b = _layer(x)
    if skewed:
        z[:, 0] = (z[:, 0] + b * (z[:, 0] ** 2 - 1)) / np.sqrt(1 + 2 * b**2)
    return x, np.outer(speed, [1, 0, 0]) + rms[:, None] * z


def layer_moments(x):
    """⟨u'³⟩, the skewness and the flatness of the first component."""
    _, rms, b = _layer(x)
    skewness = (6 * b + 8 * b**3) / (1 + 2 * b**2) ** 1.5
    return skewness * rms**3, skewness, (3 + 60 * b**2 + 60 * b**4) / (1 + 2 * b**2) ** 2


def _heat(x):
    """A warm stream beside a cold one: the mean, the rms, and the correlations with u, v and w."""
    eta = (x[:, 1] - 0.03) / (0.15 + 0.05 * x[:, 0])
    bump = np.exp(-(eta**2) / 2)
    return 300 + 5 * np.tanh(eta), 0.2 + 1.5 * bump, np.outer(bump, [0.5, -0.45, 0])


def heated_samples(count, seed=0):
    """The Gaussian layer, and the temperature of its particles."""
    x, velocity = layer_samples(count, seed, skewed=False)
    (speed, rms, _), (mean, spread, correlations) = _layer(x), _heat(x)
    z = (velocity - np.outer(speed, [1, 0, 0])) / rms[:, None]
    own = np.sqrt(1 - (correlations**2).sum(axis=1))
    own *= np.random.default_rng(seed + 100).standard_normal(count)
    return x, velocity, mean + spread * ((correlations * z).sum(axis=1) + own)


def heat_statistics(x):
    """The mean, the variance and the flux."""
    mean, spread, correlations = _heat(x)
    return mean, spread**2, (spread * _layer(x)[1])[:, None] * correlations


def binned_flux(points, velocity, heat, places, diameter):
    """Bins take at most three components, so the heat stands in for w, which carries none."""
    columns = np.column_stack([velocity[:, :2], heat])
    stress = rbfcore.bin_statistics(points, columns, places, diameter).stress
    return np.column_stack([stress[:, [5, 4]], np.zeros(len(places))])


def in_the_plume(rng, count):
    return rng.uniform([0, -1], [2, 1], (count, 2))


def _plume(x):
    """The rms, and the share of the time for which the flow is turbulent."""
    across = (x[:, 1] - 0.2 * x[:, 0] + 0.2) / (0.15 + 0.1 * x[:, 0])
    return 0.05 + 0.3 * np.exp(-(across**2) / 2), 0.4 + 0.6 * np.exp(-(across**2))


def plume_samples(count, seed=0):
    """Intermittent, with one-sided bursts in both components."""
    rng = np.random.default_rng(seed)
    x = in_the_plume(rng, count)
    rms, share = _plume(x)
    bursts = (rng.gamma(8, size=(count, 2)) - 8) / np.sqrt(8) * (rng.random(count) < share)[:, None]
    return x, np.outer(rms, [3, 0]) + (rms / np.sqrt(share))[:, None] * bursts


def plume_moments(x):
    rms, share = _plume(x)
    skewness = np.sqrt(0.5 / share)
    return skewness * rms**3, skewness, 3.75 / share


in_the_street = box([0, -0.5], [3, 0.5])


def street_mean(x):
    return np.outer(1 - 0.5 * np.exp(-((x[:, 1] / 0.2) ** 2)), [1, 0])


def street_wave(x, phase):
    def stream(x):
        angle, y = 2 * np.pi * x[:, 0] / 0.8 - phase, x[:, 1]
        size = 0.06 * np.tanh(2 * x[:, 0]) * np.exp(-x[:, 0] / 4 - (y / 0.2) ** 2)
        return size * (np.cos(angle) + 2 * y * np.cos(2 * angle))

    return differences(stream, x)[:, ::-1] * [1, -1]


def street_stress(x):
    return np.outer((0.03 + 0.12 * np.exp(-((x[:, 1] / 0.25) ** 2))) ** 2, [1, 1, 0])


def street_samples(count, seed=0, phases=None):
    """A vortex street. `phases` draws them for given places, if they are not uniform."""
    rng = np.random.default_rng(seed)
    x = in_the_street(rng, count)
    phase = rng.uniform(0, 2 * np.pi, count) if phases is None else phases(rng, x)
    noise = np.sqrt(street_stress(x)[:, :2]) * rng.standard_normal(x.shape)
    return x, street_mean(x) + street_wave(x, phase) + noise, phase


def pulse_wave(x, phase):
    """A sharp pulse that travels down a duct, in 3D. It had no part in the tuning."""
    pulse = np.exp(3 * (np.cos(phase - 2 * x[:, 0]) - 1)) - np.i0(3) / np.exp(3)
    return np.outer(pulse * (1 - x[:, 1] ** 4) * (1 - x[:, 2] ** 4), [1, 0, 0])


in_the_duct = box([0, -1, -1], [3, 1, 1])


def pulse_samples(count, seed=0):
    rng = np.random.default_rng(seed)
    x, phase = in_the_duct(rng, count), rng.uniform(0, 2 * np.pi, count)
    return x, [0.3, 0, 0] + pulse_wave(x, phase) + 0.1 * rng.standard_normal(x.shape), phase
