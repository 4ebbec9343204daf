"""What a user waits for: RBF Reynolds Stress at its defaults, from the cloud to the image.

    python -m tests.benchmarks.wait [--beside COMMIT] [--python PROGRAM] [--turns N] [case ...]

Each figure is the median of runs that take turns with those of a release, in new processes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from rbfcore import synthetic
from tests import datasets, flows
from tests.benchmarks import peers

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "d5ac8b4"
UNITS = {"wait": "s", "grid": "s", "file": "MB", "peak": "GB"}


def drawn(flow, count):
    return lambda: dict(zip(("Points", "Velocity"), flow.draw(count), strict=True))


def orifice():
    return dict(zip(("Points", "Velocity", "TrackID"), datasets.orifice(), strict=False))


CASES = {
    "jet": (drawn(flows.JET, 1_000_000), {}),
    "small": (drawn(flows.JET, 10_000), {}),
    "orifice": (orifice, {}),
    "vessel": (drawn(flows.VESSEL, 444_000), {}),
    "penalty": (orifice, {"Constraints": "Divergence Penalty"}),
    "one-thread": (drawn(flows.JET, 1_000_000), {"NumberOfThreads": 1}),
    "large": (drawn(flows.JET, 10_000_000), {}),
}


def apply(python, tree, folder, properties):
    command = [
        *python.split(),
        Path(__file__).with_name("apply.py"),
        folder,
        json.dumps(properties),
    ]
    paths = {"PYTHONPATH": f"{tree}{os.pathsep}{tree / 'plugin'}"}
    done = subprocess.run(command, env=os.environ | paths, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def compare(name, trees, python, turns):
    make, properties = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        arrays = make()
        for key, array in arrays.items():
            np.save(Path(folder) / key, array)
        runs = [[apply(python, tree, folder, properties) for tree in trees] for _ in range(turns)]
    cells = []
    for key, unit in UNITS.items():
        ours, *theirs = np.median([[run[key] for run in turn] for turn in runs], axis=0)
        cells.append(f"{ours:.3g} {unit}" + "".join(f" ({t:.3g}, {t / ours:.2f}×)" for t in theirs))
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
    if name == "jet":
        arguments = *arrays.values(), synthetic.JET_BOUNDS, (80, 60, 60)
        seconds = np.median([peers.vtk_interpolator_seconds(*arguments) for _ in range(turns)])
        print(f"| vtkPointInterpolator on it | {seconds:.3g} s | | | |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--beside", default=RELEASE, help="a commit, or nothing")
    parser.add_argument("--python", default=sys.executable, help="such as 'pvpython --dr'")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as release:
        if options.beside:
            archive = subprocess.check_output(["git", "archive", options.beside], cwd=ROOT)
            subprocess.run(["tar", "-xC", release], input=archive, check=True)
        print("| Case | Apply | A new grid | Saved fit | Peak memory |\n|---|---|---|---|---|")
        for name in options.cases:
            try:
                trees = [ROOT, Path(release)][: 1 + bool(options.beside)]
                compare(name, trees, options.python, options.turns)
            except pytest.skip.Exception as reason:
                print(f"| {name} | skipped: {reason} | | | |")


if __name__ == "__main__":
    main()
