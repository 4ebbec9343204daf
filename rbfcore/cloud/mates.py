"""Tells from positions and values alone whether samples lie on tracks.

A sample's *mate* is the next one on its track. With a time step Δt, the trapezoidal rule gives

    x + u Δt / 2 = x' - u' Δt / 2,

so mates meet far more closely than strangers do by chance. Δt = 0 serves for values that are no
velocity, and for tracks that hardly move. Both nearness and likeness are asked for: a fine mean
flow also makes neighbours alike, and a pooled grid makes them near.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..engine.frame import Frame
from ..support import quick_tree
from .survey import Survey

PROBES = 1000
NEIGHBOURS = 64  # they give the local density, and must outnumber the samples of a clump
STEP_PROBES, STEP_NEIGHBOURS = 300, 200  # the latter reach over three spacings in 3D
STEP_TOLERANCE = 0.08  # relative
NEAR = 0.05  # a sample is near if chance would put this many nearer
FEWEST_NEAR = 0.2  # the share of probes that need a near sample; chance gives NEAR
MOST_NEAR = 0.6  # no mesh lines up with its flow so well
# `_likeness` is 0 ± 0.03 for independent samples, and 0.15 at a correlation of about 0.3.
ALIKE = 0.15
SPARSE = 2048  # samples so far apart that they are strangers, however densely tracks are sampled
STRANGERS = 16
TWIN_NEIGHBOURS = 24
TWINS = 0.2  # skewed or heavy-tailed independent samples give under 0.1


@dataclass(frozen=True, eq=False)
class Mates:
    """Pairs of a survey's dense samples."""

    half_step: Floats  # (c, d): from a value to u Δt / 2, in local coordinates
    first: Ints
    second: Ints

    def parted_by(self, labels: Ints) -> float:
        return float(np.mean(labels[self.first] != labels[self.second]))


