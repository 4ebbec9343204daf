"""The filters between ParaView's own readers and filters."""

import numpy as np
import pytest
from paraview import servermanager, simple
from vtkmodules.vtkIOImage import vtkPNGReader

import rbfcore
from rbfvtk.arrays import to_numpy
from rbfvtk.inputs.upstream import positions
from tests.datasets import orifice
from tests.plugin.paraview.session import fetch, point_array, produce, write_csv
from tests.plugin.support import SLOPE, assert_same, cloud, linear_flow, output_of, table

POINTS, VELOCITY = linear_flow(12_000, noise=0.05)


@pytest.fixture(params=["RBFMean", "BinEstimator"])
def l_shape(request):
    """A filter on a cloud that is empty where both x and y exceed 0.4."""
    kept = (POINTS[:, :2] < 0.4).any(axis=1)
    source = produce(cloud(POINTS[kept], VELOCITY[kept]))
    proxy = getattr(simple, request.param)(source, SamplingDimensions=[21, 0, 0])
    proxy.UpdatePipeline()
    return proxy


def test_a_series_of_csv_files_is_pooled_and_fitted_once(tmp_path, monkeypatch):
    fits, real = [], rbfcore.fit
    monkeypatch.setattr(rbfcore, "fit", lambda *a, **k: fits.append(1) or real(*a, **k))
    parts = np.split(np.hstack([POINTS, VELOCITY]), 4)
    files = [write_csv(tmp_path / f"f{i}.csv", "x,y,z,u,v,w", p) for i, p in enumerate(parts)]
    mean = simple.RBFMean(simple.OpenDataFile(files), SamplingDimensions=[9, 0, 0])
    for time in (2, 0, 3):
        mean.UpdatePipeline(time)
    mean.SamplingDimensions = [5, 6, 7]
    result = fetch(mean)
    assert len(fits) == 1
    assert result.found["TimeStepsPooled"] == 4
    whole = simple.RBFMean(produce(cloud(POINTS, VELOCITY)), SamplingDimensions=[5, 6, 7])
    assert_same(result, fetch(whole), atol=1e-7)


def test_a_change_upstream_is_followed():
    jet = simple.SyntheticJet(NumberOfSamples=5000)
    bins = simple.BinEstimator(jet, SamplingDimensions=[9, 0, 0])
    assert fetch(bins).found["SamplesUsed"] == 5000
    jet.NumberOfSamples = 6000
    assert fetch(bins).found["SamplesUsed"] == 6000


@pytest.mark.parametrize("name", ["RBFMean", "BinEstimator"])
def test_gradient_has_the_order_of_paraviews_own(name):
    box = {"UseInputBounds": 0, "SamplingBounds": [0.25, 0.75] * 3, "SamplingDimensions": [6] * 3}
    ours = getattr(simple, name)(produce(cloud(POINTS, VELOCITY)), **box)
    theirs = simple.Gradient(ours, ScalarArray=["POINTS", "MeanVelocity"], ResultArrayName="Own")
    gradient = point_array(theirs, "Gradient").mean(axis=0)
    np.testing.assert_allclose(gradient, point_array(theirs, "Own").mean(axis=0), atol=0.02)
    np.testing.assert_allclose(gradient, SLOPE.ravel(), atol=0.1)


def test_slice_and_contour_show_the_flow_and_leave_out_the_gap(l_shape):
    cut = simple.Slice(l_shape)
    cut.SliceType.Origin, cut.SliceType.Normal = [0, 0, 0.52], [0, 0, 1]
    speed = simple.Calculator(l_shape, Function="MeanVelocity_X")
    contour = simple.Contour(speed, ContourBy=["POINTS", "Result"], Isosurfaces=[0.3])
    for surface in (cut, contour):
        shown = simple.CleantoGrid(
            simple.Threshold(
                surface, Scalars=["POINTS", "vtkValidPointMask"], LowerThreshold=0, UpperThreshold=1
            )
        )
        x = positions(servermanager.Fetch(shown))
        assert len(x) > 100 and x[:, :2].min(axis=1).max() < 0.55
        assert np.median(np.abs(point_array(shown, "MeanVelocity") - x @ SLOPE.T)) < 0.05


