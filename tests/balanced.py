"""Flows that obey the Reynolds-averaged equations, with their pressure. The density is 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.io import loadmat
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import rbfcore
from rbfcore import tensors
from tests import datasets, flows
from tests.flows import Flow, box, isotropic


@dataclass(frozen=True)
class Case:
    fit: Callable  # of the seed
    viscosity: float
    places: np.ndarray
    pressure: np.ndarray
    level: object = ...  # the places over which both averages are removed
    wall: rbfcore.Wall | None = None

    def error(self, found):
        """As `flows.error`."""
        truth = self.pressure - self.pressure[self.level].mean()
        return flows.error(found - np.nanmean(found[self.level]), truth)


def _turbulent(flow, count, viscosity, pressure, constraints=(), wall=None):
    def fit(seed=0):
        listed = [*constraints, wall] if wall else constraints
        return rbfcore.fit_statistics(*flow.draw(count, seed), constraints=listed)

    places = flow.places(20_000)
    return Case(fit, viscosity, places, pressure(places), wall=wall)


def step(count):
    flow, points = datasets.step()
    with np.load(datasets.data_file("step/step.npz")) as file:
        pressure = LinearNDInterpolator(file["xy"].reshape(-1, 2), file["pressure"].ravel())
        viscosity = float(file["viscosity"])
    wall = rbfcore.Wall.from_mesh(points, chain(len(points)))
    return _turbulent(flow, count, viscosity, pressure, [rbfcore.DivergenceFree()], wall)


def channel(lowest=0.0):
    """In wall units. No samples are under y+ = `lowest`."""
    flow, viscosity = datasets.channel(), 1 / 178.12
    flow = Flow(box([0, lowest * viscosity, 0], [2, 1, 1]), flow.mean, flow.stress)
    corners = [[0, 0, 0], [2, 0, 0], [2, 0, 1], [0, 0, 1]]
    wall = rbfcore.Wall.from_mesh(corners, [[0, 1, 2], [0, 2, 3]])
    return _turbulent(flow, 300_000, viscosity, lambda x: -x[:, 0] - flow.stress(x)[:, 1], (), wall)


def cylinder():
    file = loadmat(datasets.data_file("cylinder/FluentSol.mat"))
    places = np.column_stack([file["x"].ravel(), file["y"].ravel()])

    def fit(seed=0):
        known = rbfcore.Dirichlet(*datasets.cylinder_boundary())
        samples = datasets.cylinder_split(seed)[0]
        return rbfcore.fit(*samples, constraints=[known, rbfcore.DivergenceFree()])

    return Case(fit, 0.02, places, file["p"].ravel(), places[:, 0] == places[:, 0].max())


def chain(count):
    return np.column_stack([np.arange(count - 1), np.arange(1, count)])


def ball(radius, count=2000):
    """With its vertices on a Fibonacci spiral, and its triangles wound at random."""
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    points = np.column_stack([*np.sqrt(1 - z**2) * [np.cos(angle), np.sin(angle)], z])
    return rbfcore.Wall.from_mesh(radius * points, ConvexHull(points).simplices)


STOKES_VISCOSITY = 1e4
STOKES_DRAG = 3 * np.pi * STOKES_VISCOSITY  # a third of it from the pressure


def stokes_pressure(x):
    return -0.75 * STOKES_VISCOSITY * x[:, 0] / np.linalg.norm(x, axis=1) ** 3


def stokes(count=100_000):
    wall, places = ball(0.5), flows.STOKES.places(20_000)

    def fit(seed=0):
        rng = np.random.default_rng(seed)
        points = flows.STOKES.seed_points(rng, count)
        velocity = flows.STOKES.mean(points) * (1 + rng.uniform(-0.05, 0.05, points.shape))
        return rbfcore.fit(points, velocity, constraints=[wall, rbfcore.DivergenceFree()])

    return Case(fit, STOKES_VISCOSITY, places, stokes_pressure(places), wall=wall)


def _eddy_viscous(gradient, viscosity):
    """The stress that cancels the viscous force."""
    return viscosity * tensors.pack(gradient + gradient.swapaxes(1, 2))


def cells(count=100_000):
    """The ABC flow, which is in balance with -|U|²/2, under R = φ I + ∇∇ψ + 2νS."""
    viscosity, k = 0.02, np.array([1.0, 2.0, -1.0])

    def phi(x):
        return 0.35 + 0.6 * np.exp(-((x - [3, 2.5, 3.5]) ** 2).sum(axis=1) / 1.2**2)

    def stress(x):
        waves = 0.04 * np.outer(np.sin(x @ k), tensors.pack(np.outer(k, k)))
        return isotropic(phi(x)) + waves + _eddy_viscous(flows.abc_gradient(x), viscosity)

    def pressure(x):
        return -(flows.abc_mean(x) ** 2).sum(axis=1) / 2 - phi(x) - 0.04 * (k @ k) * np.sin(x @ k)

    flow = Flow(flows.ABC.seed_points, flows.abc_mean, stress)
    return _turbulent(flow, count, viscosity, pressure)


def swirl(count=100_000):
    """A turbulent vortex with a jet in its core, at a tilt in a ball. It had no part in the tuning.

    With e = exp(-r²/δ²), the swirl is 5 r √e, and R = (0.01 + 0.1 e) I + 6 e (a × x)(a × x) + 2νS.
    The radial balance is ∂p/∂r = (V² + R_θθ - R_rr) / r - ∂R_rr/∂r.
    """
    viscosity, width = 1e-3, 0.25
    axis = Rotation.from_euler("xy", [25, 40], degrees=True).apply([0, 0, 1])

    def core(x):
        return np.exp(-(np.cross(axis, x) ** 2).sum(axis=1) / width**2)

    def mean(x):
        return 5 * np.sqrt(core(x))[:, None] * np.cross(axis, x) + np.outer(0.3 + core(x), axis)

    def stress(x):
        around = 6 * core(x)[:, None] * tensors.products(np.cross(axis, x))
        viscous = _eddy_viscous(flows.differences(mean, x), viscosity)
        return isotropic(0.01 + 0.1 * core(x)) + around + viscous

    def seed_points(rng, count):
        x = rng.uniform(-0.8, 0.8, (3 * count, 3))
        return x[np.linalg.norm(x, axis=1) < 0.8][:count]

    def pressure(x):
        return -((25 + 6) * width**2 / 2 + 0.1) * core(x)

    return _turbulent(Flow(seed_points, mean, stress), count, viscosity, pressure)


def kovasznay(count=30_000):
    """The laminar wake of a grid at Re 40, with noise. It had no part in the tuning."""
    rate, rng = 20 - np.sqrt(400 + 4 * np.pi**2), np.random.default_rng(999)
    places = rng.uniform([-0.5, -0.5], [1, 1.5], (20_000, 2))

    def fit(seed=0):
        rng = np.random.default_rng(seed)
        x = rng.uniform([-0.5, -0.5], [1, 1.5], (count, 2))
        size, angle = np.exp(rate * x[:, 0]), 2 * np.pi * x[:, 1]
        mean = np.column_stack([1 - size * np.cos(angle), rate / 2 / np.pi * size * np.sin(angle)])
        return rbfcore.fit(x, mean + 0.05 * rng.standard_normal(x.shape))

    return Case(fit, 1 / 40, places, -np.exp(2 * rate * places[:, 0]) / 2)


def sign_changes(fit, case):
    """The x at which the Step's wall shear changes sign."""
    wall, x = case.wall.points.T, np.arange(-1.8, 7.8, 0.01)
    slopes = (np.interp(x + 0.02, *wall) - np.interp(x - 0.02, *wall)) / 0.04
    points, normals = np.column_stack([x, np.interp(x, *wall)]), np.column_stack([-slopes, x**0])
    shear = rbfcore.wall_shear(fit, points, normals, case.viscosity)[:, 0]
    return x[:-1][shear[:-1] * shear[1:] < 0] + 0.005


def coverage(pressures, places):
    """The share of differences between places within two standard errors of their average."""
    values = np.array([np.diff(p(places)) for p in pressures])
    moved = np.array([np.diff(p.replicates(places)) for p in pressures])
    errors = np.linalg.norm(moved - values[:, None], axis=1)
    # A draw is part of the average, which draws that towards it.
    gaps = np.abs(values - values.mean(axis=0)) * np.sqrt(len(values) / (len(values) - 1))
    return np.mean(gaps <= 2 * errors)
