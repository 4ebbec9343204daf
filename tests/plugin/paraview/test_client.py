"""What the plugin does on ParaView's client: loops, first pictures, charts and aborts."""

import numpy as np
import pytest
from paraview import servermanager, simple, smtrace
from vtkmodules.vtkIOImage import vtkPNGReader

from rbfcore.synthetic import jet_samples
from rbfvtk.arrays import to_numpy
from tests.plugin.paraview.session import fetch, point_array, produce, write_csv
from tests.plugin.support import cloud, configure, output_of, planar_flow

GRID = {"SamplingDimensions": [12, 11, 9]}


@pytest.fixture
def particles(tmp_path):
    name = write_csv(
        tmp_path / "a.csv", "x [m],y [m],z [m],u [m/s],v [m/s],w [m/s]", *planar_flow(600)
    )
    return simple.PTVReader(FileNames=[name])


@pytest.mark.parametrize("name", ["Walls", "Geometry"])
def test_a_filters_own_result_is_refused_as_its_input(name, particles, messages):
    proxy = simple.RBFMean(particles, **GRID)
    proxy = proxy if name == "Walls" else simple.RBFProbe(proxy)
    line = simple.Line(Point1=[0, 0, 0], Point2=[1, 0, 0])
    setattr(proxy, name, line)
    own = simple.Transform(simple.ExtractSurface(proxy))
    port = proxy.SMProxy.GetProperty(name)
    assert port.GetPanelVisibility() == "default"
    port.SetUncheckedInputConnection(0, own.SMProxy, 0)  # as the panel does before Apply
    assert port.GetUncheckedProxy(0) is line.SMProxy
    setattr(proxy, name, own)
    assert getattr(proxy, name) is None
    assert [f"{name} cannot be its own result" in text for text in messages.take()] == [True] * 2


def colours_in(view, path):
    view.OrientationAxesVisibility = 0
    simple.SaveScreenshot(str(path), view, ImageResolution=[120, 90])
    pixels = output_of(configure(vtkPNGReader(), FileName=str(path))).GetPointData().GetScalars()
    return to_numpy(pixels).astype(int)


@pytest.mark.parametrize(
    ("kept", "kind"),
    [(lambda x: x[:, 0] < 200, "Slice"), (lambda x: x[:, 0] * x[:, 1] < 1500, "Volume")],
)
def test_the_first_picture_shows_the_inside_of_a_table_of_particles(kept, kind, tmp_path):
    points, velocity = jet_samples(20_000)
    rows = kept(points)
    name = write_csv(tmp_path / "a.csv", "x,y,z,u,v,w", points[rows], velocity[rows])
    bins = simple.BinEstimator(simple.CSVReader(FileName=[name]), SamplingDimensions=[25, 21, 21])
    assert (
        bins.SMProxy.GetHints().FindNestedElementByName("View").GetAttribute("type") == "RenderView"
    )
    view = simple.CreateView("RenderView")
    display = simple.Show(bins, view)
    assert (display.Representation, display.ColorArrayName[1]) == (kind, "TKE")
    display.RescaleTransferFunctionToDataRange(False, True)  # other tests share the colour map
    simple.ResetCamera(view)
    red, _, blue = colours_in(view, tmp_path / "a.png").T
    assert np.count_nonzero(red > blue) > 20  # the outer face is all blue
    if kind == "Slice":
        bins.SamplingDimensions = [25, 21, 41]
        simple.Render(view)
        assert 17 <= display.Slice <= 23
    display.Representation = "Outline"
    bins.SamplingDimensions = [9, 9, 9]
    simple.Render(view)
    assert display.Representation == "Outline"


def test_the_first_picture_comes_also_after_a_failed_first_run(messages, tmp_path):
    bins = simple.BinEstimator(simple.SyntheticJet(NumberOfSamples=20_000), BinDiameter=-1, **GRID)
    view = simple.CreateView("RenderView")
    display = simple.Show(bins, view)
    simple.Render(view)
    assert len(messages.take()) == 1
    bins.BinDiameter = 0
    simple.Render(view)
    assert (display.Representation, display.ColorArrayName[1]) == ("Slice", "TKE")


def test_a_flat_result_opens_as_a_coloured_surface(particles):
    display = simple.Show(simple.RBFMean(particles, **GRID), simple.CreateView("RenderView"))
    assert (display.Representation, display.ColorArrayName[1]) == ("Surface", "MeanVelocity")


