"""The product as a user gets it, outside the checkout and in folders with spaces."""

import shutil
import sys

import numpy as np
import pytest

from rbfcore.synthetic import jet_samples
from tests.commands import ROOT, require, succeed


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    succeed(folder, sys.executable, ROOT / "scripts" / "make_dist.py", folder)
    return folder


@pytest.fixture(scope="session")
def unzipped(dist, tmp_path_factory):
    require("unzip")  # Python's zipfile would drop the launcher's executable bit
    folder = tmp_path_factory.mktemp("zip") / "my plugins"
    succeed(dist, "unzip", "-q", *dist.glob("*.zip"), "-d", folder)
    (top,) = folder.iterdir()
    return top


def new_venv(folder, requirement):
    succeed(folder.parent, sys.executable, "-m", "venv", folder)
    pip = folder / "bin" / "python", "-m", "pip"
    succeed(folder.parent, *pip, "install", "--no-compile", requirement)
    return folder


@pytest.fixture(scope="session")
def wheel_venv(dist, tmp_path_factory):
    (wheel,) = dist.glob("*.whl")
    folder = new_venv(tmp_path_factory.mktemp("wheel") / "my venv", f"{wheel}[vtk]")
    yield folder
    shutil.rmtree(folder)  # pytest keeps the folders of three runs, and this one is large


@pytest.fixture(scope="session")
def git_venv(tmp_path_factory):
    """Installed from a repository of the files as they are now, committed or not."""
    require("git")
    origin = tmp_path_factory.mktemp("git") / "origin"
    litter = shutil.ignore_patterns(
        ".git", ".venv*", ".debian", ".windows", ".*_cache", "__pycache__"
    )
    shutil.copytree(ROOT, origin, ignore=litter)
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "All"]):
        succeed(origin, "git", *author, *step)
    folder = new_venv(origin.with_name("my venv"), f"git+{origin.as_uri()}")
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(params=["checkout", "unzipped", "wheel_venv"])
def launcher(request):
    require("pvpython")
    if request.param == "checkout":
        return ROOT / "scripts" / "rbfparaview"
    folder = request.getfixturevalue(request.param)
    return folder / ("scripts" if request.param == "unzipped" else "bin") / "rbfparaview"


@pytest.fixture
def particles(tmp_path):
    path = tmp_path / "jet particles.csv"
    rows = np.hstack(jet_samples(20_000))
    np.savetxt(path, rows, delimiter=",", header="x,y,z,u,v,w", comments="")
    return path
