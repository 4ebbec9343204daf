"""`make demo` where there is no ParaView."""

import re
import runpy
import sys
from importlib.util import find_spec

import pytest

from tests.plugin.support import ROOT


@pytest.mark.skipif(find_spec("paraview") is not None, reason="in ParaView it takes the other path")
def test_the_demo_runs_on_plain_vtk(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["demo.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / "demo.py"), run_name="__main__")
    rows = re.findall(r"(?: +\d+\.\d){4}", capsys.readouterr().out)
    regression, bins = ([float(error) for error in row.split()] for row in rows)
    assert all(0 < ours < theirs < 45 for ours, theirs in zip(regression, bins, strict=True))
    assert (tmp_path / "jet.vti").stat().st_size > 1e6
    assert (tmp_path / "jet.png").stat().st_size > 20_000
