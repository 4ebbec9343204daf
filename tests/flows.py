"""Synthetic flows with known statistics, for the tests and the benchmarks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbfcore import synthetic, tensors


@dataclass(frozen=True)
class Flow:
    """Gaussian velocities with a given mean and stress, at the places that `seed_points` draws."""

    seed_points: Callable
    mean: Callable
    stress: Callable

    def draw(self, count, seed=0):
        rng = np.random.default_rng(seed)
        points = self.seed_points(rng, count)
        return points, self.mean(points) + self.fluctuations(points, rng)

    def fluctuations(self, points, rng):
        variances, axes = np.linalg.eigh(tensors.unpack(self.stress(points)))
        amounts = np.sqrt(variances.clip(0)) * rng.standard_normal(variances.shape)
        return np.einsum("nij,nj->ni", axes, amounts)

    def places(self, count=50_000):
        return self.seed_points(np.random.default_rng(999), count)

    def errors(self, places, mean, stress):
        return error(mean, self.mean(places)), error(stress, self.stress(places))


def error(found, truth):
    """The relative l2 error in percent; a missing estimate counts as zero."""
    return 100 * np.linalg.norm(np.nan_to_num(found) - truth) / np.linalg.norm(truth)


def box(low, high):
    return lambda rng, count: rng.uniform(low, high, (count, len(low)))


def isotropic(variance, size=3):
    return variance[:, None] * tensors.pack(np.eye(size))


def _swirl(x):
    """The distance from the z axis, and the unit vectors along and around it."""
    radius = np.hypot(x[:, 0], x[:, 1])
    outward = np.column_stack([x[:, 0], x[:, 1], 0 * radius]) / radius[:, None]
    return radius, outward, np.cross([0, 0, 1], outward)


def _bend_mean(x):
    radius, _, around = _swirl(x)
    return around * (1 + 0.6 * np.tanh((radius - 1 - 0.1 * x[:, 2]) / 0.08))[:, None]


def _bend_stress(x):
    radius, outward, around = _swirl(x)
    layer = np.exp(-(((radius - 1 - 0.1 * x[:, 2]) / 0.15) ** 2))
    return isotropic(0.002 + 0.03 * layer) + 0.04 * layer[:, None] * tensors.products(
        around - 0.5 * outward
    )


def _ring(x):
    """The radial and axial distance from a vortex ring's core, and a Gaussian around it."""
    radius, outward, _ = _swirl(x)
    across, along = radius - 0.55, x[:, 2]
    return across, along, outward, np.exp(-(across**2 + along**2) / 0.18**2)


def _ring_mean(x):
    across, along, outward, core = _ring(x)
    return 10 * core[:, None] * (along[:, None] * outward - np.outer(across, [0, 0, 1]))


def abc_mean(x):
    """The Arnold-Beltrami-Childress flow, which is free of divergence."""
    return np.sin(x[:, [2, 0, 1]]) * [1.0, 0.8, 0.6] + np.cos(x[:, [1, 2, 0]]) * [0.6, 1.0, 0.8]


def abc_gradient(x):
    gradient = np.zeros((len(x), 3, 3))
    gradient[:, [0, 1, 2], [2, 0, 1]] = np.cos(x[:, [2, 0, 1]]) * [1.0, 0.8, 0.6]
    gradient[:, [0, 1, 2], [1, 2, 0]] = -np.sin(x[:, [1, 2, 0]]) * [0.6, 1.0, 0.8]
    return gradient


def _pipe_points(rng, count):
    # Thinner towards the wall, as in a real pipe.
    radius, angle = rng.uniform(0, 1, count) ** 0.65, rng.uniform(0, 2 * np.pi, count)
    return np.column_stack(
        [radius * np.cos(angle), radius * np.sin(angle), rng.uniform(0, 5, count)]
    )


def _pipe_mean(x):
    gap = 1 - _swirl(x)[0]
    return np.outer(0.7 * np.tanh(gap / 0.06) + 0.3 * gap * (2 - gap), [0, 0, 1])


def _pipe_stress(x):
    radius, outward, _ = _swirl(x)
    gap = 1 - radius
    peak = (gap / 0.08 * np.exp(1 - gap / 0.08)) ** 2
    return isotropic(0.002 * np.tanh(gap / 0.1)) + 0.02 * peak[:, None] * tensors.products(
        [0, 0, 1] + 0.2 * outward
    )


def _eddy(x):
    offset = (x - [0.62, 0.37]) / 0.02
    return offset, np.exp(-(offset**2).sum(axis=1) / 2)


