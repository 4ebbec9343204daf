"""Seeded random clouds of the kinds that experiments give, and a score for a fit of each.

A fit is scored at its valid places, beside the best plain average of 10, 30 or 100 neighbours.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.stats import special_ortho_group

import rbfcore
from rbfcore import tensors
from rbfcore.frontend import Team, check_samples, find_volumes

NEIGHBOURS = 10, 30, 100
MOST_RMS, MOST_WORST, LEAST_KEPT = 1.3, 2.5, 0.97
SHAPES = {
    1: ["box", "beam", "hole", "volumes"],
    2: ["box", "ball", "beam", "slab", "flat", "sheet", "layers", "hole", "corner", "volumes"],
}
SHAPES[3] = [*SHAPES[2], "flat", "layers", "pipe"]
SEEDINGS = ["even", "even", "graded", "patchy", "grid", "tracks", "pairs", "snapshots"]
FLOWS = ["waves", "waves", "layer", "vortex", "jet", "wall", "linear"]
JUNK = ["none"] * 6 + ["far rows", "placeholders", "spurious"]


@dataclass(frozen=True)
class Draw:
    name: str
    points: np.ndarray
    velocity: np.ndarray
    keywords: dict
    real: np.ndarray  # the rows that are not junk
    places: np.ndarray
    mean: np.ndarray  # the truth at the places
    stress: np.ndarray


@dataclass(frozen=True)
class Score:
    """Errors over those of the neighbours, as (mean, stress)."""

    name: str
    rms: tuple = (np.inf, np.inf)
    worst: tuple = (np.inf, np.inf)
    kept: float = 0.0  # the share of the real samples that the mask keeps
    valid: float = 0.0  # likewise of the places
    covered: float = 0.0  # the share of the true means within two standard errors

    def is_worse(self, field):
        return not (self.rms[field] <= MOST_RMS and self.worst[field] <= MOST_WORST)


def cloud_bounds(points):
    """The box without the strays."""
    return find_volumes(check_samples(points, np.zeros(len(points))), Team(1)).bounds


def _shape(kind, d, rng):
    """A map from the unit cube onto the shape, a test of what is left in it, and its flat axes."""
    sides = rng.uniform(0.4, 1, d)
    sides[0] = 1
    size, centre, waves = rng.uniform(0.12, 0.3), rng.uniform(0.3, 0.7, d), rng.uniform(2, 7)
    levels = np.sort(rng.uniform(0, 1, rng.integers(2, 6)))
    if rng.random() < 0.5:
        levels = np.linspace(0, 1, len(levels))
    thin = {"slab": 10 ** rng.uniform(-2.5, -0.8), "layers": 10 ** rng.uniform(-1.5, -0.4)}
    thin["flat"] = thin["sheet"] = rng.choice([0, 10 ** rng.uniform(-5, -2.5)])
    sides[-1] = thin.get(kind, sides[-1])
    away = rng.normal(size=d)
    away *= 10 ** rng.uniform(0.3, 2.3) / np.linalg.norm(away)

    def place(q):
        q = q.copy()
        if kind == "layers":
            q[:, -1] = levels[np.minimum(q[:, -1] * len(levels), len(levels) - 1).astype(int)]
        x = q * sides
        if kind == "sheet":
            x[:, -1] += size / 2 * np.sin(waves * x[:, 0])
        if kind == "volumes":
            x += np.outer(q[:, 0] > 0.3 + size, away)
        return x

    def chance(q):
        across = ((q - 0.5)[:, min(d - 1, 1) :] ** 2).sum(axis=1)
        return {
            "ball": lambda: ((q - 0.5) ** 2).sum(axis=1) < 0.25,
            "pipe": lambda: across < 0.25,
            "beam": lambda: np.exp(-across / (2 * (0.06 + size / 4) ** 2)),
            "hole": lambda: np.linalg.norm(q - centre, axis=1) > size,
            "corner": lambda: (q[:, :2] < centre[:2]).any(axis=1),
        }.get(kind, lambda: np.ones(len(q)))()

    return place, chance, away * (kind == "volumes")


def _seed(kind, count, d, chance, rng):
    """Points in the unit cube, with their tracks and frames where they have any."""
    slope, phases = rng.normal(size=d) * 2.5, rng.normal(size=(d, 6)) * 7

    def some(wanted):
        found = np.empty((0, d))
        while len(found) < wanted:
            q = rng.random((4 * wanted, d))
            density = {"graded": q @ slope, "patchy": 0.7 * np.sin(q @ phases + 1).sum(axis=1)}
            density = density.get(kind, 0 * q[:, 0])
            density = np.exp(np.minimum(density - np.quantile(density, 0.98), 0))
            found = np.vstack([found, q[rng.random(len(q)) < density * chance(q)]])
        return found[:wanted]

    if kind == "grid":
        side = max(round((count / rng.choice([1, 5, 30])) ** (1 / d)), 8)
        nodes = np.indices([side] * d).reshape(d, -1).T / (side - 1)
        nodes = nodes[chance(nodes) > 0.02]
        return np.tile(nodes, (max(count // len(nodes), 1), 1)), None, None
    if kind not in ("tracks", "pairs"):
        return some(count), None, np.arange(count) * 60 // count if kind == "snapshots" else None
    length = 2 if kind == "pairs" else int(np.clip(rng.integers(5, 40), 3, count // 150))
    steps = np.eye(d)[0] + 0.3 * rng.normal(size=(count // length, 1, d))
    steps *= 10 ** rng.uniform(-3.3, -2)
    q = (some(len(steps))[:, None] + steps * np.arange(length)[:, None]).reshape(-1, d)
    tracks = np.arange(len(steps)).repeat(length)
    inside = (chance(q) > 0) & (abs(q - 0.5) <= 0.5).all(axis=1)
    return q[inside], tracks[inside], None


def _flow(kind, d, rng):
    """The mean, of about unit size, and the rms of the fluctuations, as functions of place."""
    centre, width = rng.uniform(0.2, 0.5, d), 10 ** rng.uniform(-1.3, -0.6)
    normal, along = (v / np.linalg.norm(v) for v in rng.normal(size=(2, d)))
    wavenumbers, sizes = rng.normal(size=(d, 5)) * rng.uniform(2, 7), rng.normal(size=(5, d)) / 2
    noise, variation = 10 ** rng.uniform(-2, -0.4), rng.choice([0, 1, 3])
    plane = np.eye(d)[:, :2]

    def core(x):
        offsets = (x - centre) / width
        if kind in ("vortex", "jet"):
            return np.exp(-((offsets @ plane) ** 2).sum(axis=1) / 4)
        return np.exp(-((offsets @ normal) ** 2) / 4)

    def mean(x):
        if kind == "vortex":
            return core(x)[:, None] * ((x - centre) / width @ plane)[:, ::-1] @ (plane * [1, -1]).T
        return {
            "waves": lambda: np.sin(x @ wavenumbers + np.arange(5)) @ sizes,
            "layer": lambda: np.outer(np.tanh((x - centre) @ normal / width), along),
            "jet": lambda: np.outer(0.2 + core(x) ** 2, along),
            "wall": lambda: np.outer(np.tanh(x[:, 0] / width), along),
            "linear": lambda: np.outer(x @ normal, along) + 0.5,
        }[kind]()

    return mean, lambda x: noise * (1 + variation * core(x)) / (1 + variation / 2)


def draw(seed):
    rng = np.random.default_rng([seed, 2024])
    d = rng.choice([1, 2, 3], p=[0.1, 0.4, 0.5])
    shape, seeding, flow, junk = (rng.choice(k) for k in (SHAPES[d], SEEDINGS, FLOWS, JUNK))
    flow = "jet" if flow == "vortex" and d == 1 else flow
    place, chance, away = _shape(shape, d, rng)
    q, tracks, frames = _seed(seeding, int(10 ** rng.uniform(3, 4.5)), d, chance, rng)
    x, (mean, rms) = place(q), _flow(flow, d, rng)

    def home(x):
        """A second volume holds the flow that it had before it was moved."""
        return x - np.outer(x @ away > 0.5 * (away @ away + np.abs(away).sum() / 2), away)

    amounts = rng.normal(size=x.shape)
    if tracks is not None:
        shared = rng.uniform(0.5, 1)
        amounts *= np.sqrt(1 - shared)
        amounts += np.sqrt(shared) * rng.normal(size=(tracks.max() + 1, d))[tracks]
    velocity = mean(home(x)) + rms(home(x))[:, None] * amounts
    # Places on the shape, as a probe has them, and all around it, as an image has.
    near = place(rng.uniform(-0.05, 1.05, (3000, d)))
    if shape in ("layers", "sheet"):
        near = np.vstack([near[:1500], rng.uniform(x.min(axis=0), x.max(axis=0), (3000, d))])
    inside = ((near >= x.min(axis=0) - 1e-12) & (near <= x.max(axis=0) + 1e-12)).all(axis=1)
    places = np.vstack([near[inside], x[rng.integers(len(x), size=200)]])
    variances = rms(home(places))[:, None] ** 2 * tensors.pack(np.eye(d))

    real = rng.random(len(x)) > (0 if junk == "none" else rng.choice([0.003, 0.03, 0.09]))
    wrong = rng.uniform(-1, 1, (np.count_nonzero(~real), d))
    if junk == "far rows":
        x[~real] = 0.5 + wrong * np.ptp(x, axis=0).max() * 10 ** rng.uniform(0.7, 2)
    if junk in ("far rows", "spurious"):
        velocity[~real] = rng.permutation(wrong) * (1.5 if junk == "far rows" else 8)

    turn = special_ortho_group.rvs(d, random_state=rng) if d > 1 else np.eye(1)
    is_tilted, is_rounded, length = rng.random() < 0.5, rng.random() < 0.3, rng.choice([1, 100])
    turn = turn if is_tilted else np.eye(d)
    points = x @ turn * length
    points = points.round(3 + (length == 1)) if is_rounded else points
    if junk == "placeholders":
        points[~real] = rng.choice([-999, 99999])
    keywords = {"frames": frames, "reject": junk == "spurious"}
    keywords["groups"] = tracks if rng.random() < 0.8 else None
    words = [f"{seed}: {d}D {shape}, {seeding}, {flow}, {len(x)} samples"]
    words += [word for word, holds in [("tilted", is_tilted), ("rounded", is_rounded)] if holds]
    words += [junk] if junk != "none" else []
    truth = mean(home(places)) @ turn
    name, places = ", ".join(words), places @ turn * length
    return Draw(name, points, velocity @ turn, keywords, real, places, truth, variances)


def errors(case, places, rows, stats):
    """For the mean and for the stress: (1 + 3, m), of the fit and then of the neighbours.

    The neighbours' stress is taken about the fitted mean, so that no mean gradient inflates it.
    """
    points, velocity = case.points[case.real], case.velocity[case.real]
    products = tensors.products(np.nan_to_num(velocity - stats.mean(points)))
    nearest = cKDTree(points).query(places, max(NEIGHBOURS))[1]
    means, stresses = (
        [field(places), *(values[nearest[:, :count]].mean(axis=1) for count in NEIGHBOURS)]
        for field, values in [(stats.mean, velocity), (stats.stress, products)]
    )
    return [
        np.linalg.norm(np.array(found) - truth[rows], axis=2)
        for found, truth in [(means, case.mean), (stresses, case.stress)]
    ]


def score(case, **keywords):
    """The neighbours are given the real samples alone."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        stats = rbfcore.fit_statistics(case.points, case.velocity, **case.keywords, **keywords)
    rows = np.flatnonzero(stats.covers(case.places))
    if len(rows) == 0:
        return Score(case.name)
    places = case.places[rows]
    both = errors(case, places, rows, stats)
    rms, worst = (
        tuple(size[0] / size[1:].min() for size in sizes)
        for sizes in ([np.linalg.norm(e, axis=1) for e in both], [e.max(axis=1) for e in both])
    )
    held = np.abs(stats.mean(places) - case.mean[rows]) <= 2 * stats.mean.standard_error(places)
    kept = stats.covers(case.points[case.real]).mean()
    return Score(case.name, rms, worst, kept, len(rows) / len(case.places), held.mean())
