"""The check boxes of the derived quantities, on a flow whose answers are known."""

import numpy as np
import pytest

import rbfcore
from rbfcore import derived
from rbfcore.tensors import unpack
from rbfvtk import BinEstimator, RBFMean, RBFReynoldsStress
from tests.plugin.support import (
    SLOPE,
    STRESS,
    cloud,
    connect,
    linear_flow,
    output_of,
    planar_flow,
    run,
)

POINTS, VELOCITY = planar_flow(800)
TWO_COMPONENTS = cloud(POINTS, VELOCITY * [1, 1, 0])
BOXES = ["Vorticity", "QCriterion", "Production", "TurbulenceIntensity", "Anisotropy"]
ABOUT_Z = {"ComputeCylindricalComponents": True, "AxisDirection": (0, 0, 2)}
COARSE = {"Resolution": "Manual", "BasisRadius": 3.0, "BasisCount": 20, "PatchCounts": (1, 1, 1)}


@pytest.mark.parametrize(
    ("kind", "properties"),
    [(BinEstimator, {"Method": "Polynomial", "BinDiameter": 1.0}), (RBFReynoldsStress, COARSE)],
)
def test_a_linear_flow_with_a_uniform_stress(kind, properties):
    ticked = {f"Compute{name}": True for name in BOXES} | ABOUT_Z | {"AxisOrigin": (-1e9, 0, 0)}
    result = run(kind, cloud(*linear_flow(20_000, noise=0.1)), **ticked, **properties)
    stress = STRESS / 100
    expected = {
        "Vorticity": [3.5 - 4, -3 + 2.5, 0.5 - 2],
        "QCriterion": -np.trace(SLOPE @ SLOPE) / 2,
        "TKEProduction": -(unpack(stress) * SLOPE).sum(),
        "Anisotropy": stress / stress[:3].sum() - [1 / 3, 1 / 3, 1 / 3, 0, 0, 0],
        "LumleyInvariants": derived.lumley_invariants([stress])[0],
        "BarycentricColor": derived.barycentric_weights([stress])[0],
        "ReynoldsStressCylindrical": stress,  # so far from the axis, r is x
    }
    for name, value in expected.items():
        margin = 0.07 * np.abs(value).max()
        np.testing.assert_allclose(
            np.median(result[name], axis=0), value, atol=margin, err_msg=name
        )
    np.testing.assert_allclose(result["MeanVelocityCylindrical"], result["MeanVelocity"], atol=1e-7)
    rms = result["TurbulenceIntensity"] * np.linalg.norm(result["MeanVelocity"], axis=1)
    assert np.median(rms) == pytest.approx(np.sqrt(stress[:3].mean()), rel=0.03)


def test_the_stress_gradient_is_the_librarys_in_its_place():
    upright = cloud(POINTS[:, [0, 2, 1]], VELOCITY)
    result = run(RBFReynoldsStress, upright, ComputeStressGradient=True)
    stats = rbfcore.fit_statistics(POINTS[:, :2], VELOCITY[:, [0, 2, 1]])
    expected = np.zeros((len(result.x), 6, 3))
    expected[:, :, [0, 2]] = stats.stress.gradient(result.x[:, [0, 2]])[:, [0, 2, 1, 5, 4, 3]]
    np.testing.assert_allclose(
        result["ReynoldsStressGradient"], expected.reshape(-1, 18), atol=1e-8
    )
    array = result.image.GetPointData().GetArray("ReynoldsStressGradient")
    assert array.GetComponentName(11) == "dXYdZ"


def test_a_node_on_the_axis_stays_valid():
    box = {"UseInputBounds": False, "SamplingBounds": (0.25, 0.75) * 3, "AxisOrigin": (0.5, 0.5, 0)}
    result = run(RBFMean, cloud(POINTS, VELOCITY), SamplingDimensions=(3, 3, 1), **box, **ABOUT_Z)
    (u, v, w), cylindrical = result["MeanVelocity"].T, result["MeanVelocityCylindrical"]
    assert result.valid.all()
    np.testing.assert_allclose(cylindrical[[4, 7]], [[np.nan, np.nan, w[4]], [v[7], -u[7], w[7]]])


def test_what_was_not_measured_does_not_count_as_calm(messages):
    result = run(BinEstimator, TWO_COMPONENTS, ComputeTurbulenceIntensity=True)
    speed = np.linalg.norm(result["MeanVelocity"], axis=1)
    np.testing.assert_allclose(result["TurbulenceIntensity"], np.sqrt(result["TKE"]) / speed)
    assert messages.take() == []
    run(BinEstimator, TWO_COMPONENTS, ComputeVorticity=True)
    (line,) = messages.take()
    assert "The cloud is flat" in line


@pytest.mark.parametrize(
    ("properties", "text"),
    [
        ({"ComputeAnisotropy": True}, "needs three velocity components"),
        (ABOUT_Z | {"AxisDirection": (0, 0, 0)}, "direction that is not zero"),
    ],
)
def test_what_cannot_be_had_is_refused(properties, text, messages):
    assert (
        output_of(connect(RBFReynoldsStress, TWO_COMPONENTS, **properties)).GetNumberOfPoints() == 0
    )
    (line,) = messages.take()
    assert text in line
