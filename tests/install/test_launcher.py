"""`rbfparaview`, from a checkout, from the zip and from the wheel."""

import ast
import shutil
import sys

import pytest

from tests.commands import MPIRUN, ROOT, execute, in_the_gui, require, succeed
from tests.install.support import assert_holds_the_jet

LAUNCHER = ROOT / "scripts" / "rbfparaview"
LAUNCHERS_MODULES = ["scripts/rbflaunch/__init__.py", "scripts/rbflaunch/startup/sitecustomize.py"]
PLUGINS_MODULES = [
    f"plugin/{name}.py"
    for name in (
        "RBFStatistics",
        "rbfvtk/__init__",
        "rbfvtk/requirements",
        "rbfvtk/command/__init__",
    )
]
MAIN_JOB = """
import sys
from paraview import simple
import numpy, rbfcore

statistics = simple.RBFReynoldsStress(Input=simple.PTVReader(FileNames=[sys.argv[1]]))
statistics.SamplingDimensions = [30, 24, 24]
simple.SaveData(sys.argv[2], statistics)
print("rbfcore is", rbfcore.__file__)
print("numpy is", numpy.__file__)
"""


def test_the_main_job_runs_on_this_copy_and_on_paraviews_own_numpy(launcher, particles, tmp_path):
    (tmp_path / "job.py").write_text(MAIN_JOB)
    output = succeed(tmp_path, launcher, "pvpython", "--dr", "job.py", particles, "flow.vti")
    assert_holds_the_jet(tmp_path / "flow.vti")
    assert f"rbfcore is {launcher.parents[1]}" in output
    own = succeed(tmp_path, "pvpython", "-c", "import numpy; print('numpy is', numpy.__file__)")
    assert own.splitlines()[-1] in output


def test_the_gui_starts_with_the_plugin(launcher, tmp_path):
    script = (
        "from paraview import simple\n"
        "jet = simple.SyntheticJet(NumberOfSamples=123)\n"
        "jet.UpdatePipeline()\n"
        "open('count', 'w').write(str(jet.GetDataInformation().GetNumberOfPoints()))\n"
    )
    in_the_gui(tmp_path, launcher, script)
    assert (tmp_path / "count").read_text() == "123"


def test_paraview_alone_lacks_the_plugin(tmp_path):
    require("pvpython")
    done = execute(tmp_path, "pvpython", "--dr", "-c", "from paraview.simple import RBFMean")
    assert "cannot import name 'RBFMean'" in done.stdout


def test_the_main_job_runs_under_mpirun(wheel_venv, particles, tmp_path):
    require("mpirun")
    require("pvbatch")
    (tmp_path / "job.py").write_text(MAIN_JOB)
    launcher = wheel_venv / "bin" / "rbfparaview"
    succeed(tmp_path, *MPIRUN, 2, launcher, "pvbatch", "--dr", "job.py", particles, "flow.pvti")
    assert_holds_the_jet(tmp_path / "flow.pvti")
    assert (tmp_path / "flow.pvti").read_text().count("<Piece ") == 2


def test_arguments_exit_code_and_the_users_sitecustomize_pass_through(tmp_path):
    require("pvpython")
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.site_was_here = 7")
    (tmp_path / "job.py").write_text("import sys; print(sys.argv[1:]); sys.exit(sys.site_was_here)")
    words = ["two words", "$HOME;'*"]
    command = [LAUNCHER, shutil.which("pvpython"), "job.py", *words]
    done = execute(tmp_path, *command, PYTHONPATH=str(tmp_path))
    assert done.returncode == 7 and str(words) in done.stdout, done.stdout


def test_a_missing_paraview_gets_one_line(tmp_path):
    done = execute(tmp_path, sys.executable, LAUNCHER, "--state=a.pvsm", PATH=str(tmp_path))
    (line,) = done.stdout.splitlines()
    assert done.returncode == 1 and "paraview was not found. Install ParaView" in line


@pytest.mark.parametrize("name", ["a:b", "a;b"])
def test_a_folder_that_paraview_would_split_gets_one_line(unzipped, tmp_path, name):
    require("pvpython")
    copy = shutil.copytree(unzipped, tmp_path / name)
    done = execute(tmp_path, copy / "scripts" / "rbfparaview", "pvpython", "--version")
    (line,) = done.stdout.splitlines()
    assert done.returncode == 1 and "Rename that folder" in line


@pytest.mark.parametrize(
    ("platform", "place"),
    [
        ("win32", "ParaView {}/bin/pvpython.exe"),
        ("darwin", "ParaView-{}.app/Contents/bin/pvpython"),
    ],
)
def test_it_starts_the_newest_of_kitwares_builds_and_waits_for_it(platform, place, tmp_path):
    """The systems' branches, on stand-ins for their programs."""
    for version in ("5.9.1", "5.13.0"):
        program = tmp_path / place.format(version)
        program.parent.mkdir(parents=True)
        program.write_text(f'#!/bin/sh\necho "{version}:$1:$2"; exit 7\n')
        program.chmod(0o755)
    start = (
        f"import rbflaunch, sys; rbflaunch.APPLICATIONS = {str(tmp_path)!r}; "
        f"sys.platform = {platform!r}; rbflaunch.main()"
    )
    variables = {"PYTHONPATH": str(ROOT / "scripts"), "PATH": "", "PROGRAMFILES": str(tmp_path)}
    done = execute(tmp_path, sys.executable, "-c", start, "pvpython", "a b", "-5", **variables)
    assert (done.returncode, done.stdout) == (7, "5.13.0:a b:-5\n")


@pytest.mark.parametrize("name", [*PLUGINS_MODULES, "scripts/load_plugin.py", *LAUNCHERS_MODULES])
def test_what_runs_before_the_version_check_suits_python_3_9(name):
    tree = ast.parse((ROOT / name).read_text(), feature_version=(3, 9))
    unions = [node for node in ast.walk(tree) if isinstance(node, ast.BitOr)]
    assert not unions  # `A | None` fails there as the function is defined
