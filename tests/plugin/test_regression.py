"""RBF Mean and RBF Reynolds Stress hand rbfcore the right question, and return its answer."""

import numpy as np
import pytest

import rbfcore
from rbfvtk import RBFMean, RBFReynoldsStress
from tests.plugin.support import (
    SLOPE,
    STRESS,
    cloud,
    configure,
    connect,
    linear_flow,
    planar_flow,
    result_of,
    run,
)

POINTS, LINEAR = linear_flow(noise=0.3)
VELOCITY = LINEAR + np.sin(5 * POINTS[:, ::-1])
TRACKS = np.arange(len(POINTS)) // 10
WEIGHTS = 0.1 + POINTS[:, 0]
MANUAL = {"Resolution": "Manual", "BasisRadius": 0.5, "BasisCount": 300, "PatchCounts": (3, 2, 1)}
MEAN_ARRAYS = {"MeanVelocity", "Gradient", "Divergence", "MeanVelocityResolution"}
STRESS_ARRAYS = {"ReynoldsStress", "ReynoldsStressDivergence", "TKE", "ReynoldsStressResolution"}
MASKS = {"vtkValidPointMask", "vtkGhostType"}


@pytest.mark.parametrize(
    ("properties", "keywords"),
    [
        ({}, {"groups": TRACKS}),
        ({"GroupByTrack": False, "Smoothing": 2.0}, {"smoothing": 2.0}),
        (
            {"WeightArray": "Quality", "PositiveStress": "Off", "ExactDerivatives": True},
            {"weights": WEIGHTS, "positive": False, "groups": TRACKS},
        ),
        (
            MANUAL | {"PatchOverlap": 0.4, "ConditionLimit": 1e8, "PositiveStress": "On"},
            {
                "resolution": rbfcore.Resolution(0.5, 300, (3, 2, 1), 0.4, 1e8),
                "positive": True,
                "groups": TRACKS,
            },
        ),
        (
            {"StressMethod": "Binned Single", "BinDiameter": 0.4},
            {"method": "binned-single", "bin_diameter": 0.4, "groups": TRACKS},
        ),
        (
            {"StressMethod": "Binned Double", "BinDiameter": 0.3},
            {"method": "binned-double", "bin_diameter": 0.3, "groups": TRACKS},
        ),
    ],
)
def test_every_array_is_the_librarys(properties, keywords):
    data = cloud(POINTS, VELOCITY, TrackId=TRACKS, Quality=WEIGHTS)
    result = run(RBFReynoldsStress, data, **properties)
    stats, x = rbfcore.fit_statistics(POINTS, VELOCITY, **keywords), result.x
    exact = properties.get("ExactDerivatives", False)
    gradient, slopes = stats.mean.gradient(x, exact=exact), stats.stress.gradient(x, exact=exact)
    rows = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
    expected = {
        "MeanVelocity": stats.mean(x),
        "Gradient": gradient.reshape(-1, 9),
        "Divergence": np.einsum("mii->m", gradient),
        "MeanVelocityStandardError": stats.mean.standard_error(x),
        "MeanVelocityResolution": stats.mean.resolution(x),
        "ReynoldsStress": stats.stress(x),
        "ReynoldsStressDivergence": np.einsum("mijj->mi", slopes[:, rows]),
        "TKE": stats.stress(x)[:, :3].sum(axis=1) / 2,
        "ReynoldsStressStandardError": stats.stress.standard_error(x),
        "ReynoldsStressResolution": stats.stress.resolution(x),
    }
    assert result.arrays.keys() == expected.keys() | MASKS
    assert result.valid.mean() > 0.25
    for name, values in expected.items():
        np.testing.assert_allclose(result[name], values, atol=1e-7, err_msg=name)
    assert result.found["TrackSource"] == ("TrackId" if "groups" in keywords else "None")


@pytest.mark.parametrize(
    ("kind", "arrays"), [(RBFMean, MEAN_ARRAYS), (RBFReynoldsStress, MEAN_ARRAYS | STRESS_ARRAYS)]
)
def test_standard_errors_can_be_left_out(kind, arrays):
    result = run(kind, cloud(POINTS, LINEAR), ComputeStandardErrors=False)
    assert result.arrays.keys() == arrays | MASKS


@pytest.mark.parametrize(
    ("scale", "offset", "dtype"), [(1, 0, np.float32), (1e-6, 0, np.float32), (1e3, 1e10, float)]
)
def test_known_statistics_come_out_in_any_unit_place_and_precision(scale, offset, dtype):
    points, velocity = linear_flow(10_000, noise=0.1)
    rows = np.arange(11_000) % 10_000  # with duplicates
    data = cloud((scale * points[rows] + offset).astype(dtype), velocity[rows].astype(dtype))
    result = run(RBFReynoldsStress, data)
    gradient = scale * np.median(result["Gradient"], axis=0)
    np.testing.assert_allclose(gradient, SLOPE.ravel(), atol=0.05)
    np.testing.assert_allclose(np.median(result["ReynoldsStress"], axis=0), STRESS / 100, atol=1e-3)


def test_spurious_vectors_are_rejected_and_counted():
    velocity = LINEAR.copy()
    velocity[::100] += 30
    result = run(RBFReynoldsStress, cloud(POINTS, velocity), RejectOutliers=True)
    assert 30 <= result.found["SamplesRejected"] <= 40
    assert result.found["SamplesUsed"] + result.found["SamplesRejected"] == len(POINTS)
    assert np.median(result["TKE"]) == pytest.approx(0.09 * STRESS[:3].sum() / 2, rel=0.2)


@pytest.mark.parametrize(
    ("kind", "function"), [(RBFMean, "fit"), (RBFReynoldsStress, "fit_statistics")]
)
def test_a_new_grid_is_sampled_without_a_new_fit(kind, function, monkeypatch):
    fits, real = [], getattr(rbfcore, function)
    monkeypatch.setattr(rbfcore, function, lambda *a, **k: fits.append(1) or real(*a, **k))
    algorithm = connect(kind, cloud(POINTS, LINEAR))
    result_of(algorithm)
    box = {"UseInputBounds": False, "SamplingBounds": (0.25, 0.5) * 3, "ExactDerivatives": True}
    image = result_of(configure(algorithm, SamplingDimensions=(3, 4, 5), **box)).image
    assert (image.GetDimensions(), image.GetBounds()) == ((3, 4, 5), (0.25, 0.5) * 3)
    assert len(fits) == 1
    result_of(configure(algorithm, Smoothing=2.0))
    assert len(fits) == 2


@pytest.mark.parametrize(
    ("properties", "mean", "stress"),
    [
        ({}, "multilevel", "multilevel"),
        ({"Resolution": "Manual", "BasisRadius": 0.5}, "Gaussian RBFs", "Gaussian RBFs"),
        ({"StressMethod": "Binned Single"}, "multilevel", "in bins"),
    ],
)
def test_the_output_says_which_method_ran(properties, mean, stress):
    found = result_of(connect(RBFReynoldsStress, cloud(*planar_flow(400)), **properties)).found
    assert (
        mean in found["Method"] and stress in found["StressMethod"] and stress in found["Summary"]
    )
