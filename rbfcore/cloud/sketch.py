"""A few thousand of the cloud's distinct positions, on which its geometry is judged."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..parallel.team import Team, spans
from .samples import place_codes

CODES = 2.0**52  # the range of `place_codes`
CHUNK = 32768


class Sketch(NamedTuple):
    """It is the same on every rank and in any order of the rows, and is in a random order."""

    points: Floats  # (m, d)
    values: Floats  # (m, c): the average of the rows at each position
    counts: Ints  # (m,): the number of those rows
    groups: Ints | None  # (m,): the lowest label among them


def sketch(points: Floats, values: Floats, groups: Ints | None, wanted: int, team: Team) -> Sketch:
    """Draws `wanted` distinct positions, or all of them if there are fewer."""
    parts = team.map(lambda part: place_codes(points[part]), spans(len(points), CHUNK))
    codes = np.concatenate([np.zeros(0, np.int64), *parts])
    share = 1.2 * wanted / float(team.sum(len(points)))
    while True:
        rows = np.flatnonzero(codes < share * CODES)
        drawn = np.unique(np.concatenate(team.gather(np.unique(codes[rows]))))
        if len(drawn) >= wanted or share >= 1:
            break
        share *= min(1.2 * wanted / (len(drawn) + 1), 30)
    drawn = drawn[:wanted]
    rows = rows[codes[rows] <= drawn[-1]]
    slots, size = np.searchsorted(drawn, codes[rows]), len(drawn)
    counts = team.sum(np.bincount(slots, minlength=size))
    sums = [np.bincount(slots, column / counts[slots], size) for column in values[rows].T]
    places, labels = np.full((size, points.shape[1]), np.inf), None
    places[slots] = points[rows]
    if groups is not None:
        labels = np.full(size, np.iinfo(np.int64).max)
        np.minimum.at(labels, slots, groups[rows])
        labels = np.min(team.gather(labels), axis=0)
    means = team.sum(np.array(sums, dtype=float).T)
    return Sketch(np.min(team.gather(places), axis=0), means, counts, labels)
