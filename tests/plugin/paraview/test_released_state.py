"""State files that releases wrote, with every algorithm in them. Never write them again."""

import shutil

import numpy as np
import pytest
from paraview import servermanager, simple

import rbfcore
from rbfcore.synthetic import jet_samples
from rbfvtk.arrays import to_numpy
from rbfvtk.inputs.upstream import positions
from tests.flows import error
from tests.plugin.paraview.session import fetch, point_array, write_csv
from tests.plugin.support import ROOT, planar_flow

COMMON = {"MeanVelocity", "Gradient", "Divergence", "vtkValidPointMask"}
OF_FITS = {"MeanVelocityStandardError", "MeanVelocityResolution"}
OF_STRESS = {"ReynoldsStressDivergence", "ReynoldsStressStandardError", "ReynoldsStressResolution"}
RELEASED = {
    "Mean": ((9, 8, 7), OF_FITS | {"Vorticity"}),
    "Stress": ((11, 9, 9), OF_FITS | OF_STRESS | {"ReynoldsStress", "TKE", "TKEProduction"}),
    "Bins": ((8, 8, 8), {"ReynoldsStress", "TKE", "SampleCount"}),
}


def test_it_opens_whole(tmp_path, monkeypatch):
    (tmp_path / "tracks.csv").write_text("east,y,frame,particle\n0,0,0,0\n1,0,1,0\n2,0,2,0\n")
    shutil.copy(ROOT / "tests/core/saved/v1-automatic.rbf", tmp_path)
    monkeypatch.chdir(tmp_path)
    simple.LoadState(str(ROOT / "tests/plugin/released/filters.pvsm"))
    samples, by_hand = jet_samples(8000, 4, 0.05), rbfcore.Resolution(40, 2000, 2)
    mesh = servermanager.Fetch(simple.FindSource("Ball"))
    cells = to_numpy(mesh.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    ball = rbfcore.Wall.from_mesh(positions(mesh), cells)
    expected = {
        "Mean": rbfcore.fit(*samples, resolution=by_hand),
        "Stress": rbfcore.fit(*samples, smoothing=0.9, constraints=ball),
        "Bins": lambda x: rbfcore.bin_statistics(*samples, x, 40, "top-hat").mean,
    }
    for name, (shape, arrays) in RELEASED.items():
        result = fetch(simple.FindSource(name))
        assert result.image.GetDimensions() == shape
        assert COMMON | arrays <= result.arrays.keys()
        assert result.found["SamplesUsed"] == 8000
        assert error(result["MeanVelocity"], expected[name](result.x)) < 1e-3
    np.testing.assert_allclose(point_array(simple.FindSource("Tracks"), "Velocity")[:, 0], 0.1)
    assert fetch(simple.FindSource("Fit")).arrays.keys() >= OF_FITS | OF_STRESS


def test_probe_profile_and_pressure_open_with_their_settings(tmp_path, monkeypatch, messages):
    points, velocity = planar_flow(1500)
    points, velocity = points[:, :2], velocity[:, :2] * points[:, 1:2]
    write_csv(tmp_path / "layer.csv", "x,y,u,v", points, velocity)
    monkeypatch.chdir(tmp_path)
    simple.LoadState(str(ROOT / "tests/plugin/released/followers.pvsm"))
    floor = rbfcore.Wall.from_mesh([[0, 0], [1, 0]], [[0, 1]])
    stats = rbfcore.fit_statistics(points, velocity, constraints=floor, order=3)
    # The state has a length scale of 0.5, a velocity scale of 2, and a density of 3.
    pressure = rbfcore.mean_pressure(stats, 0.02, 3 * 2**2).relative_to([0.5, 0.5], 7.0)

    probe = fetch(simple.FindSource("Probe"))
    assert len(probe.x) == 11
    assert error(probe["Skewness"][:, :2], stats.skewness(probe.x[:, :2])) < 0.01
    field = fetch(simple.FindSource("Pressure"))
    assert field.image.GetDimensions() == (9, 7, 1)
    assert error(field["Pressure"], pressure(field.x[:, :2])) < 0.01
    np.testing.assert_allclose(field["PressureCoefficient"], (field["Pressure"] - 7) / 24)

    profile = simple.FindSource("Profile")
    table, line = servermanager.Fetch(profile), np.linspace([0.3, 0.1], [0.6, 0.9], 17)
    assert error(to_numpy(table.GetColumnByName("Pressure")), pressure(line)) < 0.01
    assert profile.Components[:] == ["Pressure", "MeanVelocity_X"]

    body = servermanager.Fetch(simple.FindSource("Pressure"), idx=1).GetFieldData()
    with pytest.warns(UserWarning, match="not closed"):
        loads = rbfcore.surface_loads(pressure, floor, [0.25, 0])
    assert error(to_numpy(body.GetArray("Force"))[0, :2], 0.5 * loads.force.total) < 0.01
    assert error(to_numpy(body.GetArray("Moment"))[0], 0.25 * loads.moment.total) < 0.01
    assert all(line.startswith("RBF Pressure: The ") for line in messages.take())
