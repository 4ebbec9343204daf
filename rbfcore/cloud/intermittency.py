"""Tells the rare turbulent samples at the edge of a jet or a wake from spurious vectors.

Both lie far from the local mean. But spurious vectors turn up at about the same rate everywhere,
with any value. Intermittent samples are much more frequent in their region than elsewhere, and have
the velocities of the turbulence beside them.
"""

import functools

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import bdtrc

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.search import quick_tree
from ..parallel.team import Team, spans
from .bounds import within
from .data import Data

REFERENCES, SITES = 16_000, 1000  # samples that stand for the cloud, and places among them
REGION = 250  # references around a site: an intermittency of 0.02 puts five turbulent ones there
CHANCE = 0.005  # that the cloud's usual rate gives as many suspects in a region
LEAST_USUAL = 0.25  # suspects in a region: so it takes three, even if most regions have none
REACH = 0.5  # in rms radii of the cloud: how far away the turbulence may be
ALIKE = 0.5  # of a suspect's residual: how near its velocity must be to that of a sample there
COMPARED, FEWEST_ALIKE = 6000, 2  # references, and how many of them must be so alike
CHUNK = 64


class Intermittency:
    """Judges the suspects among the samples in `data`, as often as they change."""

    def __init__(self, data: Data, team: Team) -> None:
        self._data, self._team, tickets = data, team, data.lots(team)
        self._drawn = np.flatnonzero(tickets < REFERENCES / team.sum(len(data)))
        self._order = np.argsort(np.concatenate(team.gather(tickets[self._drawn])), kind="stable")
        self._points, self._values = self._take(data.points.T), self._take(data.values.T)

    def of_flow(self, suspect: Bools, squares: Floats) -> Bools:
        """(n,): the suspects that belong to the flow. `squares` are those of the residuals."""
        data, flagged, found = self._data, self._take(suspect), np.zeros_like(suspect)
        if len(flagged) < 4 * REGION:
            return found
        # Junk beyond all of the flow's velocities would only raise the usual rate.
        limits = np.quantile(self._values[~flagged], [0, 1], axis=0)
        counts = (flagged & within(self._values, limits))[self._regions].sum(axis=1)
        usual = max(float(np.median(counts)), LEAST_USUAL) / REGION
        is_frequent = bdtrc(counts - 1, REGION, usual) < CHANCE
        rows = np.flatnonzero(suspect)
        sites = quick_tree(self._points[:SITES]).query(data.points[:, rows].T)[1]
        rows = rows[is_frequent[sites]]
        points, values = self._points[~flagged][:COMPARED], self._values[~flagged][:COMPARED]

        def has_alike(part: slice) -> Bools:
            own = rows[part]
            alike = cdist(data.points[:, own].T, points, "sqeuclidean") < REACH**2
            gaps = cdist(data.values[:, own].T, values, "sqeuclidean")
            return (alike & (gaps < ALIKE**2 * squares[own, None])).sum(axis=1) >= FEWEST_ALIKE

        parts = self._team.map(has_alike, spans(len(rows), CHUNK))
        found[rows] = np.concatenate([found[:0], *parts])
        return found

    @functools.cached_property
    def _regions(self) -> Ints:
        """(sites, REGION): the references around each site."""
        return quick_tree(self._points).query(self._points[:SITES], REGION)[1]

    def _take(self, array: Floats) -> Floats:
        """The rows of the references, from all ranks and in a random order."""
        return np.concatenate(self._team.gather(array[self._drawn]))[self._order]
