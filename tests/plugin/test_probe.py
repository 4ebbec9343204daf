"""RBF Probe and RBF Profile give the library's values, from the fit that is there."""

import json

import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersSources import vtkPlaneSource

import rbfcore
from rbfvtk import BinEstimator, RBFFitReader, RBFMean, RBFProbe, RBFProfile, RBFReynoldsStress
from rbfvtk.arrays import add_arrays, named_arrays, read_findings, to_numpy
from rbfvtk.inputs.upstream import blocks
from tests.plugin.support import (
    Result,
    cloud,
    configure,
    connect,
    linear_flow,
    multiblock,
    output_of,
    planar_flow,
    result_of,
    table,
)

POINTS, VELOCITY = linear_flow(2000, noise=0.1)
VELOCITY = VELOCITY + np.sin(4 * POINTS[:, [1, 2, 0]])
LINE = {"Point1": (0.4, -0.5, 0.1), "Point2": (0.4, 1.0, 0.1), "NumberOfPoints": 31}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return str(tmp_path_factory.mktemp("fit") / "a.rbf")


@pytest.fixture(scope="module")
def fit(saved):
    algorithm = connect(RBFReynoldsStress, cloud(POINTS, VELOCITY), ComputeVorticity=True)
    configure(algorithm, SaveFit=saved).Update()
    algorithm.fit = None  # so that fitting again would fail
    return algorithm


@pytest.fixture(scope="module")
def stats(fit, saved):
    return rbfcore.load(saved)


def follow(kind, source, geometry=None, **properties):
    algorithm = configure(kind(), **properties)
    algorithm.SetInputConnection(source.GetOutputPort())
    if geometry is not None:
        algorithm.SetInputDataObject(1, geometry)
    return algorithm


def tilted_plane():
    corners = {"Origin": (-0.5, 0.1, 0.2), "Point1": (0.9, 0.2, 0.5), "Point2": (0.1, 0.9, 0.7)}
    return output_of(configure(vtkPlaneSource(), XResolution=9, YResolution=7, **corners))


def voxels():
    return configure(vtkImageData(), Extent=(-2, 3, 1, 4, 0, 2), Spacing=(0.3, 0.2, 0.4))


@pytest.mark.parametrize(
    "make", [tilted_plane, voxels, lambda: multiblock(voxels(), None, tilted_plane())]
)
def test_any_geometry_gets_the_exact_values_and_keeps_its_cells(make, fit, stats):
    geometry = make()
    probed = output_of(follow(RBFProbe, fit, geometry))
    assert probed.GetClassName() == geometry.GetClassName()
    for ours, theirs in zip(blocks(probed), blocks(geometry), strict=True):
        result = Result(ours)
        assert ours.GetNumberOfCells() == theirs.GetNumberOfCells()
        assert not theirs.GetPointData().HasArray("TKE")
        np.testing.assert_array_equal(result.valid, stats.covers(result.nodes))
        assert np.isnan(result.arrays["TKE"][~result.valid]).all() and not result.valid.all()
        gradient = stats.mean.gradient(result.x)
        expected = {
            "MeanVelocity": stats.mean(result.x),
            "Gradient": gradient.reshape(-1, 9),
            "Vorticity": rbfcore.derived.vorticity(gradient),
            "ReynoldsStress": stats.stress(result.x),
            "ReynoldsStressStandardError": stats.stress.standard_error(result.x),
        }
        for name, values in expected.items():
            np.testing.assert_allclose(result[name], values, atol=1e-10, err_msg=name)
        assert "VelocityFluctuation" not in result.arrays
        assert ours.GetPointData().GetArray("Gradient").GetComponentName(5) == "dVdZ"


@pytest.mark.parametrize(
    "geometry", [None, cloud(POINTS, VELOCITY), table("xyzuvw", POINTS, VELOCITY)]
)
def test_particles_get_their_fluctuations(geometry, fit, stats):
    result = result_of(follow(RBFProbe, fit, geometry))
    np.testing.assert_array_equal(result.nodes, POINTS)
    expected = (VELOCITY - stats.mean(POINTS))[result.valid]
    np.testing.assert_allclose(result["VelocityFluctuation"], expected, atol=1e-10)
    assert result["VelocityFluctuation"][:, 0].std() == pytest.approx(0.1, rel=0.1)


def test_a_mesh_keeps_its_own_array_of_the_same_name(saved, stats):
    mesh = tilted_plane()
    add_arrays(mesh.GetPointData(), {"TKE": np.arange(80.0)})
    reader = configure(RBFFitReader(), FileName=saved, SamplingDimensions=(3, 3, 3))
    result = result_of(follow(RBFProbe, reader, mesh))
    assert result.arrays["TKE (geometry)"].tolist() == list(range(80))
    np.testing.assert_allclose(result["TKE"], stats.stress(result.x)[:, :3].sum(axis=1) / 2)


