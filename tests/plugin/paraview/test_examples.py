"""The examples, each in a process of its own."""

from dataclasses import astuple

import numpy as np
from paraview import simple

from rbfcore.synthetic import jet_errors, jet_mean, jet_stress
from tests.commands import MPIRUN, ROOT, execute, require, succeed
from tests.plugin.paraview.session import fetch, write_csv
from tests.plugin.support import SLOPE, linear_flow

LAUNCHER = ROOT / "scripts" / "rbfparaview"
EXAMPLES = ROOT / "examples"
BATCH = (LAUNCHER, "pvbatch", "--dr", EXAMPLES / "batch.py")


def test_the_demo_opens_the_jet_state_and_scores_it(tmp_path):
    output = succeed(tmp_path, "pvpython", "--dr", EXAMPLES / "demo.py", "out")
    saved = fetch(simple.OpenDataFile(str(tmp_path / "out" / "jet.vti")))
    errors = astuple(
        jet_errors(saved.nodes, saved.arrays["MeanVelocity"], saved.arrays["ReynoldsStress"])
    )
    assert errors[0] < 6 and max(errors[1:]) < 22
    assert "RBF Reynolds Stress " + "".join(f"{error:8.1f}" for error in errors) in output
    assert (tmp_path / "out" / "jet.png").stat().st_size > 50_000


def test_the_batch_example_writes_the_statistics_of_a_file(tmp_path):
    write_csv(tmp_path / "in.csv", "x,y,z,u,v,w", *linear_flow(noise=0.1))
    assert "3,000 used" in succeed(tmp_path, *BATCH, "flow.vti", "in.csv")
    saved = fetch(simple.OpenDataFile(str(tmp_path / "flow.vti")))
    np.testing.assert_allclose(np.median(saved["Gradient"], axis=0), SLOPE.ravel(), atol=0.05)


def test_the_batch_example_runs_on_two_ranks(tmp_path):
    require("mpirun")
    write_csv(tmp_path / "in.csv", "x,y,z,u,v,w", *linear_flow(noise=0.1))
    mpirun = (*MPIRUN, 2)
    refused = execute(tmp_path, *mpirun, *BATCH, "flow.vti", "in.csv")
    assert refused.returncode != 0 and "must end in .pvti" in refused.stdout, refused.stdout
    assert "3,000 used" in succeed(tmp_path, *mpirun, *BATCH, "flow.pvti", "in.csv")
    saved = fetch(simple.OpenDataFile(str(tmp_path / "flow.pvti")))
    np.testing.assert_allclose(np.median(saved["Gradient"], axis=0), SLOPE.ravel(), atol=0.05)


def test_the_batch_example_fails_on_bad_input_and_writes_nothing(tmp_path):
    write_csv(tmp_path / "in.csv", "x,y,z,a,b,c", *linear_flow())
    done = execute(tmp_path, *BATCH, "flow.vti", "in.csv")
    assert done.returncode == 1 and "velocit" in done.stdout, done.stdout
    assert "Traceback" not in done.stdout and not (tmp_path / "flow.vti").exists()


def test_the_tutorial_goes_from_a_file_to_the_true_profile(tmp_path):
    succeed(tmp_path, LAUNCHER, "pvpython", EXAMPLES / "write_particles.py", "jet.csv")
    succeed(tmp_path, LAUNCHER, "pvpython", "--dr", EXAMPLES / "tutorial.py", "jet.csv")
    profile = np.genfromtxt(tmp_path / "profile.csv", delimiter=",", names=True)
    x = np.column_stack([profile[axis] for axis in "XYZ"])
    assert x[[0, -1]].tolist() == [[0, -60, 0], [0, 60, 0]]
    assert np.abs(profile["MeanVelocity_X"] - jet_mean(x)[:, 0]).mean() < 0.06
    assert np.abs(profile["ReynoldsStress_XX"] - jet_stress(x)[:, 0]).mean() < 0.06
    assert (tmp_path / "profile.png").stat().st_size > 10_000
