"""A state file that the first release wrote, with every algorithm in it. Never write it again."""

import shutil

import numpy as np
from paraview import servermanager, simple

import rbfcore
from rbfcore.synthetic import jet_samples
from rbfvtk.arrays import to_numpy
from rbfvtk.inputs.upstream import positions
from tests.flows import error
from tests.plugin.paraview.session import fetch, point_array
from tests.plugin.support import ROOT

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