def find_mates(survey: Survey, frame: Frame) -> Mates | None:
    """None if the samples show no tracks."""
    points, values = survey.dense.points, survey.dense.values
    if len(survey.core) < 4 * NEIGHBOURS or _is_grid(survey):
        return None
    probes, half_steps = survey.core[:PROBES], [np.zeros((values.shape[1], points.shape[1]))]
    if len(frame.origin) <= values.shape[1] <= 3:
        to_local = np.pad(frame.axes.T, [(0, values.shape[1] - len(frame.origin)), (0, 0)])
        half_steps.append(to_local * _time_step(survey, values @ to_local) / 2)
    candidates = [_near_pairs(survey, probes, half_step) for half_step in half_steps]
    found = max(candidates, key=lambda pairs: len(pairs.first))
    if len(found.first) < FEWEST_NEAR * len(probes):
        return None
    mates = ((values[found.first] - values[found.second]) ** 2).sum(axis=1) / 2
    sparse = survey.thinned.points[:SPARSE]
    near = quick_tree(sparse).query(points[found.first], STRANGERS)[1]
    residuals = _linear_residuals(sparse[near], survey.thinned.values[near])
    strangers = (residuals[:, STRANGERS // 2] ** 2).sum(axis=1)
    # Most samples met just where their velocity points: that is proof enough, unless all steps are
    # the same, as on a lattice.
    steps = np.linalg.norm(points[found.first] - points[found.second], axis=1)
    follows = found.half_step.any() and len(np.unique(steps.round(7))) > MOST_NEAR * len(probes)
    follows = follows and len(candidates[0].first) < len(found.first) / 2
    if not follows and _likeness(mates, strangers) < ALIKE:
        return None
    alike = mates < (residuals**2).sum(axis=2).mean(axis=1) / 2
    return Mates(found.half_step, found.first[alike], found.second[alike]) if alike.any() else None


def has_twins(survey: Survey, folds: Ints) -> bool:
    """Whether near samples of different folds repeat each other's fluctuations.

    That shows tracks whose positions are too noisy to be linked. A fluctuation e is compared with
    the most alike one nearby, and so is -e, as a control.
    """
    points, values, probes = survey.dense.points, survey.dense.values, survey.core[:PROBES]
    if len(probes) < PROBES // 2:
        return False
    near = survey.dense.tree.query(points[probes], TWIN_NEIGHBOURS + 1)[1]
    residuals = _linear_residuals(points[near], values[near])
    spread = values[near].var(axis=1).sum(axis=1)
    # Where a plane explains most of the spread, the rest may be curvature and not turbulence.
    rough = (residuals**2).sum(axis=2).mean(axis=1) > 0.7 * spread + 1e-300
    # Equal values come from rounding and from fill values.
    others = (folds[near] != folds[near[:, :1]]) & (values[near] != values[near[:, :1]]).any(axis=2)
    rough &= others.any(axis=1)
    own, centre = values[near[:, :1]], values[near].mean(axis=1, keepdims=True)
    twins, controls = (
        np.where(others, ((values[near] - target) ** 2).sum(axis=2), np.inf).min(axis=1)[rough]
        for target in (own, 2 * centre - own)
    )
    return rough.sum() >= PROBES // 4 and _likeness(twins, controls) > TWINS


def density(points: Floats, radii: Floats) -> Floats:
    """ρ, such that ρ r^d samples lie within r, from neighbours (n, k, d) within these radii."""
    count, dimension = points.shape[1:]
    result = count / np.maximum(radii, 1e-30) ** dimension
    if dimension == 3:  # in a light sheet, they fill only a slab of the ball
        offsets = points - points.mean(axis=1, keepdims=True)
        spreads = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
        spreads += 1e-8 * spreads[:, 2:] + 1e-300
        result *= np.sqrt(spreads[:, 1] / spreads[:, 0])
    return result


def _near_pairs(survey: Survey, probes: Ints, half_step: Floats) -> Mates:
    """Those probes whose nearest sample ahead is nearer than chance would put it."""
    points = survey.dense.points
    half = survey.dense.values @ half_step
    tree = quick_tree(points - half) if half_step.any() else survey.dense.tree
    misses, near = tree.query(points[probes] + half[probes], NEIGHBOURS + 1)
    moved = (points[near] != points[probes, None]).any(axis=2)
    best = np.arange(len(probes)), moved.argmax(axis=1)
    chance = density(tree.data[near], misses[:, -1]) * misses[best] ** points.shape[1]
    found = moved.any(axis=1) & (chance < NEAR)
    return Mates(half_step, probes[found], near[best][found])


def _time_step(survey: Survey, velocity: Floats) -> float:
    """The commonest time that samples take to their likeliest mates."""
    points, probes = survey.dense.points, survey.core[:STEP_PROBES]
    near = survey.dense.tree.query(points[probes], STEP_NEIGHBOURS + 1)[1][:, 1:]
    steps, own = points[near] - points[probes, None], velocity[probes, None]
    means, changes = (velocity[near] + own) / 2, velocity[near] - own
    along, lengths, speeds, changes = (
        np.einsum("nkd,nkd->nk", a, b)
        for a, b in ((steps, means), (steps, steps), (means, means), (changes, changes))
    )
    # Chance puts a sample this near, this well in line and this alike in proportion to these.
    sines = np.maximum(1 - along**2 / np.maximum(lengths * speeds, 1e-300), 1e-6)
    changes += 0.01 * np.median(changes, axis=1, keepdims=True) + 1e-300
    dimension = points.shape[1]
    chance = np.arange(1, STEP_NEIGHBOURS + 1) * sines ** ((dimension - 1) / 2)
    chance = np.where(along != 0, np.log(chance) + dimension / 2 * np.log(changes), np.inf)
    best = np.arange(len(probes)), chance.argmin(axis=1)
    moving = along[best] != 0
    times = np.sort(np.abs(along[best][moving]) / speeds[best][moving])
    if len(times) == 0:
        return 0.0
    ends = np.searchsorted(times, times * (1 + STEP_TOLERANCE))
    start = int(np.argmax(ends - np.arange(len(times))))
    return float(np.median(times[start : ends[start]]))


def _is_grid(survey: Survey) -> bool:
    """The nodes of a grid line up with a uniform stream, as tracks would."""
    lines = [len(np.unique(x.round(9))) for x in survey.thinned.points.T]
    return len(lines) > 1 and bool(np.prod(lines, dtype=float) <= 4 * survey.count)


def _linear_residuals(points: Floats, values: Floats) -> Floats:
    """(n, k, c): about a plane through each set of k samples, scaled to the size of the noise."""
    offsets, values = (a - a.mean(axis=1, keepdims=True) for a in (points, values))
    count, dimension = offsets.shape[1:]
    gram = offsets.swapaxes(1, 2) @ offsets
    gram += (1e-9 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-30) * np.eye(dimension)
    residuals = values - offsets @ np.linalg.solve(gram, offsets.swapaxes(1, 2) @ values)
    return residuals * np.sqrt(count / (count - dimension - 1))


def _likeness(squares: Floats, controls: Floats) -> float:
    """From -1 to 1: how far squared differences lie under their controls."""
    return float(np.mean((controls - squares) / (controls + squares + 1e-300)))
