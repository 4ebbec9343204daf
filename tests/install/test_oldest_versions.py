"""The lower bounds that the wheel states are the versions that the tests run on."""

import platform
import re
import sys

import pytest

from tests.commands import ROOT, execute, require, succeed


@pytest.mark.parametrize("package", ["numpy", "scipy"])
def test_debian_12s_paraview_has_the_oldest_supported_version(package, tmp_path):
    system = platform.freedesktop_os_release() if sys.platform == "linux" else {}
    if system.get("VERSION_CODENAME") != "bookworm":
        pytest.skip("only Debian 12 has the oldest supported NumPy and SciPy")
    require("pvpython")
    (oldest,) = re.findall(rf'"{package}>=([\d.]+)"', (ROOT / "pyproject.toml").read_text())
    found = succeed(tmp_path, "pvpython", "-c", f"import {package} as p; print(p.__version__)")
    assert found.startswith(f"{oldest}.")


def test_the_setup_rejects_a_paraview_whose_scipy_is_too_old(tmp_path):
    """`make demo` then falls back to its own venv."""
    require("pvpython")
    (tmp_path / "sitecustomize.py").write_text("import scipy; scipy.__version__ = '1.8.0'")
    done = execute(tmp_path, ROOT / "scripts" / "setup.sh", "paraview", PYTHONPATH=str(tmp_path))
    assert done.returncode == 1 and "SciPy 1.8.0 is too old" in done.stdout, done.stdout
