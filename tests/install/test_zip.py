"""The zip, loaded as Manage Plugins does it: one file, no launcher and no pip."""

from tests.commands import execute, require, succeed
from tests.install.support import assert_holds_the_jet

LOAD = """
import inspect, sys
from paraview import simple

vars(inspect).setdefault("getargspec", inspect.getfullargspec)  # for Debian 12's loader
simple.LoadPlugin(sys.argv[1], ns=globals())
statistics = RBFReynoldsStress(Input=SyntheticJet(NumberOfSamples=20_000))
statistics.SamplingDimensions = [30, 24, 24]
simple.SaveData("flow.vti", statistics)
"""


def load_command(unzipped, folder, first=""):
    require("pvpython")
    (folder / "load.py").write_text(first + LOAD)
    return "pvpython", "--dr", "load.py", unzipped / "plugin" / "RBFStatistics.py"


def test_the_one_file_brings_the_main_job(unzipped, tmp_path):
    succeed(tmp_path, *load_command(unzipped, tmp_path))
    assert_holds_the_jet(tmp_path / "flow.vti")


def test_a_missing_scipy_gets_a_plain_message(unzipped, tmp_path):
    without_scipy = "import sys; sys.modules['scipy'] = None"
    done = execute(tmp_path, *load_command(unzipped, tmp_path, without_scipy))
    assert "SciPy" in done.stdout and "python3-scipy" in done.stdout, done.stdout
    assert not (tmp_path / "flow.vti").exists()


def test_the_command_runs_without_pip(unzipped, particles, tmp_path):
    require("pvpython")
    launcher = unzipped / "scripts" / "rbfparaview"
    succeed(tmp_path, launcher, "pvpython", "-m", "rbfvtk.command", particles, "-o", "flow.vti")
    assert_holds_the_jet(tmp_path / "flow.vti")
