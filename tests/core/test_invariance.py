"""Units, origin, row order and orientation change a fit by rounding only.

The clouds are those on which the solver's choices tie: round, cubic, gridded and symmetric ones.
"""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import special_ortho_group

import rbfcore
from rbfcore import tensors
from rbfcore.parallel.team import Team
from rbfcore.regression.multilevel.anisotropy import demanded_axes, snug_axes
from rbfcore.regression.multilevel.footprint import Footprint
from rbfcore.regression.multilevel.lattice import Lattice
from rbfcore.regression.multilevel.layer import BoxLayer
from rbfcore.regression.multilevel.prolongation import prolong_noise
from tests.clouds import cloud_bounds
from tests.flows import error

# Sums are rounded by about 1e-14, the ridge lets a patch magnify that 1e6 times, and each finer
# level adds to it. A tie that falls the other way typically gives 1e-4 to 0.3.
ROUNDING = 1e-5
INCH, SPEED, ORIGIN = 0.0254, 3.7, np.array([0.3, -1.1, 0.7])


def nodes(*shape):
    """A grid of square cells, whose longest side runs from -1 to 1."""
    return (2 * np.indices(shape).reshape(len(shape), -1).T + 1 - shape) / (max(shape) - 1)


def side(rng, d):
    return int(rng.integers(*{1: (30, 130), 2: (12, 24), 3: (6, 8)}[d]))


def cube(rng, d):
    return rng.uniform(-1, 1, (500, d))


def ball(rng, d):
    points = rng.uniform(-1, 1, (300 * d, d))
    return points[(points**2).sum(axis=1) < 1]


def grid(rng, d):
    return nodes(*[side(rng, d)] * d)


