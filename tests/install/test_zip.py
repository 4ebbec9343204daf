"""The zip, loaded as Manage Plugins does it: one file, no launcher and no pip."""

import pytest

from tests.commands import execute, require, succeed
from tests.install.support import assert_holds_the_jet

PATCH_LOADER = """
import inspect, sys
from paraview import simple

vars(inspect).setdefault("getargspec", inspect.getfullargspec)  # for Debian 12's loader
"""
LOAD = """
simple.LoadPlugin(sys.argv[1], ns=globals())
statistics = RBFReynoldsStress(Input=SyntheticJet(NumberOfSamples=20_000))
statistics.SamplingDimensions = [30, 24, 24]
simple.SaveData("flow.vti", statistics)
"""


def load_command(unzipped, folder, first=""):
    require("pvpython")
    (folder / "load.py").write_text(PATCH_LOADER + first + LOAD)
    return "pvpython", "--dr", "load.py", unzipped / "plugin" / "RBFStatistics.py"


def test_the_one_file_brings_the_main_job(unzipped, tmp_path):
    succeed(tmp_path, *load_command(unzipped, tmp_path))
    assert_holds_the_jet(tmp_path / "flow.vti")


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("sys.modules['scipy'] = None", "needs SciPy: install it (on Debian, python3-scipy)"),
        ("sys.modules['scipy'], sys.platform = None, 'win32'", "from its .zip, not its .msi"),
        ("import scipy; scipy.__version__ = '1.8.0'", "SciPy 1.8.0 is too old: install NumPy 1.24"),
        ("sys.version_info = (3, 9, 13)", "needs Python 3.10: install ParaView 5.12"),
    ],
)
def test_a_paraview_that_lacks_something_gets_the_right_advice(change, advice, unzipped, tmp_path):
    first = f"import paraview.detail.pythonalgorithm; {change}"
    done = execute(tmp_path, *load_command(unzipped, tmp_path, first))
    assert advice in done.stdout, done.stdout
    assert not (tmp_path / "flow.vti").exists()


def test_the_command_runs_without_pip(unzipped, particles, tmp_path):
    require("pvpython")
    launcher = unzipped / "scripts" / "rbfparaview"
    box = ["--sampling-bounds", -100, 100, -75, 75, -75, 75, "--sampling-dimensions", 30, 24, 24]
    succeed(
        tmp_path, launcher, "pvpython", "-m", "rbfvtk.command", particles, "-o", "flow.vti", *box
    )
    assert_holds_the_jet(tmp_path / "flow.vti")
