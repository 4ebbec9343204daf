"""Accuracy and error bars on samples that share tracks, frames and eddies.

Run as `python -m tests.benchmarks.dependence [case ...]`. Figures are averages over six draws.
"""

import sys
import warnings

import numpy as np

import rbfcore
from rbfcore import synthetic
from tests import flows
from tests.benchmarks import peers
from tests.tracers import Convection

DRAWS = 6
EDDIES = flows.Flow(flows.box(*synthetic.EDDY_BOUNDS), synthetic.eddy_mean, synthetic.eddy_stress)
SLOW = Convection(dimension=3, rms=0.4, memory=40, step=0.001)


def given(particles, what):
    """The arguments of a fit that is told only `what`."""
    rng, count = np.random.default_rng(1), len(particles.frame)
    rows = rng.permutation(count) if "shuffled" in what else np.arange(count)
    noise = rng.normal(0, 0.01 * ("noise" in what), particles.velocity.shape)
    keywords = {"frames": particles.frame[rows]} if "frames" in what else {}
    if "ids" in what:
        keywords["groups"] = particles.track_id[rows]
    return (particles.points[rows], (particles.velocity + noise)[rows]), keywords


def score(flow, stats):
    places, errors, covered = flow.places(5000), [], []
    for field, truth in ((stats.mean, flow.mean(places)), (stats.stress, flow.stress(places))):
        errors.append(flows.error(field(places), truth))
        covered.append(
            100 * np.mean(abs(field(places) - truth) <= 2 * field.standard_error(places))
        )
    return *errors, *covered, 100 * stats.covers(places).mean()


def measure(name, flow, draw, ways):
    figures = {what: [] for what in ways}
    for seed in range(DRAWS):
        particles = draw(seed)
        for what, rows in figures.items():
            arrays, keywords = given(particles, what)
            seconds, stats = peers.timed(rbfcore.fit_statistics, *arrays, **keywords)
            rows.append((*score(flow, stats), seconds, len(stats.summary.warnings)))
    for what, rows in figures.items():
        cells = "{:.2f} / {:.1f} | {:.0f} / {:.0f} | {:.2f} | {:.1f} | {:.1f}"
        print(f"| {name} | {what} | {cells.format(*np.mean(rows, axis=0))} |", flush=True)


def repeated(flow, count):
    """Independent samples, each seen eight times along its path."""

    def draw(seed):
        points, velocity = flow.draw(count, seed)
        steps = 0.002 * np.ptp(points) / np.abs(velocity).max() * np.arange(8)[:, None]
        paths = (points[:, None] + velocity[:, None] * steps).reshape(8 * count, -1)
        ids = np.arange(count).repeat(8)
        return synthetic.Particles(paths, velocity.repeat(8, axis=0), ids, ids)

    return draw


UNIFORM = flows.Flow(
    flows.box([0] * 3, [1] * 3),
    lambda x: 0 * x + [1, 0, 0],
    lambda x: flows.isotropic(0.01 + 0 * x[:, 0]),
)
WITHOUT_IDS = ["ids and frames", "ids", "frames", "row order", "shuffled", "shuffled, noise"]
CASES = {
    "snapshots": (EDDIES, lambda s: synthetic.eddy_snapshots(seed=s), ["frames", "row order"]),
    "long": (EDDIES, lambda s: synthetic.eddy_tracks(2000, 150, s), ["ids and frames"]),
    "tracks": (EDDIES, lambda s: synthetic.eddy_tracks(1000, 100, s), WITHOUT_IDS),
    "convection": (SLOW.flow, lambda s: SLOW.tracks(2000, 50, 100, s), WITHOUT_IDS[::2]),
    "repeated": (UNIFORM, repeated(UNIFORM, 5000), ["ids"]),
    "repeated-jet": (flows.JET, repeated(flows.JET, 20_000), ["ids"]),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    print("| Case | Given | Mean / stress, % | Within 2 SE, % | In the mask, % | s | Warnings |")
    print("|---" * 7 + "|")
    for case in sys.argv[1:] or CASES:
        measure(case, *CASES[case])