def frames(rng, d):
    """As from PIV: several samples at each node."""
    return np.tile(nodes(*[side(rng, d) // 2 + 2] * d), (6, 1))


def slab(rng, d):
    half = side(rng, d) // 2 + 1
    return nodes(*[2 * half + 1, half + 1, 5][:d])


def disc(rng, d):
    points = nodes(*[side(rng, d) + 2] * d)
    return points[(points**2).sum(axis=1) < 1.001]


def kaleidoscope(rng, d):
    """Scattered, but with all the symmetries of a cube."""
    points = rng.random((400 // {1: 2, 2: 8, 3: 48}[d], d))
    orders, signs = itertools.permutations(range(d)), itertools.product((1, -1), repeat=d)
    return np.vstack([points[:, o] * s for o, s in itertools.product(orders, signs)])


def layer(x):
    d = x.shape[1]
    return np.outer(np.tanh(8 * (x @ [1, 0.4, 0.2][:d] - 0.1)), [1, 0.5, -0.3][:d])


def source(x):
    """It has every symmetry that the cloud has."""
    return 4 * x * np.exp(-6 * (x**2).sum(axis=1, keepdims=True))


def draw(cloud, d, flow=layer, seed=0, noise=0.1):
    rng = np.random.default_rng(seed)
    points = cloud(rng, d)
    return points, flow(points) + noise * rng.standard_normal(points.shape)


def readings(points, velocity, options, length=1.0, speed=1.0, origin=0.0, turn=None):
    """Of a fit made in another frame, taken back to this one. The mask comes last."""
    d = points.shape[1]
    turn = np.eye(d) if turn is None else turn

    def moved(x):
        return np.asarray(x) @ turn.T * length + origin

    stats = rbfcore.fit_statistics(
        moved(points), velocity @ turn.T * speed, workers=1, **options(moved, length)
    )
    places = moved(0.97 * np.unique(points, axis=0)[::3])
    return {
        "mean": stats.mean(places) @ turn / speed,
        "gradient": turn.T @ stats.mean.gradient(places) @ turn * length / speed,
        "error": np.linalg.norm(stats.mean.standard_error(places), axis=1) / speed,
        "stress": turn.T @ tensors.unpack(stats.stress(places)) @ turn / speed**2,
        "used": stats.summary.used,
        "mask": 1.0 * stats.covers(moved(np.random.default_rng(0).uniform(-1.2, 1.2, (500, d)))),
    }


def plain(moved, length):
    return {}


def assert_same(found, expected):
    differences = {name: error(found[name], expected[name]) / 100 for name in expected}
    assert max(differences.values()) < ROUNDING, differences


def assert_free_of_units_origin_and_order(points, velocity, options=plain):
    rows, origin = np.random.default_rng(0).permutation(len(points)), ORIGIN[: points.shape[1]]
    found = readings(points[rows], velocity[rows], options, INCH, SPEED, origin)
    assert_same(found, readings(points, velocity, options))


def assert_turns(points, velocity, options=plain):
    d = points.shape[1]
    turn = special_ortho_group.rvs(d, random_state=0) if d > 1 else -np.eye(1)
    expected = readings(points, velocity, options)
    del expected["mask"]  # its voxels follow the user's axes
    assert_same(readings(points, velocity, options, turn=turn), expected)


@pytest.mark.parametrize(
    ("cloud", "d", "flow"),
    [
        *((grid, 2, layer), (frames, 2, layer), (disc, 2, source), (kaleidoscope, 2, source)),
        *((grid, 3, source), (slab, 3, layer)),
    ],
)
def test_units_origin_and_row_order_do_not_matter(cloud, d, flow):
    assert_free_of_units_origin_and_order(*draw(cloud, d, flow))


@pytest.mark.parametrize("cloud", [grid, kaleidoscope])
def test_nor_do_they_if_the_values_are_exactly_symmetric_too(cloud):
    assert_free_of_units_origin_and_order(*draw(cloud, 2, source, noise=0))


def test_nor_do_they_where_nodes_lie_on_the_faces_of_coarser_cells():
    box, rng = np.array([[-1.0], [1.0]]), np.random.default_rng(0)
    coarse, fine = (Lattice.over(np.eye(1), box, np.array([4 / n]), 8) for n in (6, 9))
    layer = BoxLayer(coarse, np.arange(1, 6), rng.normal(size=(5, 17, 9)), np.ones(5))
    layer, seen = layer.condensed(np.ones((5, 12), bool), Team(1)), np.ones((9, 6), bool)
    first, second = (
        prolong_noise([layer], Footprint(moved, np.arange(1, 9)), seen, 1, Team(1))
        for moved in (replace(fine, low=fine.low + step) for step in (-1e-13, 1e-13))
    )
    np.testing.assert_allclose(first, second, atol=1e-8)


def test_a_uniform_stream_is_only_added():
    points, stream = cube(np.random.default_rng(0), 2), np.array([0, 20])
    velocity = np.c_[np.tanh(12 * points[:, 1]), 0.5 * np.sin(9 * points[:, 0])]
    velocity += np.random.default_rng(1).normal(0, 0.05, velocity.shape)
    found = readings(points, velocity + stream, plain)
    assert_same(found | {"mean": found["mean"] - stream}, readings(points, velocity, plain))


OPTIONS = {
    "binned": lambda moved, length: {"method": "binned-double", "bin_diameter": 0.4 * length},
    "hull": lambda moved, length: {"constraints": rbfcore.DivergenceFree("hull")},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_nor_do_they_with_bins_or_constraints(name):
    assert_free_of_units_origin_and_order(*draw(grid, 2), OPTIONS[name])


def test_nor_do_they_in_a_tilted_plane():
    points, velocity = draw(grid, 2)
    tilt = special_ortho_group.rvs(3, random_state=0)[:2]
    manual = [rbfcore.Resolution(0.5 * length, 60, 2) for length in (1, INCH)]
    first = rbfcore.fit(points @ tilt, velocity, resolution=manual[0])
    second = rbfcore.fit(points @ tilt * INCH + ORIGIN, velocity, resolution=manual[1])
    assert error(second(points @ tilt * INCH + ORIGIN), first(points @ tilt)) < 100 * ROUNDING


@pytest.mark.parametrize("check", [assert_free_of_units_origin_and_order, assert_turns])
def test_the_same_vectors_are_rejected(check):
    points, velocity = draw(cube if check is assert_turns else grid, 2, seed=2)
    velocity[::12] += np.random.default_rng(0).normal(0, 0.6, velocity[::12].shape)
    check(points, velocity, lambda moved, length: {"reject": True})


@pytest.mark.parametrize("cloud", [grid, frames])
def test_nor_do_they_along_a_line(cloud):
    for seed in range(6):
        assert_free_of_units_origin_and_order(*draw(cloud, 1, seed=seed))


def test_what_only_the_screening_finds_turns_too():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (5000, 2))
    spot = np.exp(-((points - 0.3) ** 2).sum(axis=1, keepdims=True) / 0.05**2)
    assert_turns(points, spot * (points - 0.3) / 0.05 + 0.1 * rng.standard_normal(points.shape))


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("cloud", [cube, ball, grid, disc, kaleidoscope])
def test_the_first_axes_are_not_chosen_by_rounding(cloud, d):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        points = cloud(rng, d)
        axes, rounded = snug_axes(points.T), rng.permutation(points + 7.3) - 7.3
        np.testing.assert_allclose(snug_axes(rounded.T), axes, atol=1e-9)
        if cloud in (cube, ball):
            turn = special_ortho_group.rvs(d, random_state=seed)
            np.testing.assert_allclose(snug_axes(turn @ points.T) @ turn, axes, atol=1e-9)


def test_a_demand_in_one_direction_leaves_no_axis_to_rounding():
    rng, direction = np.random.default_rng(0), np.array([1.0, 0.8, 0.6])
    demands = np.outer(direction, direction) * (1 + 1e-12 * rng.standard_normal((10, 3, 3)))
    axes = np.array(
        [demanded_axes(np.eye(3), np.ones(3), (d + d.T) / 2, np.zeros(3, bool)) for d in demands]
    )
    assert np.ptp(axes, axis=0).max() < 1e-9


def test_rounding_across_a_plane_makes_no_strays():
    points = np.pad(cube(np.random.default_rng(0), 2), [(0, 0), (0, 1)], constant_values=0.7)
    points[:, 2] += np.spacing(0.7) * np.append(2, np.arange(len(points) - 1) % 2)
    np.testing.assert_array_equal(cloud_bounds(points), [points.min(axis=0), points.max(axis=0)])