def test_a_masked_geometry_keeps_its_mask_and_gets_no_fluctuation_there(fit):
    mask = (np.arange(100) % 2).astype(np.int8)
    result = result_of(
        follow(RBFProbe, fit, cloud(POINTS[:100], VELOCITY[:100], vtkValidPointMask=mask))
    )
    assert result.arrays["vtkValidPointMask (geometry)"].tolist() == mask.tolist()
    assert np.isfinite(result.arrays["VelocityFluctuation"][:, 0]).tolist() == (mask == 1).tolist()


def test_another_result_is_not_mixed_with_ours_but_our_own_image_is_replaced(fit):
    bins = output_of(connect(BinEstimator, cloud(POINTS, 2 * VELOCITY)))
    names = result_of(follow(RBFProbe, fit, bins)).arrays.keys()
    assert {
        "MeanVelocity (geometry)",
        "SampleCount (geometry)",
    } < names and "SampleCount" not in names
    probe = follow(RBFProbe, fit)
    probe.SetInputConnection(1, fit.GetOutputPort())
    assert not [name for name in result_of(probe).arrays if "geometry" in name]


def test_a_flat_cloud_answers_only_in_its_plane(messages):
    points, velocity = planar_flow(600)
    mean = connect(RBFMean, cloud(points[:, [0, 2, 1]] + [0, 2, 0], velocity[:, [0, 2, 1]]))
    result = result_of(follow(RBFProbe, mean, cloud(np.array([[0.5, 2, 0.5], [0.5, 2.1, 0.5]]))))
    assert result.valid.tolist() == [True, False]
    follow(RBFProbe, mean, cloud(points)).Update()
    (line,) = messages.take()
    assert "Geometry misses the particles" in line and ", 2, " in line


def columns_of(profile):
    rows = output_of(profile)
    columns = {name: to_numpy(array) for name, array in named_arrays(rows.GetRowData()).items()}
    return columns, json.loads(read_findings(rows)["Chart"])


def test_a_profile_has_the_values_and_bands_of_two_standard_errors(fit, stats):
    columns, chart = columns_of(follow(RBFProfile, fit, **LINE))
    x = np.linspace(LINE["Point1"], LINE["Point2"], 31)
    valid = stats.covers(x)
    assert columns["vtkValidPointMask"].tolist() == valid.tolist() and 0.5 < valid.mean() < 0.9
    np.testing.assert_allclose(columns["Distance"], x[:, 1] + 0.5, atol=1e-12)
    # w is the largest here, so its stresses are ww and vw.
    shown = ["MeanVelocity_Z", "ReynoldsStress_ZZ", "ReynoldsStress_YZ"]
    assert [curve["column"] for curve in chart["curves"]] == shown
    assert [curve["is_right"] for curve in chart["curves"]] == [False, True, True]
    assert chart["along"] == "Y"
    for name, field, k in zip(shown, (stats.mean, *[stats.stress] * 2), (2, 2, 4), strict=True):
        value = np.where(valid, field(x)[:, k], np.nan)
        margin = 2 * field.standard_error(x)[:, k]
        np.testing.assert_allclose(columns[name], value, atol=1e-10)
        np.testing.assert_allclose(columns[f"min({name})"], value - margin, atol=1e-10)
        np.testing.assert_allclose(columns[f"max({name})"], value + margin, atol=1e-10)


def test_the_curves_can_be_chosen_and_a_slanted_line_is_drawn_against_its_length(fit):
    line = LINE | {"Point2": (0.9, 1, 0.1)}
    _, chart = columns_of(follow(RBFProfile, fit, Components="TKE, Vorticity_X", **line))
    assert [curve["column"] for curve in chart["curves"]] == ["TKE", "Vorticity_X"]
    assert (chart["along"], chart["left"], chart["right"]) == ("Distance", "TKE", "Vorticity")


@pytest.mark.parametrize(
    ("properties", "text"),
    [
        ({"Point2": LINE["Point1"]}, "no length"),
        ({"Point2": (np.nan, 0, 0)}, "no length"),
        (
            {"Point1": (400, 0, 600), "Point2": (400, 900, 600)},
            "check its unit. The cloud measures",
        ),
        ({"NumberOfPoints": 10**9}, "give 2 to 100,000"),
        ({"Components": "Pressure"}, "no 'Pressure'"),
    ],
)
def test_a_bad_line_is_refused(properties, text, fit, messages):
    assert output_of(follow(RBFProfile, fit, **LINE | properties)).GetNumberOfRows() == 0
    (line,) = messages.take()
    assert text in line


@pytest.mark.parametrize("kind", [RBFProbe, RBFProfile])
def test_only_a_fit_can_be_followed(kind, messages):
    follow(kind, connect(BinEstimator, cloud(POINTS, VELOCITY))).Update()
    assert "holds no fit" in messages.take()[0]
    follow(kind, connect(RBFMean, cloud(POINTS))).Update()
    assert "The input has failed" in messages.take()[-1]
