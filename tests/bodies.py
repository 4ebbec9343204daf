"""Flows around bodies whose force and moment are known. The density is 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.io import loadmat
from scipy.ndimage import map_coordinates
from scipy.spatial import Delaunay

import rbfcore
from rbfcore import DivergenceFree, Wall, tensors
from tests import balanced, datasets
from tests.flows import Flow, isotropic


@dataclass(frozen=True)
class Body:
    fit: Callable  # of the seed
    viscosity: float
    wall: Wall
    force: np.ndarray
    moment: np.ndarray  # (3,), about the origin

    def loads(self, seed=0):
        return rbfcore.surface_loads(
            rbfcore.mean_pressure(self.fit(seed), self.viscosity), self.wall
        )


def as_points(z):
    return np.column_stack([z.real, z.imag])


def polygon(z, velocity=None):
    """A closed wall through the complex numbers z."""
    return Wall.from_mesh(as_points(z), balanced.chain(len(z) + 1) % len(z), velocity)


def ring(count=400):
    """Points on the unit circle, as complex numbers."""
    return np.exp(2j * np.pi * np.arange(count) / count)


def square(gap, count=60_000):
    """The shedding wake of a square cylinder at Re 150, with no samples within `gap` of it."""
    with np.load(datasets.data_file("square/square.npz")) as file:
        data = dict(file)

    def spline(field):
        def at(x):
            where = (x - [data["x"][0], data["y"][0]]).T / (data["x"][1] - data["x"][0])
            return np.column_stack([map_coordinates(f.T, where, mode="nearest") for f in field.T])

        return at

    def seed_points(rng, count):
        x = rng.uniform([-2.4, -2.4], [5.4, 2.4], (2 * count, 2))
        return x[np.linalg.norm(np.maximum(np.abs(x) - 0.5, 0), axis=1) > gap][:count]

    stress = data["stress"] + 0.02**2 * np.array([1, 1, 0])  # with the measurement noise
    flow = Flow(seed_points, spline(data["velocity"].astype(float)), spline(stress))
    wall = polygon(np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2)

    def fit(seed=0):
        return rbfcore.fit_statistics(*flow.draw(count, seed), constraints=[wall, DivergenceFree()])

    return Body(fit, float(data["viscosity"]), wall, data["force"], np.zeros(3))


def stokes_sphere(count=100_000):
    case = balanced.stokes(count)
    force = np.array([balanced.STOKES_DRAG, 0, 0])
    return Body(case.fit, case.viscosity, case.wall, force, np.zeros(3))


def cylinder():
    """In a laminar channel. The loads are from the simulation's own velocity and pressure."""
    file, viscosity = loadmat(datasets.data_file("cylinder/FluentSol.mat")), 0.02
    x, y, *values = (file[name].ravel() for name in ("x", "y", "vx", "vy", "p"))
    nodes, radii = np.column_stack([x, y]), np.hypot(x - 0.2, y - 0.2)
    cells = Delaunay(nodes).simplices
    table = np.column_stack([*values, np.clip((0.18 - radii) / 0.11, 0, 1)])[cells]
    kept = np.ptp(table[:, :, 3], axis=1) > 0
    table, corners = table[kept], nodes[cells[kept]]
    edges = corners[:, 1:] - corners[:, :1]
    slopes = np.linalg.solve(edges, table[:, 1:] - table[:, :1])
    u, p, gradient = table[:, :, :2].mean(axis=1), table[:, :, 2].mean(axis=1), slopes[:, :, :2]
    flux = tensors.unpack(tensors.products(u) + isotropic(p, 2))
    flux -= viscosity * (gradient + gradient.swapaxes(1, 2))
    forces = np.einsum("k,kij,kj->ki", np.abs(np.linalg.det(edges)) / 2, flux, slopes[:, :, 3])
    moment = np.sum(corners.mean(axis=1) * forces[:, ::-1] * [1, -1])
    wall = polygon(0.2 + 0.2j + 0.05 * ring())
    sides = Wall.from_mesh([[0, 0], [1.1, 0], [0, 0.41], [1.1, 0.41]], [[0, 1], [2, 3]])

    def fit(seed=0):
        samples = datasets.cylinder_split(seed)[0]
        return rbfcore.fit(*samples, constraints=[wall, sides, DivergenceFree()])

    return Body(fit, viscosity, wall, forces.sum(axis=0), np.array([0, 0, moment]))


