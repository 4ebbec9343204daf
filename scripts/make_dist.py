"""Builds the wheel and the plugin zip: python scripts/make_dist.py FOLDER"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The zip keeps the layout of a checkout, so that every documented command works in both.
SHIPPED = (
    "LICENSE",
    "README.md",
    "docs",
    "environment.yml",
    "examples",
    "plugin",
    "pyproject.toml",
    "rbfcore",
    "scripts/load_plugin.py",
    "scripts/rbflaunch",
    "scripts/rbfparaview",
    "state_files",
)


def copy_shipped(folder: Path) -> None:
    (folder / "scripts").mkdir(parents=True)
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")
    for name in SHIPPED:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=litter)
        else:
            shutil.copy(ROOT / name, folder / name)


def build(output: Path) -> None:
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        # From a copy: setuptools would pack whatever an earlier build left in build/.
        copy_shipped(Path(scratch, "source"))
        pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "./source"]
        subprocess.run(pip, cwd=scratch, check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        name = f"RBFStatistics-{wheel.name.split('-')[1]}"
        copy_shipped(Path(scratch, name))
        print("Wrote", shutil.copy(wheel, output))
        print("Wrote", shutil.make_archive(str(output / name), "zip", scratch, name))


if __name__ == "__main__":
    build(Path(sys.argv[1]))
