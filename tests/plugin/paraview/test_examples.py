"""The state file and the examples, each in a process of its own."""

import os
import runpy
import shutil
import subprocess
from dataclasses import astuple

import numpy as np
import pytest
from paraview import simple

from rbfcore.synthetic import jet_errors
from tests.plugin.paraview.session import fetch, write_csv
from tests.plugin.support import ROOT, SLOPE, linear_flow


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone") / "a folder"
    for part in ("rbfcore", "plugin", "scripts", "state_files", "examples"):
        shutil.copytree(ROOT / part, folder / part)
    return folder


def execute(folder, program, *arguments):
    # MPI's variables would make the child join this process's job.
    hidden = ("OMPI_", "PMIX_", "PYTHONPATH")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(hidden)}
    command = [program, "--dr", *map(str, arguments)]
    return subprocess.run(
        command,
        cwd=folder,
        env=environment,
        text=True,
        timeout=600,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def test_the_demo_opens_the_jet_state_and_scores_it(clone, tmp_path):
    done = execute(tmp_path, "pvpython", clone / "examples" / "demo.py", "out")
    assert done.returncode == 0, done.stdout
    assert "ERR|" not in done.stdout
    saved = fetch(simple.OpenDataFile(str(tmp_path / "out" / "jet.vti")))
    errors = astuple(
        jet_errors(saved.nodes, saved.arrays["MeanVelocity"], saved.arrays["ReynoldsStress"])
    )
    assert errors[0] < 6 and max(errors[1:]) < 22
    assert "RBF Reynolds Stress " + "".join(f"{error:8.1f}" for error in errors) in done.stdout
    assert (tmp_path / "out" / "jet.png").stat().st_size > 50_000


def test_the_gui_opens_the_jet_state(clone, tmp_path):
    # The GUI reports errors only after it has built the panels, and then exits with 0.
    (tmp_path / "events.xml").write_text("<pqevents></pqevents>")
    (tmp_path / "open.py").write_text(
        "import runpy\n"
        "from paraview import simple\n"
        f"runpy.run_path({str(clone / 'state_files' / 'jet.py')!r})\n"
        "simple.RenderAllViews()\n"
        "statistics = simple.FindSource('Statistics')\n"
        "simple.SetActiveSource(statistics)\n"
        "open('peak', 'w').write(str(statistics.PointData['MeanVelocity'].GetRange(0)[1]))\n"
    )
    done = execute(tmp_path, "paraview", "--state=open.py", "--test-script=events.xml", "--exit")
    assert done.returncode == 0 and "ERR|" not in done.stdout, done.stdout
    assert float((tmp_path / "peak").read_text()) == pytest.approx(3, abs=0.2)


def test_the_batch_example_writes_the_statistics_of_a_file(clone, tmp_path):
    write_csv(tmp_path / "in.csv", "x,y,z,u,v,w", *linear_flow(noise=0.1))
    done = execute(tmp_path, "pvpython", clone / "examples" / "batch.py", "flow.vti", "in.csv")
    assert done.returncode == 0 and "SamplesUsed: 3000" in done.stdout, done.stdout
    saved = fetch(simple.OpenDataFile(str(tmp_path / "flow.vti")))
    np.testing.assert_allclose(np.median(saved["Gradient"], axis=0), SLOPE.ravel(), atol=0.05)


def test_the_batch_example_fails_on_bad_input_and_writes_nothing(clone, tmp_path):
    write_csv(tmp_path / "in.csv", "x,y,z,a,b,c", *linear_flow())
    done = execute(tmp_path, "pvpython", clone / "examples" / "batch.py", "flow.vti", "in.csv")
    assert done.returncode == 1 and "No velocity was recognised" in done.stdout, done.stdout
    assert not (tmp_path / "flow.vti").exists()


def test_the_sphere_state_holds_the_creeping_flow():
    runpy.run_path(str(ROOT / "state_files" / "sphere.py"))
    result = fetch(simple.FindSource("Mean"))
    x, q = result.x[:, 0] / 25, 25 / np.linalg.norm(result.x, axis=1)
    truth = 1 - 0.75 * q - 0.25 * q**3 - 0.75 * (q**3 - q**5) * x**2
    assert q.max() < 2  # the middle of the sphere is masked
    assert np.abs(result["MeanVelocity"][:, 0] - truth)[q < 1].mean() < 0.01
    assert np.abs(result["MeanVelocity"][np.abs(q - 1) < 0.002]).max() < 0.01