def test_streamlines_follow_the_mean(l_shape):
    lines = simple.StreamTracer(l_shape, SeedType="Line", MaximumStreamlineLength=0.15)
    lines.SeedType.Point1, lines.SeedType.Point2 = [0.2, 0.2, 0.4], [0.2, 0.2, 0.6]
    lines.SeedType.Resolution = 5
    x = positions(servermanager.Fetch(lines))
    assert len(x) > 50
    assert np.median(np.abs(point_array(lines, "MeanVelocity") - x @ SLOPE.T)) < 0.05


def test_a_probe_in_the_gap_is_invalid(l_shape):
    line = simple.PlotOverLine(l_shape, Point1=[0.2, 0.2, 0.5], Point2=[0.9, 0.9, 0.5])
    x, valid = positions(servermanager.Fetch(line))[:, 0], point_array(line, "vtkValidPointMask")
    assert valid[x < 0.35].all() and not valid[x > 0.55].any()


@pytest.mark.parametrize("style", ["Surface", "Volume"])
def test_pictures_show_the_cloud_and_not_the_gap(l_shape, style, tmp_path):
    view = simple.CreateView("RenderView", ViewSize=[100, 100], OrientationAxesVisibility=0)
    view.UseColorPaletteForBackground, view.Background = 0, [0, 1, 0]
    display = simple.Show(l_shape, view)
    simple.ColorBy(display, ("POINTS", "Divergence"))
    display.SetRepresentationType(style)
    simple.GetOpacityTransferFunction("Divergence").Points = [-9, 1, 0.5, 0, 9, 1, 0.5, 0]
    simple.Render(view)
    view.CameraParallelProjection, view.CameraParallelScale = 1, 0.5
    view.CameraPosition, view.CameraFocalPoint = [0.5, 0.5, 5], [0.5, 0.5, 0.5]
    simple.SaveScreenshot(str(tmp_path / "view.png"), view, ImageResolution=[100, 100])
    reader = vtkPNGReader()
    reader.SetFileName(str(tmp_path / "view.png"))
    pixels = to_numpy(output_of(reader).GetPointData().GetScalars()).reshape(100, 100, 3)
    background = np.all(pixels == [0, 255, 0], axis=2)
    assert background[60:, 60:].all()
    assert not background[10:30, 10:90].any()


def test_a_saved_image_is_whole(l_shape, tmp_path):
    simple.SaveData(str(tmp_path / "flow.vti"), l_shape)
    saved, shown = fetch(simple.OpenDataFile(str(tmp_path / "flow.vti"))), fetch(l_shape)
    assert_same(saved, shown)
    assert saved.found == shown.found


def test_a_failure_clears_what_is_downstream_and_is_told_once(l_shape, messages):
    cut, view = simple.Slice(l_shape), simple.CreateView("RenderView")
    simple.Show(cut, view)
    simple.Show(l_shape, view)
    assert cut.GetDataInformation().GetNumberOfPoints() > 0
    l_shape.VelocityArray = "Speed"
    simple.Render(view)
    assert cut.GetDataInformation().GetNumberOfPoints() == 0
    assert "Error" in l_shape.FieldData.keys()  # noqa: SIM118 (not a dict)
    (line,) = messages.take()
    assert "Velocity Array is 'Speed'" in line


@pytest.mark.parametrize("name", ["RBFMean", "RBFReynoldsStress", "BinEstimator"])
def test_the_measured_orifice_with_default_settings(name, messages):
    points, velocity, tracks, _ = orifice()
    every = slice(None, None, 8 if name != "BinEstimator" else 1)  # keeps the fits short
    rows = table([*"xyzuvw", "TrackId"], points[every], velocity[every], tracks[every])
    result = fetch(getattr(simple, name)(produce(rows)))
    x, y, z = 1e3 * result.x.T
    said = messages.take()  # this record is not steady
    assert all("were merged" in line or "flow drifts" in line for line in said), said
    assert not ((np.abs(x - 9) > 4) & (y > 28)).any()  # the corners beside the channel
    channel = (np.abs(x - 9) < 1) & (np.abs(y - 27) < 1) & (np.abs(z - 10.3) < 1)
    assert np.median(result["MeanVelocity"][channel, 1]) > 0.05
    chamber = (np.abs(y - 23) < 1) & (np.abs(x - 9) > 2) & (z > 8)
    assert np.mean(result["MeanVelocity"][chamber, 0] * (9 - x[chamber]) > 0) > 0.9
