"""The state files: the numbers that each shows, and that they open from anywhere."""

import json
import re
import runpy
import shutil

import numpy as np
import pytest
from paraview import servermanager, simple

from rbfcore.synthetic import jet_errors, jet_stress
from rbfvtk.arrays import to_numpy
from rbfvtk.inputs.upstream import positions
from tests.commands import ROOT, in_the_gui
from tests.flows import error
from tests.plugin.paraview.session import fetch, point_array, write_csv
from tests.plugin.support import SLOPE, Result, linear_flow

STATES = ROOT / "state_files"


def load(name):
    runpy.run_path(str(STATES / f"{name}.py"))


def errors_of(name):
    result = fetch(simple.FindSource(name))
    return jet_errors(result.nodes, result.arrays["MeanVelocity"], result.arrays["ReynoldsStress"])


def visible_in(view):
    return [shown for shown in view.Representations if hasattr(shown, "Input") and shown.Visibility]


def names_in(view):
    names = {proxy: name for (name, _), proxy in simple.GetSources().items()}
    return {names[display.Input] for display in visible_in(view)}


def test_the_jet_state_shows_its_mean_and_stress():
    load("jet")
    errors = errors_of("Statistics")
    assert errors.mean < 5 and max(errors.axial, errors.azimuthal, errors.shear) < 20
    shown = [display for view in simple.GetViews() for display in visible_in(view)]
    assert sorted(display.ColorArrayName[1] for display in shown) == [
        "MeanVelocity",
        "ReynoldsStress",
        "ReynoldsStress",
        "Velocity",
    ]


def test_the_comparison_state_puts_the_fit_between_the_bins_and_the_truth():
    load("comparison")
    bins, fit = errors_of("Bins"), errors_of("RBF")
    assert fit.mean < 0.6 * bins.mean and fit.axial < 0.6 * bins.axial
    cut = simple.FindSource("Truth slice")
    truth = jet_stress(positions(servermanager.Fetch(cut)))
    np.testing.assert_allclose(point_array(cut, "ReynoldsStress"), truth, atol=0.01)

    rows = servermanager.Fetch(simple.FindSource("RBF profile"))
    low, high = (to_numpy(rows.GetColumnByName(f"{e}(ReynoldsStress_XX)")) for e in ("min", "max"))
    assert 0.04 < (high - low).max() < 0.8

    assert sorted(map(names_in, simple.GetViews()), key=min) == [
        {"Bins profile", "RBF profile", "Truth profile"},
        *({f"{name} slice"} for name in ("Bins", "RBF", "Truth")),
    ]


def test_the_sphere_state_holds_the_creeping_flow(messages):
    load("sphere")
    result = fetch(simple.FindSource("Mean"))
    x, q = result.x[:, 0] / 25, 25 / np.linalg.norm(result.x, axis=1)
    truth = 1 - 0.75 * q - 0.25 * q**3 - 0.75 * (q**3 - q**5) * x**2
    assert q.max() < 2  # the middle of the sphere is masked
    assert np.abs(result["MeanVelocity"][:, 0] - truth)[q < 1].mean() < 0.01
    assert np.abs(result["MeanVelocity"][np.abs(q - 1) < 0.002]).max() < 0.01
    drag = servermanager.Fetch(simple.FindSource("Drag")).GetValue(0, 0).ToString()
    assert float(drag.split()[1]) == pytest.approx(6 * np.pi * 10 * 0.025, rel=0.06)  # Stokes's law
    assert all("The surface integral disagrees" in line for line in messages.take())


def test_the_wake_state_plays_a_cycle_without_fitting_again(monkeypatch, messages):
    load("wake")
    fit, scene = simple.FindSource("Statistics"), simple.GetAnimationScene()
    simple.RenderAllViews()
    assert "The cloud is flat" in messages.take()[0]
    monkeypatch.delattr("rbfcore.fit_statistics")
    assert list(scene.TimeKeeper.TimestepValues) == list(range(0, 360, 15)) and scene.Loop
    for phase in (15, 30):
        scene.GoToNext()
        result = Result(fit.GetClientSideObject().GetOutputDataObject(0))
        (x, y, _), v = result.x.T, result["PhaseAveragedVelocity"][:, 1]
        truth = (
            np.pi / 7 * np.exp(-((y / 20) ** 2)) * np.sin(2 * np.pi * x / 70 - np.radians(phase))
        )
        assert error(v, truth) < 6


def test_a_state_follows_a_change_of_input(tmp_path):
    load("jet")
    points, velocity = linear_flow(noise=0.1)
    path = write_csv(tmp_path / "own.csv", "x,y,z,u,v,w", points, velocity)
    statistics = simple.FindSource("Statistics")
    statistics.Input = simple.PTVReader(FileNames=[path])
    cut = simple.FindSource("Slice")
    cut.SliceType.Origin = [0.5, 0.5, 0.5]
    expected = positions(servermanager.Fetch(cut)) @ SLOPE.T
    assert np.median(np.abs(point_array(cut, "MeanVelocity") - expected)) < 0.02


@pytest.mark.parametrize(
    ("name", "source", "peak"),
    [("comparison", "RBF", 3), ("sphere", "Mean", 0.85)],
)
def test_the_gui_opens_a_state_from_a_copy_elsewhere(tmp_path, name, source, peak):
    copy = tmp_path / "a folder"
    for part in ("rbfcore", "plugin", "scripts", "state_files"):
        shutil.copytree(ROOT / part, copy / part)
    # The GUI reports errors only after it has built the panels.
    script = (
        "import json, runpy\n"
        "from paraview import simple\n"
        f"runpy.run_path({str(copy / 'state_files' / f'{name}.py')!r})\n"
        "simple.RenderAllViews()\n"
        f"simple.SetActiveSource(simple.FindSource({source!r}))\n"
        "limits = simple.GetActiveSource().PointData['MeanVelocity'].GetRange(0)\n"
        "open('range.json', 'w').write(json.dumps(limits))\n"
    )
    in_the_gui(tmp_path, "paraview", script)
    assert json.loads((tmp_path / "range.json").read_text())[1] == pytest.approx(peak, rel=0.08)


def test_no_state_names_a_file_or_holds_a_format_that_paraview_6_warns_of():
    texts = [path.read_text() for path in STATES.glob("*.pvsm")]
    assert texts and not any(re.search(r'value="(/\w|%)', text) for text in texts)
