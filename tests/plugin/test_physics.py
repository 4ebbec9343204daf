"""Constraints, and walls from the second input."""

import numpy as np
import pytest
from vtkmodules.vtkFiltersSources import vtkCubeSource, vtkLineSource, vtkPlaneSource

import rbfcore
from rbfvtk import RBFMean, RBFReynoldsStress
from rbfvtk.arrays import add_arrays
from tests.plugin.support import (
    cloud,
    configure,
    connect,
    linear_flow,
    multiblock,
    output_of,
    result_of,
    run,
)

POINTS = linear_flow(4000)[0]
NOISE = 0.05 * np.random.default_rng(1).standard_normal(POINTS.shape)
SHEAR = np.outer(POINTS[:, 1], [1, 0, 0]) + NOISE
NEAR_FLOOR = {"UseInputBounds": False, "SamplingBounds": (0.2, 0.8, 0, 0.5, 0.2, 0.8)}


def floor():
    corners = {"Origin": (0, 0, 0), "Point1": (1, 0, 0), "Point2": (0, 0, 1)}
    return output_of(configure(vtkPlaneSource(), **corners))


@pytest.fixture
def walls(monkeypatch):
    """The walls that RBF Mean hands to the real fit."""
    seen, real = [], rbfcore.fit
    monkeypatch.setattr(
        rbfcore, "fit", lambda *a, **k: seen.extend(k["constraints"]) or real(*a, **k)
    )
    return seen


def on_floor(result, name):
    rows = result.x[:, 1] == 0
    assert rows.sum() >= 5
    return result[name][rows]


@pytest.mark.parametrize(
    ("choice", "constraints"),
    [
        ("Divergence Penalty", [rbfcore.DivergenceFree()]),
        (
            "Divergence Penalty and Hull",
            [rbfcore.DivergenceFree(), rbfcore.DivergenceFree(points="hull")],
        ),
        ("Curl Penalty", [rbfcore.CurlFree()]),
    ],
)
def test_each_choice_is_its_constraints(choice, constraints):
    points = POINTS[:800] * [1, 1, 0]
    velocity = (np.sin(3 * points[:, [1, 0]]) + NOISE[:800, :2]) + 0.2 * points[:, :2]
    result = run(RBFMean, cloud(points, velocity), Constraints=choice)
    field = rbfcore.fit(points[:, :2], velocity, constraints=constraints)
    np.testing.assert_allclose(result["MeanVelocity"][:, :2], field(result.x[:, :2]), atol=1e-7)


def test_a_wall_of_one_quad_stops_flow_and_stress_until_it_is_removed():
    algorithm = connect(
        RBFReynoldsStress,
        cloud(POINTS[:1500] * [1, 1, 0], SHEAR[:1500]),
        multiblock(floor()),
        **NEAR_FLOOR,
    )
    held = result_of(algorithm)
    algorithm.SetInputConnection(1, None)
    free = result_of(algorithm)
    for name in ("MeanVelocity", "TKE"):
        assert np.abs(on_floor(held, name)).mean() < 0.5 * np.abs(on_floor(free, name)).mean()


def test_a_wall_can_carry_its_velocity(walls):
    belt = floor()
    add_arrays(belt.GetPointData(), {"Speed": np.tile([0.3, 0, 0.1], (4, 1))})
    run(RBFMean, cloud(POINTS, SHEAR + [0.3, 0, 0.1]), belt, WallVelocityArray="Speed")
    (wall,) = walls
    assert wall.cells.shape == (2, 3)
    np.testing.assert_allclose(wall.velocity, [[0.3, 0, 0.1]] * 4)


@pytest.mark.parametrize(
    ("source", "length"),
    [
        (configure(vtkCubeSource(), Bounds=(-1, 2, -1, 0, -1, 1)), 8),  # cut by the plane
        (configure(vtkCubeSource(), Bounds=(-1, 2, -1, 0, 0, 1)), 8),  # standing on it
        (configure(vtkLineSource(), Point1=(0, 0, 3), Point2=(1, 0, 3)), 1),  # drawn above it
        (configure(vtkPlaneSource(), Origin=(0, 0, 0), Point1=(1, 0, 0), Point2=(0, -1, 0)), 4),
    ],
)
def test_a_planar_cloud_meets_a_wall_along_a_curve(source, length, walls):
    flat = cloud(POINTS * [1, 1, 0], SHEAR * [1, 1, 0])
    run(RBFMean, flat, output_of(source))
    (wall,) = walls
    starts, ends = wall.points[wall.cells.T]
    assert np.linalg.norm(ends - starts, axis=1).sum() == pytest.approx(length)
    assert wall.points.shape[1] == 2 and wall.points[:, 1].max() == 0


@pytest.mark.parametrize(
    ("level", "properties", "text"),
    [(5, {}, "does not meet the plane"), (0.5, {"WallVelocityArray": "U"}, "no point array 'U'")],
)
def test_walls_that_cannot_be_used_are_refused(level, properties, text, messages):
    flat = cloud(POINTS * [1, 1, 0] + [0, 0, level], SHEAR)
    assert output_of(connect(RBFMean, flat, floor(), **properties)).GetNumberOfPoints() == 0
    (line,) = messages.take()
    assert text in line
