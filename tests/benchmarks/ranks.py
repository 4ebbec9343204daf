"""Time and memory per rank of PTV Reader and RBF Reynolds Stress under `mpirun pvbatch`.

    python -m tests.benchmarks.ranks [SAMPLES [RANKS...]]

The jet is read from 24 files and sampled on 80×60×60, with one thread on each rank. Times are wall
times, waiting included. Memory is the peak resident size, and what it was before any file was read.
Exits with 1 if a result differs from that of the first run by more than rounding.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rbfcore.synthetic import jet_samples

ROOT = Path(__file__).resolve().parents[2]
FILES = 24
SHAPE = (80, 60, 60)
MOST_DIFFERENCE = 1e-6  # of each array's largest value
COMPARED = ("MeanVelocity", "Gradient", "ReynoldsStress", "vtkValidPointMask")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(folder):
    """On every rank, inside pvbatch."""
    import rbfvtk
    from rbfvtk import ranks
    from rbfvtk.arrays import to_numpy

    reader, stress = rbfvtk.PTVReader(), rbfvtk.RBFReynoldsStress()
    reader.AddFileName(folder / "frames")
    stress.SetInputConnection(reader.GetOutputPort())
    stress.SetSamplingDimensions(*SHAPE)
    stress.SetNumberOfThreads(1)
    share, idle, times = (ranks.rank(), ranks.count(), 0), peak_megabytes(), [time.perf_counter()]
    for step in (
        lambda: (reader.UpdatePiece(*share), stress.UpdateInformation()),
        stress.fitted,
        lambda: stress.UpdatePiece(*share),
    ):
        step()
        times.append(time.perf_counter())
    if stress.GetErrorMessage():
        sys.exit(1)
    piece = stress.GetOutputDataObject(0)
    counts = [reader.GetOutputDataObject(0).GetNumberOfPoints(), piece.GetNumberOfPoints()]
    row = [*counts, *np.diff(times), peak_megabytes(), idle]
    ids = stress.grid().ids_of(stress.grid().part(piece.GetExtent()))
    arrays = {name: to_numpy(piece.GetPointData().GetArray(name)) for name in COMPARED}
    np.savez(folder / f"piece{ranks.rank()}.npz", ids=ids, row=json.dumps(row), **arrays)


def run(folder, count):
    """Prints a row for each rank, and returns the arrays of the whole image."""
    launcher = [ROOT / "scripts" / "rbfparaview", "pvbatch", "--dr", "--symmetric"]
    allowed = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    command = [
        "mpirun",
        "--oversubscribe",
        "-n",
        str(count),
        *launcher,
        __file__,
        "--measure",
        folder,
    ]
    subprocess.run(command, env=os.environ | allowed, check=True)
    whole = {}
    for rank in range(count):
        with np.load(folder / f"piece{rank}.npz") as piece:
            layout = "{:5} {:4} {:10,} {:8,} {:7.1f} {:7.1f} {:9.1f} {:8.0f} {:8.0f}"
            print(layout.format(count, rank, *json.loads(piece["row"].item())), flush=True)
            for name in COMPARED:
                empty = np.full((np.prod(SHAPE), *piece[name].shape[1:]), np.nan)
                whole.setdefault(name, empty)[piece["ids"]] = piece[name]
    return whole


def main(samples=1_000_000, *counts):
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), np.hstack(jet_samples(samples))
        (folder / "frames").mkdir()
        for index, part in enumerate(np.array_split(rows, FILES)):
            np.savez(folder / "frames" / f"{index}.npz", points=part[:, :3], velocity=part[:, 3:])
        print("ranks rank    samples    nodes  read s   fit s  sample s  peak MB  idle MB")
        first, *others = (run(folder, count) for count in counts or (1, 2, 3))
    gaps = [np.abs(o[k] - first[k]).max() / np.abs(first[k]).max() for o in others for k in first]
    largest = np.max(gaps, initial=0)
    print(f"Largest difference from the first run: {largest:.1e}")
    return int(not largest <= MOST_DIFFERENCE)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(Path(sys.argv[2]))
    else:
        sys.exit(main(*map(int, sys.argv[1:])))
