"""Tells from positions and values alone whether samples lie on tracks.

A sample's *mate* is the next one on its track. With a time step Δt, the trapezoidal rule gives

    x + u Δt / 2 = x' - u' Δt / 2,

so mates meet far more closely than strangers do by chance. Δt = 0 serves for values that are no
velocity, and for tracks that hardly move. Both nearness and likeness are asked for: a fine mean
flow also makes neighbours alike, and a pooled grid makes them near.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Floats, Ints
from ...numerics.search import quick_tree
from ..frame import Frame
from .neighbours import PROBES, likeness, linear_residuals
from .survey import Subset, Survey

NEIGHBOURS = 64  # they give the local density, and must outnumber the samples of a clump
STEP_PROBES, STEP_NEIGHBOURS = 150, 200  # the latter reach over three spacings in 3D
STEP_TOLERANCE = 0.08  # relative
NEAR = 0.05  # a sample is near if chance would put this many nearer
FEWEST_NEAR = {False: 0.15, True: 0.07}  # of the probes need a near sample; chance gives NEAR
MOST_NEAR = 0.6  # no mesh lines up with its flow so well
# `likeness` is 0 ± 0.03 for independent samples, and 0.15 at a correlation of about 0.3.
ALIKE = 0.15
SPARSE = 2048  # samples so far apart that they are strangers, however densely tracks are sampled
STRANGERS = 16


@dataclass(frozen=True, eq=False)
class Mates:
    """Pairs of a survey's dense samples."""

    half_step: Floats  # (c, d): from a value to u Δt / 2, in local coordinates
    first: Ints
    second: Ints

    def parted_by(self, labels: Ints) -> float:
        return float(np.mean(labels[self.first] != labels[self.second]))


def find_mates(survey: Survey, frame: Frame, is_likely: bool) -> Mates | None:
    """None if the samples show no tracks. Less will do if other signs make those likely."""
    points, values = survey.dense.points, survey.dense.values
    if len(survey.core) < 4 * NEIGHBOURS or _is_grid(survey):
        return None
    probes = survey.core[:PROBES]
    found = still = _near_pairs(survey, probes, np.zeros((values.shape[1], points.shape[1])))
    if len(frame.origin) <= values.shape[1] <= 3:
        to_local = np.pad(frame.axes.T, [(0, values.shape[1] - len(frame.origin)), (0, 0)])
        moving = _near_pairs(survey, probes, to_local * _time_step(survey, values @ to_local) / 2)
        found = max(still, moving, key=lambda pairs: len(pairs.first))
    if len(found.first) < FEWEST_NEAR[is_likely] * len(probes):
        return None
    differences = ((values[found.first] - values[found.second]) ** 2).sum(axis=1) / 2
    # Near strangers show a fine mean flow for what it is, but may all be of one slow track.
    near = _strangers(survey.dense, len(points), points[found.first], NEIGHBOURS)
    far = _strangers(survey.thinned, SPARSE, points[found.first], STRANGERS)
    is_alike = min(likeness(differences, squares[:, -1]) for squares in (near, far)) > ALIKE
    # If most samples meet only where their velocity points, noise in the values does not matter.
    # The steps must differ, though, or this is a lattice in a uniform stream.
    steps = np.linalg.norm(points[found.first] - points[found.second], axis=1).round(7)
    is_aimed = len(np.unique(steps)) > max(MOST_NEAR * len(probes), 2 * len(still.first))
    alike = differences < far.mean(axis=1) / 2
    if not ((is_alike or is_aimed) and alike.any()):
        return None
    return Mates(found.half_step, found.first[alike], found.second[alike])


def density(points: Floats, radii: Floats) -> Floats:
    """ρ, such that ρ r^d samples lie within r, from neighbours (n, k, d) within these radii."""
    count, dimension = points.shape[1:]
    result = count / np.maximum(radii, 1e-30) ** dimension
    if dimension == 3:  # in a light sheet, they fill only a slab of the ball
        offsets = points - points.mean(axis=1, keepdims=True)
        spreads = lapack.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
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
    lines = [np.unique(x.round(9)) for x in survey.thinned.points.T]
    if len(lines) == 1:  # then only the few different gaps tell
        return 4 * len(np.unique(np.diff(lines[0]).round(9))) <= len(survey.thinned.points)
    return bool(np.prod([len(line) for line in lines], dtype=float) <= 4 * survey.count)


def _strangers(samples: Subset, count: int, places: Floats, neighbours: int) -> Floats:
    """(m, k): the squared residuals of each place's neighbours among the first `count` samples.

    The last column is of one at a middling distance, where a plane fits neither best nor worst.
    """
    tree = samples.tree if count >= len(samples.points) else quick_tree(samples.points[:count])
    near = np.roll(tree.query(places, neighbours)[1], neighbours // 2, axis=1)
    return (linear_residuals(samples.points[near], samples.values[near]) ** 2).sum(axis=2)