def _eddy_mean(x):
    offset, core = _eddy(x)
    return np.outer(np.tanh(6 * x[:, 1]), [1, 0]) + core[:, None] * offset[:, ::-1] * [1, -1]


JET = Flow(box(*synthetic.JET_BOUNDS), synthetic.jet_mean, synthetic.jet_stress)
# A mixing layer that turns through a right angle.
BEND = Flow(box([0.2, 0.2, -0.5], [1.5, 1.5, 0.5]), _bend_mean, _bend_stress)
RING = Flow(
    box([-1, -1, -0.6], [1, 1, 0.6]), _ring_mean, lambda x: isotropic(0.005 + 0.06 * _ring(x)[3])
)
ABC = Flow(
    box([0] * 3, [2 * np.pi] * 3), abc_mean, lambda x: isotropic(0.09 + 0.04 * np.sin(x[:, 0]))
)
PIPE = Flow(_pipe_points, _pipe_mean, _pipe_stress)
# A planar shear flow that hides one small vortex.
EDDY = Flow(box([0, 0], [1, 1]), _eddy_mean, lambda x: isotropic(0.01 + 0.03 * _eddy(x)[1], 2))


def _waves_mean(x):
    return np.column_stack(
        [np.sin(4 * x[:, 0]) * np.cos(4 * x[:, 1]), -np.cos(4 * x[:, 0]) * np.sin(4 * x[:, 1])]
    )


# Taylor-Green vortices, free of divergence, under noise that grows along x. Quick to fit.
WAVES = Flow(box([0, 0], [1, 1]), _waves_mean, lambda x: isotropic(0.02 + 0.1 * x[:, 0] ** 2, 2))


def _stokes_mean(x):
    q = 0.5 / np.linalg.norm(x, axis=1, keepdims=True)
    return (1 - 0.75 * q - 0.25 * q**3) * [1, 0, 0] - 3 * (q**3 - q**5) * x[:, :1] * x


def _around_a_sphere(rng, count):
    x = rng.uniform(-1, 1, (2 * count, 3))
    return x[np.linalg.norm(x, axis=1) > 0.5][:count]


def _wakes(x):
    """Behind three bars of different widths, at an angle to the box."""
    along, across = x @ [0.9, 0.436], x @ [-0.436, 0.9]
    widths = np.outer(1 + along, [0.008, 0.025, 0.06])
    return np.exp(-(((across[:, None] - [-0.15, 0.1, 0.5]) / widths) ** 2)).sum(axis=1)


# Creeping flow past a sphere of radius 0.5 had no part in the tuning.
STOKES = Flow(_around_a_sphere, _stokes_mean, lambda x: isotropic(np.full(len(x), 4e-4)))
WAKES = Flow(
    box([0, 0], [1, 1]),
    lambda x: np.outer(1 - 0.5 * _wakes(x), [0.9, 0.436]),
    lambda x: isotropic(4e-4 + 0.02 * _wakes(x), 2),
)


def _vessel_points(rng, count):
    """A tube that bends through half a turn."""
    angle, around = rng.uniform(0, np.pi, count), rng.uniform(0, 2 * np.pi, count)
    radius = 0.4 * rng.uniform(0, 1, count) ** 0.55
    reach = 1 + radius * np.cos(around)
    return np.column_stack([reach * np.cos(angle), reach * np.sin(angle), radius * np.sin(around)])


def _vessel_waves(x, seed):
    """(n, 3): of unit size, with wavelengths from the tube's radius to a sixth of it."""
    rng = np.random.default_rng(seed)
    sizes, directions = np.geomspace(15, 100, 40), rng.standard_normal((40, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    amplitudes = np.cross(directions, rng.standard_normal((40, 3))) / sizes[:, None] ** 0.6
    waves = np.sin(x @ (directions.T * sizes) + rng.uniform(0, 2 * np.pi, 40))
    return waves @ amplitudes / np.linalg.norm(amplitudes)


def _vessel_mean(x):
    radius, _, around = _swirl(x)
    core = np.tanh(4 * (1 - ((radius - 1) ** 2 + x[:, 2] ** 2) / 0.16))[:, None]
    return core * (around + 0.5 * _vessel_waves(x, 0))


# Detail everywhere, under much noise: it needs about 10,000 patches.
VESSEL = Flow(
    _vessel_points,
    _vessel_mean,
    lambda x: isotropic(0.03 * np.exp(2 * _vessel_waves(x, 1)[:, 0])),
)


def differences(function, x, step=1e-6):
    """Central differences, with the direction as a new last axis."""
    steps = step * np.eye(x.shape[1])
    return np.stack([(function(x + s) - function(x - s)) / (2 * step) for s in steps], axis=-1)
