"""The panels: their properties, and those in states and traces."""

import pytest
from paraview import simple, smtrace

import rbfvtk
from rbfvtk.settings import defaults_of
from tests.plugin.paraview.session import fetch
from tests.plugin.support import assert_same

FILTERS = ["RBFMean", "RBFReynoldsStress", "BinEstimator"]


def create(name):
    if name == "SyntheticEddies":
        return simple.SyntheticEddies()
    jet = simple.SyntheticJet(registrationName="Jet", NumberOfSamples=5000)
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


@pytest.mark.parametrize("name", [*FILTERS, "SyntheticJet", "SyntheticEddies"])
def test_every_setting_has_a_control_with_a_tooltip(name):
    proxy = create(name)
    assert set(proxy.ListProperties()) - {"Input", "Walls"} == set(defaults(name))
    for key in proxy.ListProperties():
        assert len(proxy.SMProxy.GetProperty(key).GetDocumentation().GetDescription()) > 20
    menu = proxy.SMProxy.GetHints().FindNestedElementByName("ShowInMenu")
    assert menu.GetAttribute("category") == "RBF Statistics"


@pytest.mark.parametrize("name", FILTERS)
def test_every_property_reaches_the_algorithm_and_survives_a_state(name, tmp_path):
    proxy = create(name)
    changed = {key: another(default) for key, default in defaults(name).items()}
    simple.SetProperties(proxy, **changed)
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


@pytest.mark.parametrize(
    ("name", "array"), list(zip(FILTERS, ["MeanVelocity", "TKE", "TKE"], strict=True))
)
def test_the_output_opens_as_a_coloured_surface(name, array):
    proxy = create(name)
    proxy.SamplingDimensions = [9, 8, 7]
    display = simple.Show(proxy, simple.CreateView("RenderView"))
    assert (display.Representation, display.ColorArrayName[1]) == ("Surface", array)
