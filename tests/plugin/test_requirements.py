"""A Python that cannot run the plugin gets a message that says why."""

import os
import re
import sys
from importlib.machinery import ModuleSpec

import numpy as np
import pytest
import scipy

from rbfcore.versions import OLDEST_NUMPY, OLDEST_SCIPY
from rbfvtk import requirements
from rbfvtk.command import main
from tests.commands import ROOT, succeed


@pytest.mark.parametrize(("package", "version"), [(np, "1.21.5"), (scipy, "1.8.0rc1")])
def test_too_old_a_package_is_named_with_the_versions(package, version, monkeypatch, capsys):
    monkeypatch.setattr(package, "__version__", version)
    monkeypatch.delitem(sys.modules, "rbfcore.versions")
    assert main(["a.csv", "-o", "a.vti"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert version in line and "install NumPy 1.24 and SciPy 1.10" in line[:100]


@pytest.mark.parametrize("name", ["pyproject.toml", "environment.yml"])
def test_the_installers_ask_for_the_same_versions(name):
    stated = re.findall(r"(?:numpy|scipy)>=([\d.]+)", (ROOT / name).read_text())
    assert stated == [OLDEST_NUMPY, OLDEST_SCIPY]


@pytest.mark.parametrize(
    ("installer", "beside", "in_paraview", "cause"),
    [
        ("pip", "paraview", False, "PyPI's vtk has overwritten ParaView's"),
        ("uv", "other", True, "PyPI's vtk hides ParaView's"),
        ("pip", "other", False, ""),
        ("conda", "paraview", True, ""),
    ],
)
def test_pypis_vtk_over_paraviews(installer, beside, in_paraview, cause, tmp_path, monkeypatch):
    for name in ("vtk-9.7.2.dist-info", beside):
        (tmp_path / name).mkdir()
    (tmp_path / "vtk-9.7.2.dist-info" / "INSTALLER").write_text(f"{installer}\n")
    spec = ModuleSpec("vtkmodules", None, origin=str(tmp_path / "vtkmodules" / "__init__.py"))
    monkeypatch.setattr(requirements, "find_spec", lambda name: spec)
    assert requirements.unmet_requirement(in_paraview).partition(":")[0] == cause


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has the pop-up window")
def test_a_filters_message_goes_to_the_console(tmp_path):
    script = "import rbfvtk; rbfvtk.PTVReader().Update()"
    paths = os.pathsep.join([str(ROOT), str(ROOT / "plugin")])
    output = succeed(tmp_path, sys.executable, "-c", script, PYTHONPATH=paths)
    assert "PTV Reader: File Names is empty" in output
