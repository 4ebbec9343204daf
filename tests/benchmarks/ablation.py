"""What each constant of the multilevel method does: halved, doubled, and with its rule off.

Run as `python -m tests.benchmarks.ablation [NAME | NAME=VALUE[,NAME=VALUE...] ...]`. With no
argument it takes over an hour. Each row gives the change of the errors in percent: the geometric
mean over all figures, then the worst and the best figure. A constant is tried on the cases that it
can act on. They are small, and any change moves single figures by a few percent.
"""

import ast
import functools
import os
import sys
import time
import warnings
from multiprocessing import Pool

import numpy as np
import pytest

import rbfcore
from rbfcore import synthetic
from rbfcore.regression.multilevel import tuning
from tests import datasets, flows
from tests.flows import error
from tests.tracers import Convection

INF = 1e30
# The value that turns a constant's rule off.
OFF = {
    **dict.fromkeys(
        [
            "MANY_PATCHES",
            "MANY_CELLS",
            "THIN_PATCHES",
            "OUTSTANDING",
            "ISOTROPY",
            "RISK_TEMPERATURE",
        ],
        INF,
    ),
    **dict.fromkeys(["COARSE_SHARE", "VIOLATED", "GROSSLY_VIOLATED", "REACHABLE_AGREEMENT"], INF),
    **dict.fromkeys(["TAIL_ERROR", "LARGE_SHARE", "TOWERING_SCORE", "BLOCK_SCORES"], INF),
    **dict.fromkeys(["FEWEST_AGREEING", "OBLIQUE_DEMAND", "UNEVEN_LEVERAGE", "THIN_SLAB"], INF),
    **dict.fromkeys(["TENSOR_AVERAGE", "CURVED", "OWN_VARIANCE", "SLOPE_COST"], 0),
    "FAINT_TAIL": {1: 0, 2: 0, 3: 0},
    **dict.fromkeys(["AGREEMENT", "BLOCK_EXCESS"], -INF),
    **dict.fromkeys(["COUPLING", "MOST_PASSES", "EMPTY_NODE", "REFINEMENT_POWER"], 1),
    "WEIGHTY_ROW": 1e-30,
}
# Shares that must stay under 1, and degrees, are moved by these instead.
STEPS = {
    "DEGREE": ({1: 7, 2: 7, 3: 5}, {1: 9, 2: 9, 3: 7}),
    "PLAIN_DEGREES": (2, 4),
    "PRIOR_ORDERS": ((1, 3), (4, 12)),
    "OWN_VARIANCE": (0.25, 0.75),
    "MOST_ABSORBED": (0.35, 0.85),
    "PASS_GAIN": (0.35, 0.85),
}
# Judged by coverage or by the tests of their own faults, not by these errors.
ELSEWHERE = (
    "ERROR_",
    "NOISE_STEP",
    "STRESS_ERROR",
    "SHARED_EDDIES",
    "SMALL_PATCH",
    "PATCH_SAMPLES",
    "SHARPENING",
)


def statistics(flow, count, **keywords):
    (points, velocity), places = flow.draw(count), flow.places(5000)
    truth = flow.mean(places), flow.stress(places)

    def run():
        stats = rbfcore.fit_statistics(points, velocity, workers=1, **keywords)
        return error(stats.mean(places), truth[0]), error(stats.stress(places), truth[1])

    return run


def mean(samples, places, truth, **keywords):
    return lambda: (error(rbfcore.fit(*samples, workers=1, **keywords)(places), truth),)


def mean_of(flow, count, **keywords):
    return mean(flow.draw(count), flow.places(5000), flow.mean(flow.places(5000)), **keywords)


def eddies():
    tracks = synthetic.eddy_tracks(500, 80)
    flow = flows.Flow(lambda *_: tracks.points[::8], synthetic.eddy_mean, synthetic.eddy_stress)
    places, labels = flow.places(), {"groups": tracks.track_id, "frames": tracks.frame}

    def run():
        stats = rbfcore.fit_statistics(tracks.points, tracks.velocity, workers=1, **labels)
        return flow.errors(places, stats.mean(places), stats.stress(places))

    return run


def convection():
    """Slow eddies and a uniform stress, with nothing to say which samples share them."""
    source = Convection()
    tracks, places = source.tracks(1000, 20), source.flow.places(1000)
    rows = np.random.default_rng(0).permutation(len(tracks.points))

    def run():
        stats = rbfcore.fit_statistics(tracks.points[rows], tracks.velocity[rows], workers=1)
        return source.flow.errors(places, stats.mean(places), stats.stress(places))

    return run


def orifice():
    (points, velocity, tracks), (places, held_out) = datasets.orifice_split()
    few = tracks % 32 == 0
    field = rbfcore.fit(points[few], velocity[few], groups=tracks[few])
    near = np.flatnonzero(field.covers(places))[::10]
    return mean((points[few], velocity[few]), places[near], held_out[near], groups=tracks[few])


