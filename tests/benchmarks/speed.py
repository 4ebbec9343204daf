"""Our time beside the peers', as ratios taken in one run.

Run as `python -m tests.benchmarks.speed [case ...]`, or the same with pvpython. Our times cover
the fit of mean and stress, and their sampling with gradients and mask on 80 × 60 × 60 nodes.
"""

import functools
import json
import subprocess
import sys
import time

import numpy as np

import rbfcore
from rbfcore import synthetic
from tests import flows
from tests.benchmarks import peers
from tests.benchmarks.apply import peak_memory

PAPER = rbfcore.Resolution(radius=30, bases=121_500, patches=(7, 5, 5))
GRID = synthetic.jet_grid()
jet = functools.cache(synthetic.jet_samples)


def job(points, velocity, grid=GRID, **keywords):
    stats = rbfcore.fit_statistics(points, velocity, **keywords)
    stats.covers(grid)
    return [field.value_and_gradient(grid) for field in (stats.mean, stats.stress)]


@functools.cache
def ours(count, **keywords):
    return min(peers.timed(job, *jet(count), **keywords)[0] for _ in range(2))


@functools.cache
def vtk():
    arguments = *jet(1_000_000), synthetic.JET_BOUNDS, (80, 60, 60)
    return min(peers.vtk_interpolator_seconds(*arguments) for _ in range(2))


def show(work, seconds, beside, theirs):
    ratio = (
        f"{theirs / seconds:.3g}× faster"
        if theirs > seconds
        else f"{seconds / theirs:.3g}× its time"
    )
    print(f"| {work} | {seconds:.3g} s | {beside} | {theirs:.3g} s | {ratio} |", flush=True)


def paper():
    seconds = ours(1_000_000, resolution=PAPER)
    show("Paper's settings, 1e6", seconds, "literal Gram matrices", peers.literal_gram_seconds())


def automatic():
    show("Automatic, 1e6", ours(1_000_000), "vtkPointInterpolator", vtk())


def spicy():
    if not peers.has_spicy():
        return print("| Automatic, 1e5 | skipped: spicy-vki is not installed |")
    theirs = peers.timed(peers.spicy_statistics, *jet(100_000), GRID)[0]
    show("Automatic, 1e5", ours(100_000), "SPICY", theirs)


def bins():
    seconds = min(
        peers.timed(rbfcore.bin_statistics, *jet(1_000_000), GRID, 12)[0] for _ in range(2)
    )
    show("Gaussian bins, 1e6", seconds, "vtkPointInterpolator", vtk())


def threads():
    for name, keywords in (("Automatic", {}), ("Paper's settings", {"resolution": PAPER})):
        # In turns, because a shared machine's speed drifts.
        turns = [peers.timed(job, *jet(1_000_000), workers=n, **keywords)[0] for n in (2, 1) * 3]
        two, one = np.median(np.reshape(turns, (-1, 2)), axis=0)
        show(f"{name}, 1e6, two threads", two, "one", one)


def in_own_process(name):
    """Seconds and peak GB, the samples included."""
    command = [sys.executable or "python3", "-m", "tests.benchmarks.speed", "--alone", name]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def large():
    seconds, peak = in_own_process("large")
    show(f"Automatic, 1e7, peak {peak:.2f} GB", seconds, "ourselves at 1e6", ours(1_000_000))


def experiment():
    seconds, peak = in_own_process("experiment")
    print(f"| The size of the paper's experiment, peak {peak:.2f} GB | {seconds:.3g} s | | | |")


def abort():
    for name, keywords in (("automatic", {}), ("paper's settings", {"resolution": PAPER})):
        calls = [time.perf_counter()]
        note = lambda *_, calls=calls: calls.append(time.perf_counter())  # noqa: E731
        rbfcore.fit_statistics(*jet(1_000_000), progress=note, **keywords)
        print(f"| Longest wait for an abort, {name}, 1e6 | {np.diff(calls).max():.2g} s | | | |")


def large_input():
    # In pieces, so that making the samples does not set the peak.
    points, velocity = np.empty((2, 10_000_000, 3))
    for seed, part in enumerate(np.split(np.arange(len(points)), 20)):
        points[part], velocity[part] = synthetic.jet_samples(len(part), seed)
    return points, velocity, GRID, {}


def experiment_input():
    rng, size = np.random.default_rng(0), np.array([4.5, 2.5, 1.1])
    points = rng.uniform(0, size, (3_350_000, 3))
    velocity = flows.abc_mean(3 * points) + 0.3 * rng.standard_normal(points.shape)
    nodes = np.indices((81, 53, 23)).reshape(3, -1).T / [80, 52, 22]
    hull = nodes[((nodes == 0) | (nodes == 1)).any(axis=1)] * size
    grid = np.indices((161, 105, 45)).reshape(3, -1).T / [160, 104, 44] * size
    constraints = [rbfcore.DivergenceFree(), rbfcore.DivergenceFree(hull)]
    resolution = rbfcore.Resolution(0.5, 77_175, (20, 13, 5))
    return points, velocity, grid, {"resolution": resolution, "constraints": constraints}


CASES = [paper, automatic, spicy, bins, threads, abort, large, experiment]

if __name__ == "__main__" and sys.argv[1:2] == ["--alone"]:
    *arrays, keywords = {"large": large_input, "experiment": experiment_input}[sys.argv[2]]()
    seconds = peers.timed(job, *arrays, **keywords)[0]
    print(json.dumps([seconds, peak_memory()]))
elif __name__ == "__main__":
    print("| Work | Time | Beside | Time | Ratio |\n|---|---|---|---|---|")
    for case in CASES:
        if case.__name__ in (sys.argv[1:] or [case.__name__]):
            case()