def _potential_flow(conjugate, is_fluid, body, walls, count, contour):
    """For u - iv as a function of z, with noise. The loads within `contour` are Blasius's."""
    z, steps = contour, (np.roll(contour, -1) - np.roll(contour, 1)) / 2
    force = np.conj(0.5j * np.sum(conjugate(z) ** 2 * steps))
    moment = -0.5 * np.sum(z * conjugate(z) ** 2 * steps).real

    def fit(seed=0):
        rng = np.random.default_rng(seed)
        z = rng.uniform([-2, -1.5], [2, 1.5], (count, 2)) @ [1, 1j]
        z = z[is_fluid(z)]
        velocity = as_points(conjugate(z).conj()) + rng.normal(0, 0.05, (len(z), 2))
        return rbfcore.fit(as_points(z), velocity, constraints=[*walls, DivergenceFree()])

    return Body(fit, 0.0, body, np.array([force.real, force.imag]), np.array([0, 0, moment]))


def aerofoil(count=15_000, is_known=True):
    """Joukowski's, at 8°. Its wall is at rest, as under a boundary layer too thin to be seen."""
    centre, stream = -0.05 + 0.04j, np.exp(1j * np.radians(8))
    radius = abs(0.5 - centre)

    def circle_plane(z):
        roots = (z + np.sqrt(z**2 - 1) * [[1], [-1]]) / 2
        return np.where(abs(roots[0] - centre) > abs(roots[1] - centre), *roots)

    def conjugate(z):
        zeta = circle_plane(z)
        vortex = 2j * radius * np.sin(np.angle(stream / (0.5 - centre))) / (zeta - centre)
        return (1 / stream - stream * (radius / (zeta - centre)) ** 2 + vortex) / (
            1 - 0.25 / zeta**2
        )

    def is_fluid(z):
        return abs(circle_plane(z) - centre) > radius

    outline = centre + (0.5 - centre) * ring()
    wall = polygon(outline + 0.25 / outline)
    return _potential_flow(
        conjugate, is_fluid, wall, [wall] if is_known else [], count, 1.3 * ring()
    )


def two_cylinders(count=30_000, distance=1.2):
    """The first of a staggered pair with circulation, from Milne-Thomson's circle theorem."""
    radius, centres = 0.3, distance / 2 * np.exp(0.6j) * np.array([-1, 1])

    def images(z, own, depth):
        offset = z - centres[own]
        mirrored = centres[own] + radius**2 / offset.conj()
        outer = 1 + (images(mirrored, 1 - own, depth - 1) if depth else 0)
        return (0.2j, -0.1j)[own] / offset - np.conj(outer) * (radius / offset) ** 2

    def conjugate(z):
        return 1 + images(z, 0, 12) + images(z, 1, 12)

    def is_fluid(z):
        return abs(z - centres[:, None]).min(axis=0) > radius

    outlines = centres[:, None] + radius * ring()
    walls = [polygon(z, as_points(conjugate(z).conj())) for z in outlines]
    return _potential_flow(conjugate, is_fluid, walls[0], walls, count, outlines[0])


def strained_sphere(count=100_000):
    """In a potential flow U + E x, where the force is 2π a³ E U. The turbulence is isotropic."""
    radius, stream = 0.4, np.array([1.0, 0.2, 0])
    strain = np.array([[0.8, 0.3, 0], [0.3, -0.5, 0.4], [0, 0.4, -0.3]])

    def mean(x):
        squares = (x**2).sum(axis=1, keepdims=True)
        third, fifth = (radius**2 / squares) ** 1.5, (radius**2 / squares) ** 2.5
        along = (
            1.5 * third * (x @ stream)[:, None] + 5 / 3 * fifth * (x @ strain * x).sum(1)[:, None]
        )
        return (1 + third / 2) * stream + (1 + 2 / 3 * fifth) * (x @ strain) - along * x / squares

    def stress(x):
        return isotropic(
            0.02 * np.tanh(np.linalg.norm(x, axis=1) / radius - 1) ** 2 * (1.2 + x[:, 0])
        )

    def seed_points(rng, count):
        x = rng.uniform(-1, 1, (2 * count, 3))
        return x[np.linalg.norm(x, axis=1) > radius][:count]

    ball = balanced.ball(radius)
    wall = Wall.from_mesh(ball.points, ball.cells, mean(ball.points))

    def fit(seed=0):
        samples = Flow(seed_points, mean, stress).draw(count, seed)
        return rbfcore.fit_statistics(*samples, constraints=[wall, DivergenceFree()])

    return Body(fit, 0.0, wall, 2 * np.pi * radius**3 * strain @ stream, np.zeros(3))