def cylinder(*constraints):
    samples, held_out = datasets.cylinder_split()
    return mean([rows[::2] for rows in samples], *held_out, constraints=constraints)


def ripples(dimension):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (20_000, dimension))
    truth = np.sin(120 * points[:, 0])
    return mean((points, truth + 0.7 * rng.standard_normal(len(truth))), points, truth)


def vortex(seed):
    core = [0.62, 0.37] + 0.1 * (flows.WAVES.places(500) - 0.5)
    return mean(flows.EDDY.draw(25_000, seed), core, flows.EDDY.mean(core))


def step_with_its_wall():
    flow, wall = datasets.step()
    wall = rbfcore.Wall.from_mesh(wall, np.arange(len(wall) - 1)[:, None] + [0, 1])
    return statistics(flow, 10_000, constraints=[wall, rbfcore.DivergenceFree()])


def sphere():
    directions = np.random.default_rng(0).standard_normal((3000, 3))
    wall = rbfcore.Wall(0.5 * directions / np.linalg.norm(directions, axis=1, keepdims=True))
    return mean_of(flows.STOKES, 8000, constraints=wall)


def scalar(truth, noise, count=20_000, dimension=2, near=None, **keywords):
    """In the unit cube, scored everywhere or at the places `near`."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (count, dimension))
    places = points[:3000] if near is None else near(points[:3000])
    return mean((points, truth(points) + noise(points, rng)), places, truth(places), **keywords)


def white(size):
    return lambda x, rng: size * rng.standard_normal(len(x))


def waves(x):
    return np.sin(14 * x[:, 0]) * np.cos(11 * x[:, 1])


def front(x):
    return np.tanh((x[:, 0] - 0.4 - 0.2 * x[:, 1] ** 2) / 0.02)


def spot(width, noise, dimension):
    """A bump that holds a few dozen samples."""
    centre = np.array([0.31, 0.67, 0.45])[:dimension]

    def bump(x):
        return x[:, 0] + np.exp(-((x - centre) ** 2).sum(axis=1) / width**2)

    return scalar(bump, white(noise), 20_000, dimension, lambda x: centre + 3 * width * (x - 0.5))


def long_tracks(count, dimension):
    """Each has an offset of its own, and the places lie between them."""
    rng = np.random.default_rng(0)
    ends = rng.uniform(0, 1, (2, count, 1, dimension))
    points = (ends[0] + np.linspace(0, 1, 150)[:, None] * (ends[1] - ends[0])).reshape(
        -1, dimension
    )
    tracks, places = np.arange(count).repeat(150), rng.uniform(0.15, 0.85, (3000, dimension))
    values = waves(points / 2) + 0.2 * rng.standard_normal(count)[tracks]
    return mean((points, values), places, waves(places / 2), groups=tracks)


def coarse_grid():
    """As from PIV: many samples on each of few nodes. Scored between them."""
    rng = np.random.default_rng(0)
    points = np.tile(np.mgrid[0:1:7j, 0:1:7j].reshape(2, -1).T, (200, 1))
    values, places = waves(points / 4) + white(0.3)(points, rng), rng.uniform(0, 1, (3000, 2))
    return mean((points, values), places, waves(places / 4))


def quiet_beside_loud():
    def noise(x, rng):
        return white(0.01 + 1 / (1 + np.exp((0.7 - x[:, 0]) / 0.02)))(x, rng)

    return scalar(lambda x: 0.05 * waves(2 * x), noise, near=lambda x: x * [0.5, 1])


def clean_sphere():
    (points, _), places = flows.STOKES.draw(3000), flows.STOKES.places(3000)
    wall = rbfcore.Wall(0.5 * points[:1000] / np.linalg.norm(points[:1000], axis=1, keepdims=True))
    samples = points, flows.STOKES.mean(points)
    return mean(samples, places, flows.STOKES.mean(places), constraints=wall)


# Each is what some guard was made for.
AWKWARD = {
    "clean waves": lambda: scalar(waves, white(0), 5000),
    "clean front": lambda: scalar(front, white(0), 10_000),
    "quiet front": lambda: scalar(front, white(0.003)),
    "quiet front 3D": lambda: scalar(front, white(0.003), 15_000, 3),
    "noisy shear": lambda: scalar(lambda x: x[:, 1], white(0.5), dimension=3),
    "heavy tails": lambda: scalar(waves, lambda x, rng: 0.3 * rng.standard_t(2.2, len(x))),
    "quiet beside loud": quiet_beside_loud,
    "spot": lambda: spot(0.012, 0.1, 2),
    "faint spot": lambda: spot(0.025, 0.5, 2),
    "spot 3D": lambda: spot(0.06, 0.1, 3),
    "oblique ripples": lambda: scalar(lambda x: np.sin(x @ [110, 60]), white(0.7)),
    "oblique ripples 3D": lambda: scalar(lambda x: np.sin(x @ [40, 25, 9]), white(0.5), 20_000, 3),
    "few tracks": lambda: long_tracks(40, 2),
    "tracks 3D": lambda: long_tracks(150, 3),
    "few groups": lambda: scalar(lambda x: waves(2 * x), white(0.1), groups=np.arange(20_000) % 4),
    "coarse grid": coarse_grid,
    "convection": convection,
}
GENERAL = {
    "jet": lambda: statistics(flows.JET, 40_000),
    "bend": lambda: statistics(flows.BEND, 20_000),
    "ring": lambda: mean_of(flows.RING, 30_000),
    "channel": lambda: statistics(datasets.channel(), 40_000),
    "step": lambda: statistics(datasets.step()[0], 30_000),
    "wakes": lambda: statistics(flows.WAKES, 20_000),
    "eddies": eddies,
    "orifice": orifice,
    "cylinder": cylinder,
}
HIDDEN = {
    **{f"vortex {seed}": functools.partial(vortex, seed) for seed in range(4)},
    **{f"ripples {d}D": functools.partial(ripples, d) for d in (1, 2)},
    **{name: GENERAL[name] for name in ("step", "wakes", "ring")},
}
CONSTRAINED = {
    "known cylinder": lambda: cylinder(
        rbfcore.Dirichlet(*datasets.cylinder_boundary(30, 300)), rbfcore.DivergenceFree()
    ),
    "walled step": step_with_its_wall,
    "sphere": sphere,
    "clean sphere": clean_sphere,
}
CASES = GENERAL | HIDDEN | CONSTRAINED | AWKWARD
OF_THE_SCAN = ("SCAN", "TOWERING", "BLOCK", "REOPEN", "STRETCH", "AGREEING")
OF_CONDITIONS = ("VIOLATED", "MOST_RIDGE", "RIDGE_PER", "SLOPE", "SURFACE", "HARD", "WEIGHTY")
OF_CONDITIONS += ("LEAST_FREEDOM", "PER_MODE", "BETWEEN", "HALVINGS")


def cases_for(names):
    def one(name):
        if any(part in name for part in OF_THE_SCAN):
            return HIDDEN | AWKWARD
        return CONSTRAINED if any(part in name for part in OF_CONDITIONS) else GENERAL | AWKWARD

    return list(CASES) if len(names) != 1 else list(one(*names))


@functools.cache
def prepared(case):
    try:
        return CASES[case]()
    except pytest.skip.Exception:
        return tuple


def measure(changes):
    """The figures and the seconds of each case."""
    warnings.simplefilter("ignore")
    runs = {case: prepared(case) for case in cases_for(changes)}
    before, found = {name: getattr(tuning, name) for name in changes}, {}
    vars(tuning).update(changes)
    try:
        for case, run in runs.items():
            start = time.process_time()
            found[case] = run(), time.process_time() - start
    except (rbfcore.InputError, np.linalg.LinAlgError) as failure:
        return f"{case} fails: {failure}"[:70]
    finally:
        vars(tuning).update(before)
    return found


def scaled(value, factor):
    if isinstance(value, dict):
        return {key: scaled(part, factor) for key, part in value.items()}
    if isinstance(value, tuple):
        return tuple(scaled(part, factor) for part in value)
    return max(round(value * factor), 1) if isinstance(value, int) else value * factor


def variants(argument):
    if "=" in argument:
        pairs = (pair.split("=") for pair in argument.split(","))
        return [{name: ast.literal_eval(value) for name, value in pairs}]
    value = getattr(tuning, argument)
    values = STEPS.get(argument) or [scaled(value, 0.5), scaled(value, 2)]
    return [{argument: one} for one in [*values, *[OFF.get(argument)] * (argument in OFF)]]


def compare(found, usual):
    if isinstance(found, str):
        return found
    ratios = {
        f"{case} {kind}": new / old
        for case in found
        for kind, new, old in zip(("mean", "stress"), found[case][0], usual[case][0], strict=False)
    }
    seconds = sum(found[case][1] for case in found) / sum(usual[case][1] for case in found)
    ends = (
        f"{100 * ratios[k] - 100:+.1f} {k}" for k in (f(ratios, key=ratios.get) for f in (max, min))
    )
    return f"{100 * np.log([*ratios.values()]).mean():+.1f} | {' | '.join(ends)} | {seconds:.2f}"


if __name__ == "__main__":
    every = [name for name in vars(tuning) if name.isupper() and not name.startswith(ELSEWHERE)]
    trials = [changes for argument in sys.argv[1:] or every for changes in variants(argument)]
    with Pool(os.cpu_count()) as pool:
        results = pool.imap(measure, [{}, *trials])
        usual = next(results)
        for case, (figures, seconds) in usual.items():
            print(f"{case}: {' / '.join(f'{figure:.3g}' for figure in figures)}%, {seconds:.1f} s")
        print("| Change | Mean | Worst | Best | Time |\n|---|---|---|---|---|")
        for changes, found in zip(trials, results, strict=True):
            said = ", ".join(f"{name}={value}" for name, value in changes.items())
            print(f"| {said} | {compare(found, usual)} |", flush=True)
