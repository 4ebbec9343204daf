"""Time and memory of `rbfcore.read` beside `numpy.loadtxt`, on tables written for the purpose.

    python -m tests.benchmarks.reading [ROWS]

Times are the least CPU time of five runs. Memory is the peak of what Python and NumPy allocate,
over the size of the arrays returned. Exits with 1 if a bar is missed.
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import rbfcore

TIME_BAR = 1.5  # for clean tables with velocities
MEMORY_BAR = 3.0


def cases(count):
    """Name, whether the time bar holds, the rows, and how savetxt writes them."""
    values = np.random.default_rng(0).normal(size=(count, 6))
    ids, frames = np.divmod(np.arange(count), 20)
    tracked = np.column_stack([ids, frames, values])
    by_frame = tracked[np.argsort(frames, kind="stable"), :5]
    csv = {"delimiter": ",", "fmt": "%.6f"}
    zone = f'VARIABLES = "x" "y" "z" "u" "v" "w"\nZONE I={count}, DATAPACKING=POINT'
    return [
        ("x y z u v w, commas", True, values, {**csv, "header": "x,y,z,u,v,w"}),
        ("no header, blanks, 19 digits", True, values, {}),
        ("x y u v, 3 decimals", True, values[:, :4], {"fmt": "%.3f", "header": "x y u v"}),
        ("with ids and frames", True, tracked, {**csv, "header": "track,frame,x,y,z,u,v,w"}),
        ("Tecplot", False, values, {"fmt": "%.6f", "header": zone}),
        ("velocities derived", False, by_frame, {**csv, "header": "track,frame,x,y,z"}),
    ]


def least_seconds(*jobs):
    """The jobs take turns, so that other load on the machine falls on all alike."""
    times = np.empty((5, len(jobs)))
    for run, index in np.ndindex(times.shape):
        start = time.process_time()
        jobs[index]()
        times[run, index] = time.process_time() - start
    return times.min(axis=0)


def memory_ratio(path):
    tracemalloc.start()
    cloud = rbfcore.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    arrays = [cloud.points, cloud.velocity, cloud.track_id, cloud.frame, *cloud.columns.values()]
    return peak / sum(array.nbytes for array in arrays if array is not None)


def main(count=1_000_000):
    warnings.simplefilter("ignore", UserWarning)
    print(f"{count:,} rows, NumPy {np.__version__}")
    print(f"{'table':30}{'read':>8}{'loadtxt':>9}{'ratio':>7}{'memory':>8}")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        for name, barred, rows, style in cases(count):
            np.savetxt(path, rows, comments="", **style)
            skip = len(style.get("header", "").splitlines())
            peer = partial(np.loadtxt, path, delimiter=style.get("delimiter"), skiprows=skip)
            ours, theirs = least_seconds(partial(rbfcore.read, path), peer)
            memory = memory_ratio(path)
            print(f"{name:30}{ours:7.2f}s{theirs:8.2f}s{ours / theirs:7.2f}{memory:8.2f}")
            missed |= (barred and ours > TIME_BAR * theirs) or memory > MEMORY_BAR
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
