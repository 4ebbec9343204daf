"""The wheel and the git URL, each in a fresh venv."""

import zipfile

import pytest

import rbfcore
from tests.commands import ROOT, execute, succeed
from tests.install.support import assert_holds_the_jet

LIBRARY_JOB = """
import sys, rbfcore
cloud = rbfcore.read(sys.argv[1])
rbfcore.fit_statistics(cloud.points, cloud.velocity).save("fit.npz")
print(rbfcore.__file__)
"""


def test_the_wheel_holds_every_module_and_the_licence(dist):
    with zipfile.ZipFile(*dist.glob("*.whl")) as wheel:
        names = wheel.namelist()
    packages = [ROOT / "rbfcore", ROOT / "plugin" / "rbfvtk", ROOT / "scripts" / "rbflaunch"]
    modules = {
        path.relative_to(package.parent).as_posix()
        for package in packages
        for path in package.rglob("*.py")
    }
    assert {name for name in names if not name.startswith("rbf_statistics-")} == modules
    assert any(name.endswith("/LICENSE") for name in names)


def test_the_wheels_command_does_the_main_job(wheel_venv, particles, tmp_path):
    succeed(tmp_path, wheel_venv / "bin" / "rbfstats", particles, "-o", "flow.vti")
    assert_holds_the_jet(tmp_path / "flow.vti")


def test_the_library_from_a_git_url_needs_only_numpy_and_scipy(git_venv, particles, tmp_path):
    assert str(git_venv) in succeed(tmp_path, git_venv / "bin/python", "-c", LIBRARY_JOB, particles)
    on_the_axis = rbfcore.load(tmp_path / "fit.npz").mean([[0.0, 0.0, 0.0]])[0]
    assert on_the_axis == pytest.approx([3, 0, 0], abs=0.3)


def test_without_vtk_the_command_says_how_to_get_it(git_venv, particles, tmp_path):
    done = execute(tmp_path, git_venv / "bin" / "rbfstats", particles, "-o", "flow.vti")
    assert done.returncode != 0 and len(done.stdout.splitlines()) == 1, done.stdout
    assert "pip install" in done.stdout
