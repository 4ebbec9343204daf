"""The panels: their properties, and those in states and traces."""

import numpy as np
import pytest
from paraview import simple, smtrace

import rbfvtk
from rbfvtk.settings import defaults_of
from tests.plugin.paraview.session import fetch, produce
from tests.plugin.support import assert_same, cloud, planar_flow

FILTERS = ["RBFMean", "RBFReynoldsStress", "BinEstimator"]


def create(name):
    if name == "SyntheticEddies":
        return simple.SyntheticEddies()
    jet = simple.SyntheticJet(registrationName="Jet", NumberOfSamples=5000)
    if name in ("RBFProbe", "RBFProfile", "RBFPressure"):
        return getattr(simple, name)(simple.RBFMean(jet))
    return jet if name == "SyntheticJet" else getattr(simple, name)(jet, registrationName="Filter")


def defaults(name):
    return defaults_of(getattr(rbfvtk, name))


def value_of(proxy, key):
    values = proxy.GetProperty(key)[:]
    return values[0] if len(values) == 1 else tuple(values)


def another(default):
    if isinstance(default, tuple):
        return tuple(map(another, default))
    if isinstance(default, bool):
        return not default
    return default + (" <a> & 'b' \"c\"" if isinstance(default, str) else 3)


@pytest.mark.parametrize(
    "name", [*FILTERS, "RBFProbe", "RBFProfile", "RBFPressure", "SyntheticJet", "SyntheticEddies"]
)
def test_every_setting_has_a_control_with_a_tooltip(name):
    proxy = create(name)
    controls = [key for key in proxy.ListProperties() if not key.endswith(("Offers", "Values"))]
    others = {"Input", "Walls", "Geometry", "Surface", "Summary", "Stopped", "RunAgain"}
    assert set(controls) - others == set(defaults(name))
    for key in controls:
        assert len(proxy.SMProxy.GetProperty(key).GetDocumentation().GetDescription()) > 20
    menu = proxy.SMProxy.GetHints().FindNestedElementByName("ShowInMenu")
    assert menu.GetAttribute("category") == "RBF Statistics"


@pytest.mark.parametrize("name", FILTERS)
def test_every_property_reaches_the_algorithm_and_survives_a_state(name, tmp_path):
    proxy = create(name)
    changed = {key: another(default) for key, default in defaults(name).items()}
    for key, value in changed.items():
        setattr(proxy, key, value)
    if name != "BinEstimator":
        proxy.Walls = simple.Sphere(registrationName="Ball")
    simple.SaveState(str(tmp_path / "state.pvsm"))
    simple.Delete(proxy)
    simple.LoadState(str(tmp_path / "state.pvsm"))
    loaded = simple.FindSource("Filter")
    assert {key: value_of(loaded, key) for key in changed} == changed
    algorithm = loaded.GetClientSideObject()
    assert {key: getattr(algorithm, f"Get{key}")() for key in changed} == changed
    if name != "BinEstimator":
        assert algorithm.GetInputDataObject(1, 0).IsA("vtkPolyData")


def test_a_trace_runs_and_gives_the_same_result():
    config = smtrace.start_trace()
    config.SetPropertiesToTraceOnCreate(config.RECORD_MODIFIED_PROPERTIES)
    jet = simple.SyntheticJet(NumberOfSamples=5000)
    stress = simple.RBFReynoldsStress(
        jet, registrationName="Traced", Smoothing=1.5, SamplingDimensions=[9, 8, 7]
    )
    simple.Show(stress, simple.CreateView("RenderView"))
    script = smtrace.stop_trace()
    expected = fetch(stress)
    simple.RenameSource("Original", stress)
    exec(script, {})
    assert_same(fetch(simple.FindSource("Traced")), expected, atol=1e-4)


@pytest.mark.parametrize("name", FILTERS)
def test_a_handful_of_controls_show_at_first(name):
    proxy, shown = create(name), []
    for key in proxy.ListProperties():
        control = proxy.SMProxy.GetProperty(key)
        hints = control.GetHints()
        condition = hints and hints.FindNestedElementByName("PropertyWidgetDecorator")
        if control.GetPanelVisibility() != "default" or key == "Input":
            continue
        if condition and condition.GetAttribute("property"):
            value = str(value_of(proxy, condition.GetAttribute("property")))
            if (value == condition.GetAttribute("value")) == (
                condition.GetAttribute("inverse") == "1"
            ):
                continue
        shown.append(key)
        assert control.FindDomain("vtkSMArrayListDomain") is None  # it has the no-entry sign
    assert {"VelocityArray", "SamplingDimensions", "Summary"} < set(shown) and len(shown) <= 8


def test_the_lists_offer_what_could_serve_and_keep_the_choice():
    points, velocity = planar_flow(300)
    others = {"Tensor": np.tile(velocity, 2), "id": np.arange(300.0), "size": -points[:, 0]}
    mean = simple.RBFMean(produce(cloud(points, velocity, **others)), UColumn="gone")
    mean.UpdatePipelineInformation()
    offered = {key: mean.GetProperty(key).Available for key in ("VelocityArray", "TrackArray")}
    assert offered == {
        "VelocityArray": ["Automatic", "Velocity"],
        "TrackArray": ["Automatic", "id"],
    }
    assert mean.GetProperty("WeightArray").Available == ["None", "id"]
    assert mean.GetProperty("FrameArray").Available == ["Automatic", "None", "id", "size"]
    assert mean.GetProperty("UColumn").Available == ["Automatic", "id", "size", "gone"]


def test_the_panel_shows_the_summary_of_the_last_run(messages):
    bins = create("BinEstimator")
    bins.SamplingDimensions = [9, 8, 7]
    bins.UpdatePipeline()
    assert "5,000 used" in value_of(bins, "Summary") and "9 x 8 x 7" in value_of(bins, "Summary")
    bins.BinDiameter = -1
    bins.UpdatePipeline()
    assert messages.take() == [f"Bin Estimator: {value_of(bins, 'Summary')}"]
