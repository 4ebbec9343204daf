"""The benchmark cases that rest on public data, which lies outside the repository."""

from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, LinearNDInterpolator
from scipy.io import loadmat
from scipy.ndimage import map_coordinates
from scipy.spatial import cKDTree

from tests.flows import Flow, box

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def data_file(name):
    if not (DATA / name).exists():
        pytest.skip(f"the public data set {name} is not in ../shared/data")
    return DATA / name


def channel():
    """Half a channel at Re_tau 180, with the profiles of Moser, Kim & Mansour (1999)."""
    means = np.loadtxt(data_file("channel/chan180.means"))
    stresses = np.loadtxt(data_file("channel/chan180.reystress"))
    mean = CubicSpline(means[:, 0], np.outer(means[:, 2], [1, 0, 0]))
    stress = CubicSpline(stresses[:, 0], np.pad(stresses[:, 2:6], [(0, 0), (0, 2)]))
    return Flow(box([0, 0, 0], [2, 1, 1]), lambda x: mean(x[:, 1]), lambda x: stress(x[:, 1]))


def step():
    """A boundary layer that leaves a rounded step, from Bentaleb, Lardeau & Leschziner (2012).

    Returns the planar flow, and the vertices of its wall.
    """
    with np.load(data_file("step/step.npz")) as file:
        xy, wall = file["xy"], file["wall"]
        velocity, stress = file["velocity"][..., :2], file["stress"][..., [0, 1, 3]]
    indices = LinearNDInterpolator(xy.reshape(-1, 2), np.indices(xy.shape[:2]).reshape(2, -1).T)

    def spline(field):
        def at(x):
            where = indices(x).T
            parts = [map_coordinates(f, where, mode="nearest") for f in np.moveaxis(field, -1, 0)]
            return np.column_stack(parts)

        return at

    def seed_points(rng, count):
        x = rng.uniform([-2, 0], [8, 2.5], (2 * count, 2))
        x = x[x[:, 1] > np.interp(x[:, 0], *wall.T)]
        return x[np.isfinite(indices(x)[:, 0])][:count]

    return Flow(seed_points, spline(velocity), spline(stress)), wall


def orifice():
    """Points, velocities and track ids of the measured flow into a channel, and a held-out mask."""
    with np.load(data_file("orifice/orifice.npz")) as file:
        points, velocity = file["points"].astype(float), file["velocity"].astype(float)
        return points, velocity, file["track_id"], (file["start_frame"] // 50) % 5 == 0


def orifice_split():
    """Training (points, velocity, tracks), and the held-out (points, velocity) near to them."""
    points, velocity, tracks, held = orifice()
    near = cKDTree(points[~held]).query(points[held])[0] <= 0.3e-3
    return (
        (points[~held], velocity[~held], tracks[~held]),
        (points[held][near], velocity[held][near]),
    )


def cylinder_split(seed=0):
    """Noisy training and clean held-out (points, velocity) of the laminar flow past a cylinder."""
    file = loadmat(data_file("cylinder/FluentSol.mat"))
    points = np.column_stack([file["x"].ravel(), file["y"].ravel()])
    velocity = np.column_stack([file["vx"].ravel(), file["vy"].ravel()])
    inside = (points[:, 0] != 0) & velocity.any(axis=1)
    points, velocity = points[inside], velocity[inside]
    held = np.arange(len(points)) % 5 == 0
    noise = np.random.default_rng(seed).uniform(-0.05, 0.05, velocity[~held].shape)
    return (points[~held], velocity[~held] * (1 + noise)), (points[held], velocity[held])


def cylinder_boundary(count=50, around=1000):
    """Points and known velocities on the inlet, both walls and the cylinder."""
    x, y = np.linspace(0, 1.1, count), np.linspace(0, 0.41, count)
    angle = np.linspace(0, 2 * np.pi, around, endpoint=False)
    points = np.vstack(
        [
            np.column_stack([0 * y, y]),
            np.column_stack([x, 0 * x]),
            np.column_stack([x, 0 * x + 0.41]),
            0.2 + 0.05 * np.column_stack([np.cos(angle), np.sin(angle)]),
        ]
    )
    velocity = np.zeros_like(points)
    velocity[:count, 0] = 4 * y * (0.41 - y) / 0.41**2
    return points, velocity
