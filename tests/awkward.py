"""Clouds that leave part of the flow undetermined, or hold rows that are no measurement."""

import numpy as np

import rbfcore
from tests import datasets


def vortices(x):
    """Taylor-Green vortices in x and y, with a wavelength of 2π."""
    u, v = np.sin(x[:, 0]) * np.cos(x[:, 1]), -np.cos(x[:, 0]) * np.sin(x[:, 1])
    return np.column_stack([u, v, 0 * u])[:, : x.shape[1]]


def vortices_gradient(x):
    gradient = np.zeros((len(x), 3, 3))
    cos, sin = np.cos(x[:, 0]) * np.cos(x[:, 1]), np.sin(x[:, 0]) * np.sin(x[:, 1])
    gradient[:, :2, :2] = np.moveaxis([[cos, -sin], [sin, -cos]], 2, 0)
    return gradient


def vortices_pressure(x):
    return (np.cos(2 * x[:, 0]) + np.cos(2 * x[:, 1])) / 4


def on_surface(height, flow=vortices, count=20_000, seed=0):
    """Samples over [0, 6]², at the `height(x, rng)`, with noise of 0.05."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 6, (count, 3))
    x[:, 2] = height(x, rng)
    return x, flow(x) + 0.05 * rng.standard_normal(x.shape)


def on_planes(levels, **keywords):
    return on_surface(lambda x, rng: rng.choice(levels, len(x)), **keywords)


def unit_cube(count=30_000, seed=0):
    """Vortices of wavelength 1, with noise of 0.1."""
    rng = np.random.default_rng(seed)
    x = rng.random((count, 3))
    return x, vortices(2 * np.pi * x) + 0.1 * rng.standard_normal(x.shape)


def lamb_oseen(x):
    """With a core of 0.15 and a peak speed of 1."""
    squares = (x[:, :2] ** 2).sum(axis=1, keepdims=True) / 0.15**2
    swirl = -np.expm1(-squares) / squares / 0.15 / 0.638
    return swirl * np.column_stack([-x[:, 1], x[:, 0], 0 * squares])[:, : x.shape[1]]


def gaussian_rim(dimension, seed, count=30_000):
    """The vortex lies off the centre of a Gaussian cloud."""
    rng = np.random.default_rng(seed)
    x = rng.normal([0.3, 0, 0][:dimension], 0.2, (count, dimension))
    rms = 0.03 + 0.15 * np.exp(-(x[:, :2] ** 2).sum(axis=1, keepdims=True) / 0.2**2)
    return x, lamb_oseen(x) + rms * rng.standard_normal(x.shape)


def worst_on_rim(dimension, seed):
    field = rbfcore.fit(*gaussian_rim(dimension, seed))
    x = np.random.default_rng(0).uniform(*field.bounds, (30_000, dimension))
    x = x[field.covers(x)]
    return np.linalg.norm(field(x) - lamb_oseen(x), axis=1).max()


def intermittency(x):
    return 1 / (1 + np.exp((np.abs(x[:, 1]) - 0.4) / 0.07))


def intermittent_edge(seed, count=40_000):
    """Turbulent samples with a mean of (0.6, 0), among still ones."""
    rng = np.random.default_rng(seed)
    x = rng.uniform([0, -1], [2, 1], (count, 2))
    turbulent = (rng.random(count) < intermittency(x))[:, None]
    noise = rng.standard_normal(x.shape)
    return x, np.where(turbulent, [0.6, 0] + 0.2 * noise, 0.01 * noise)


def edge_means(field, chances=(0.19, 0.11, 0.05)):
    """The fitted mean over the true one, along the lines of these intermittencies."""
    ratios = []
    for chance in chances:
        y = 0.4 + 0.07 * np.log(1 / chance - 1)
        x = np.array([(along, side) for along in np.linspace(0.1, 1.9, 50) for side in (y, -y)])
        ratios.append(field(x)[:, 0].mean() / (0.6 * chance))
    return np.array(ratios)


def channel_with_wall(seed, count=30_000, wall=True):
    """The fit, and its uu at y+ = 1 over the true one."""
    flow = datasets.channel()
    corners = [[0, 0, 0], [2, 0, 0], [2, 0, 1], [0, 0, 1]]
    walls = [rbfcore.Wall.from_mesh(corners, [[0, 1, 2], [0, 2, 3]])] if wall else []
    stats = rbfcore.fit_statistics(*flow.draw(count, seed), constraints=walls)
    x = flow.places(500) * [1, 0, 1] + [0, 1 / 178.12, 0]
    return stats, stats.stress(x)[:, 0].mean() / flow.stress(x)[0, 0]


def backflow(fit):
    """The share of the valid section of the orifice's channel that flows backwards, by station."""
    section = np.mgrid[0.005:0.013:5e-5, 0.006:0.0145:5e-5].reshape(2, -1).T
    mean, shares = getattr(fit, "mean", fit), []
    for y in np.arange(0.027, 0.0375, 0.001):
        x = np.insert(section, 1, y, axis=1)
        shares.append(np.mean(mean(x[fit.covers(x)])[:, 1] < 0))
    return np.array(shares)
