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
# It slips at y = 0, so a fit is at rest there only if the wall is honoured.
SHEAR = np.outer(0.2 + POINTS[:, 1], [1, 0, 0]) + NOISE
NEAR_FLOOR = {"UseInputBounds": False, "SamplingBounds": (0.2, 0.8, 0, 0.5, 0.2, 0.8)}


def floor():
    corners = {"Origin": (0, 0, 0), "Point1": (1, 0, 0), "Point2": (0, 0, 1)}
    return output_of(configure(vtkPlaneSource(), **corners))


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
    velocity = np.sin(3 * POINTS[:, [1, 2, 0]]) + NOISE
    result = run(RBFMean, cloud(POINTS, velocity), Constraints=choice)
    field = rbfcore.fit(POINTS, velocity, constraints=constraints)
    np.testing.assert_allclose(result["MeanVelocity"], field(result.x), atol=1e-7)


def test_a_wall_of_one_quad_stops_flow_and_stress_until_it_is_removed():
    algorithm = connect(RBFReynoldsStress, cloud(POINTS, SHEAR), multiblock(floor()), **NEAR_FLOOR)
    held = result_of(algorithm)
    np.testing.assert_allclose(on_floor(held, "MeanVelocity"), 0, atol=0.04)
    assert np.abs(on_floor(held, "TKE")).max() < 0.2 * np.median(held["TKE"])
    algorithm.SetInputConnection(1, None)
    np.testing.assert_allclose(on_floor(result_of(algorithm), "MeanVelocity")[:, 0], 0.2, atol=0.03)


def test_a_wall_can_carry_its_velocity():
    belt = floor()
    add_arrays(belt.GetPointData(), {"Speed": np.tile([0.35, 0, 0.1], (4, 1))})
    result = run(RBFMean, cloud(POINTS, SHEAR), belt, WallVelocityArray="Speed", **NEAR_FLOOR)
    np.testing.assert_allclose(on_floor(result, "MeanVelocity") - [0.35, 0, 0.1], 0, atol=0.04)


@pytest.mark.parametrize(
    "source",
    [
        configure(vtkCubeSource(), Bounds=(-1, 2, -1, 0, -1, 1)),  # cut by the plane
        configure(vtkCubeSource(), Bounds=(-1, 2, -1, 0, 0, 1)),  # standing on it
        configure(vtkLineSource(), Point1=(0, 0, 3), Point2=(1, 0, 3)),  # drawn above it
        configure(vtkPlaneSource(), Origin=(0, 0, 0), Point1=(1, 0, 0), Point2=(0, -1, 0)),
    ],
)
def test_a_planar_cloud_meets_a_wall_along_a_curve(source):
    flat = cloud(POINTS * [1, 1, 0], SHEAR * [1, 1, 0])
    result = run(RBFMean, flat, output_of(source), **NEAR_FLOOR)
    np.testing.assert_allclose(on_floor(result, "MeanVelocity"), 0, atol=0.04)
    np.testing.assert_allclose(result["MeanVelocity"][result.x[:, 1] == 0.5, 0], 0.7, atol=0.05)


@pytest.mark.parametrize(
    ("level", "properties", "text"),
    [(5, {}, "does not meet the plane"), (0.5, {"WallVelocityArray": "U"}, "no point array 'U'")],
)
def test_walls_that_cannot_be_used_are_refused(level, properties, text, messages):
    flat = cloud(POINTS * [1, 1, 0] + [0, 0, level], SHEAR)
    assert output_of(connect(RBFMean, flat, floor(), **properties)).GetNumberOfPoints() == 0
    (line,) = messages.take()
    assert text in line
