"""The output image: its nodes, its mask, and flat clouds."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfvtk import BinEstimator, RBFMean, RBFReynoldsStress
from rbfvtk.grid import GridSettings, make_grid
from tests.plugin.support import SLOPE, STRESS, cloud, connect, linear_flow, result_of, run

# Both reproduce a linear flow.
EXACT = [(BinEstimator, {"Method": "Polynomial"}), (RBFReynoldsStress, {})]


@pytest.mark.parametrize(
    ("lengths", "requested", "shape"),
    [
        ((2, 2, 2), (0, 0, 0), (65, 65, 65)),
        ((8e-6, 1e-6, 1e-6), (0, 0, 0), (257, 33, 33)),
        ((4, 0, 1), (0, 0, 0), (513, 1, 129)),
        ((1, 1, 1e-5), (0, 0, 0), (513, 513, 2)),
        ((4, 2, 1), (41, 0, 0), (41, 21, 11)),
        ((4, 2, 0), (5, 6, 7), (5, 6, 1)),
    ],
)
def test_dimensions_left_at_zero_give_near_cubic_cells(lengths, requested, shape):
    assert make_grid(GridSettings(requested), np.array([(0, 0, 0), lengths], float)).shape == shape


def test_the_extent_is_announced_before_the_data():
    points, velocity = linear_flow()
    algorithm = connect(BinEstimator, cloud(points * [2, 1, 1], velocity))
    algorithm.SetSamplingDimensions(21, 0, 0)
    algorithm.UpdateInformation()
    announced = algorithm.GetOutputInformation(0).Get(Pipeline.WHOLE_EXTENT())
    assert announced == result_of(algorithm).image.GetExtent() == (0, 20, 0, 10, 0, 10)


def test_a_stray_does_not_widen_the_box():
    points, velocity = linear_flow()
    points[0, 0] = 1e12
    bounds = run(BinEstimator, cloud(points, velocity)).image.GetBounds()
    np.testing.assert_allclose(bounds, [0, 1] * 3, atol=0.01)


@pytest.mark.parametrize("kind", [BinEstimator, RBFMean, RBFReynoldsStress])
def test_nodes_without_samples_are_masked_hidden_and_finite(kind):
    points, velocity = linear_flow(20_000, noise=0.1)
    kept = (points[:, :2] < 0.4).any(axis=1)
    result = run(kind, cloud(points[kept], velocity[kept]), SamplingDimensions=(13, 12, 11))
    depth = result.nodes[:, :2].min(axis=1)
    inner = np.all(np.abs(result.nodes - 0.5) < 0.45, axis=1)
    assert not result.valid[depth > 0.55].any()
    assert result.valid[inner & (depth < 0.35)].all()
    assert result.found["ValidFraction"] == result.valid.mean()
    assert all(np.isfinite(values).all() for values in result.arrays.values())
    image = result.image
    assert image.GetPointData().GetArray("vtkValidPointMask").IsA("vtkCharArray")
    assert [bool(image.IsPointVisible(i)) for i in range(len(depth))] == result.valid.tolist()
    hidden = vtk_to_numpy(image.GetCellData().GetArray("vtkGhostType")).reshape(10, 11, 12) > 0
    corners = np.lib.stride_tricks.sliding_window_view(result.valid.reshape(11, 12, 13), (2, 2, 2))
    np.testing.assert_array_equal(hidden, ~corners.all(axis=(3, 4, 5)))


@pytest.mark.parametrize("kind", [BinEstimator, RBFReynoldsStress])
def test_a_grid_beside_the_cloud_gets_a_warning(kind, messages):
    away = {"UseInputBounds": False, "SamplingBounds": (5, 6) * 3}
    connect(kind, cloud(*linear_flow(500, noise=0.3)), **away).Update()
    (line,) = messages.take()
    assert "support no node" in line


@pytest.mark.parametrize(("kind", "properties"), EXACT)
def test_one_plane_of_a_volume_has_the_whole_gradient(kind, properties):
    plane = {"UseInputBounds": False, "SamplingBounds": (0.2, 0.8, 0.4, 0.4, 0.3, 0.7)}
    result = run(kind, cloud(*linear_flow()), **plane, **properties)
    assert result.image.GetDimensions() == (7, 1, 5)
    np.testing.assert_allclose(result.image.GetBounds(), plane["SamplingBounds"])
    np.testing.assert_allclose(result["MeanVelocity"], result.x @ SLOPE.T, atol=0.01)
    np.testing.assert_allclose(result["Gradient"] - SLOPE.ravel(), 0, atol=0.05)
    np.testing.assert_allclose(result["Divergence"], SLOPE.trace(), atol=0.05)


@pytest.mark.parametrize(("kind", "properties"), EXACT)
@pytest.mark.parametrize(
    ("axes", "measured"),
    [([0, 1], [0, 1]), ([0, 2], [0, 2]), ([1, 2], [0, 1, 2]), ([0, 2], [0, 1, 2]), ([1], [1])],
)
def test_a_flat_cloud_gives_a_flat_image(kind, properties, axes, measured):
    along, known = np.isin(range(3), axes), np.isin(range(3), measured)
    points, noisy = linear_flow(20_000, noise=0.02)
    flat = np.where(along, points, 7.0)
    velocity = (noisy + (flat - points) @ SLOPE.T)[:, measured]
    result = run(kind, cloud(flat, velocity), VelocityArray="Velocity", **properties)
    assert result.image.GetDimensions() == tuple(np.where(along, (7, 6, 5), 1))
    np.testing.assert_array_equal(result.nodes[:, ~along], 7)
    np.testing.assert_allclose(result["MeanVelocity"], known * (result.x @ SLOPE.T), atol=0.15)
    gradient = np.median(result["Gradient"], axis=0).reshape(3, 3)
    np.testing.assert_allclose(gradient, SLOPE * np.outer(known, along), atol=0.05)
    pairs = known[[0, 1, 2, 0, 1, 0]] & known[[0, 1, 2, 1, 2, 2]]
    stress = np.median(result["ReynoldsStress"], axis=0) / 0.02**2
    np.testing.assert_allclose(stress, STRESS * pairs, rtol=0.35, atol=0.1)


@pytest.mark.parametrize("junk", ["far rows", "placeholders", "second volume"])
def test_the_default_grid_shows_the_flow_and_not_the_void(junk, messages):
    points, velocity = linear_flow(4000, noise=0.1)
    rng = np.random.default_rng(1)
    points[:300] = {
        "far rows": rng.uniform(-15, 15, (300, 3)),
        "placeholders": -999,
        "second volume": points[:300] + [100, 50, 0],
    }[junk]
    result = run(RBFMean, cloud(points, velocity), SamplingDimensions=(9, 9, 9))
    np.testing.assert_allclose(result.image.GetBounds(), [0, 1] * 3, atol=0.15)
    assert result.valid.mean() > 0.6
    (line,) = messages.take()
    assert ("2 distant volumes" if junk == "second volume" else "rows were left out") in line


def test_a_huge_velocity_is_named_by_its_row_in_the_input(messages):
    points, velocity = linear_flow(2000, noise=0.1)
    points[3], velocity[70, 0] = np.nan, 9.97e36
    run(RBFMean, cloud(points, velocity), SamplingDimensions=(3, 3, 3))
    assert any("row with index 70 " in line for line in messages.take())