def build_followers(particles):
    fit = simple.RBFReynoldsStress(particles, registrationName="Fit", **GRID)
    ring = simple.Disk(InnerRadius=0.3, OuterRadius=0.9)
    simple.RBFProbe(fit, registrationName="Probe", Geometry=ring)
    line = {"Point1": [0.1, 0.4, 0], "Point2": [0.9, 0.4, 0]}
    curves = ["MeanVelocity_Y", "ReynoldsStress_XY"]
    profile = simple.RBFProfile(fit, registrationName="Profile", Components=curves, **line)
    chart = simple.CreateView("XYChartView")
    return profile, chart, simple.Show(profile, chart)


def readings():
    rows = servermanager.Fetch(simple.FindSource("Profile"))
    band = to_numpy(rows.GetColumnByName("max(ReynoldsStress_XY)"))
    return np.r_[band, point_array(simple.FindSource("Probe"), "TKE")]


def test_a_chart_shows_the_chosen_curves_with_bands_and_follows_the_choice(particles, tmp_path):
    profile, chart, display = build_followers(particles)
    assert display.SeriesVisibility == ["MeanVelocity_Y", "ReynoldsStress_XY"]
    assert (display.XArrayName, chart.BottomAxisTitle) == ("X", "x [m]")
    assert chart.RightAxisTitle == "Reynolds stress ± 2 SE [(m/s)²]"
    simple.SaveScreenshot(str(tmp_path / "a.png"), chart, ImageResolution=[600, 400])
    image = output_of(configure(vtkPNGReader(), FileName=str(tmp_path / "a.png")))
    pixels = to_numpy(image.GetPointData().GetScalars()).astype(int)
    pale = 255 - (255 - np.array([0xD5, 0x5E, 0x00])) / 4
    assert np.count_nonzero(np.abs(pixels - pale).max(axis=1) < 8) > 2000
    profile.Components = ["TKE"]
    simple.Render(chart)
    assert (list(display.SeriesVisibility), chart.LeftAxisTitle) == (["TKE"], "TKE [(m/s)²]")


def test_followers_survive_a_state_with_the_users_changes(particles, tmp_path):
    _, chart, _ = build_followers(particles)
    chart.LeftAxisTitle = "Mine"
    expected = readings()
    simple.SaveState(str(tmp_path / "a.pvsm"))
    for proxy in [chart, *reversed(simple.GetSources().values())]:
        simple.Delete(proxy)
    simple.LoadState(str(tmp_path / "a.pvsm"))
    simple.RenderAllViews()
    np.testing.assert_array_equal(readings(), expected)
    assert [view.LeftAxisTitle for view in simple.GetViews()] == ["Mine"]


@pytest.mark.parametrize("detail", ["RECORD_ALL_PROPERTIES", "RECORD_MODIFIED_PROPERTIES"])
def test_followers_can_be_traced(detail, particles):
    config = smtrace.start_trace()
    config.SetPropertiesToTraceOnCreate(getattr(config, detail))
    build_followers(particles)
    script, expected = smtrace.stop_trace(), readings()
    for name in ("Fit", "Probe", "Profile"):
        simple.RenameSource(f"First {name}", simple.FindSource(name))
    exec(script, {})
    np.testing.assert_allclose(readings(), expected, atol=1e-6)


def test_a_probe_follows_a_change_of_the_kind_of_geometry(particles):
    probe, view = (
        simple.RBFProbe(simple.RBFMean(particles, **GRID)),
        simple.CreateView("RenderView"),
    )
    simple.Show(probe, view)
    assert "VelocityFluctuation" in fetch(probe).arrays
    probe.Geometry = simple.Wavelet(WholeExtent=[0, 1, 0, 2, 0, 0])
    simple.Render(view)
    assert fetch(probe).image.GetDimensions() == (2, 3, 1)


def test_rendering_does_not_undo_an_abort_but_run_again_does(messages):
    mean, runs = simple.RBFMean(produce(cloud(*planar_flow(600))), **GRID), []
    algorithm = mean.GetClientSideObject()

    def abort(caller, event):
        if caller.GetProgressText() == "Sorting the samples" and not runs:
            runs.append(1)
            # What the button of ParaView 6.1 calls.
            getattr(caller, "SetAbortExecuteAndUpdateTime", caller.AbortExecuteOn)()

    algorithm.AddObserver("ProgressEvent", abort)
    view = simple.CreateView("RenderView")
    for proxy in (mean, simple.ExtractSurface(mean)):
        simple.Show(proxy, view)
        simple.Render(view)
    assert messages.take() == ["RBF Mean: Stopped before the result was complete."]
    assert (
        mean.GetProperty("Stopped")[0] == 1 and mean.GetDataInformation().GetNumberOfPoints() == 0
    )
    mean.SMProxy.InvokeCommand("RunAgain")
    assert fetch(mean).valid.mean() > 0.9 and mean.GetProperty("Stopped")[0] == 0
