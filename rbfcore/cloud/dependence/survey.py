"""Small parts of the cloud that every rank holds, on which its dependence is judged.

They are drawn by the samples' signatures, so neither units, orientation, row order nor the ranks
change them, and the cost of judging does not grow with the cloud.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...numerics import lapack
from ...numerics.arrays import Floats, Ints
from ...numerics.polynomials import Polynomials
from ...numerics.runs import sorted_runs
from ...numerics.search import quick_tree
from ...parallel.team import Team, spans
from ..folds import lots_of_samples
from ..frame import Frame
from ..samples import Samples

THINNED = 16_384  # samples, from all over the cloud
WIDE_WINDOWS = 12  # of those
WINDOWS = 40  # of the dense samples
WINDOW_SAMPLES = 800  # enough for a few samples in each of many blocks
FEWEST_WINDOW_SAMPLES = 64
CORE = 0.6  # of a window's radius: the samples within it have all their near neighbours


@dataclass(frozen=True, eq=False)
class Subset:
    """Some samples of all ranks, in a random order, so that the first few are a fair draw too.

    They are parted into *windows*: each is the samples that are nearest to one site.
    """

    points: Floats  # (m, d), local
    values: Floats  # (m, c)
    window: Ints
    rows: Ints  # those of this rank
    order: Ints
    team: Team

    def take(self, array: Floats) -> Floats:
        """From an array with a row for each of this rank's samples. All ranks must ask."""
        return np.concatenate(self.team.gather(array[self.rows]))[self.order]

    @functools.cached_property
    def tree(self) -> cKDTree:
        return quick_tree(self.points)

    @functools.cached_property
    def originals(self) -> Ints:
        """The first sample that each is an exact copy of. Copies stand side by side."""
        is_new = np.append(True, np.diff(np.hstack([self.points, self.values]), axis=0).any(axis=1))
        return np.flatnonzero(is_new)[np.cumsum(is_new) - 1]

    @functools.cached_property
    def members(self) -> list[Ints]:
        """The samples of each window."""
        order, _, starts, _ = sorted_runs(self.window)
        return np.split(order, starts[1:])

    @functools.cached_property
    def fluctuations(self) -> Floats:
        """(m, c): the values less a quadratic in each window, as `bounded` gives them."""
        residuals = np.zeros_like(self.values)
        for rows in self.members:
            offsets, values = self.points[rows].T.copy(), self.values[rows]
            offsets -= offsets.mean(axis=1, keepdims=True)
            offsets /= max(np.sqrt(np.vdot(offsets, offsets) / len(rows)), 1e-9)
            terms = Polynomials.of(len(offsets), 2).values(offsets)
            # Or one spurious vector would carry off the quadratic.
            values = tamed(values - np.median(values[:99], axis=0), 6.0)
            gram = terms @ terms.T + 1e-9 * len(rows) * np.eye(len(terms))
            residuals[rows] = values - terms.T @ lapack.solve(gram, terms @ values)
        return self.bounded(residuals)

    def bounded(self, residuals: Floats) -> Floats:
        """Of unit rms in each window, so that no window and no spurious vector rules a test."""
        result = np.zeros_like(residuals)
        # Under this are the errors of rounding and of the fit itself, which tell nothing.
        least = 1e-5 * np.median(np.linalg.norm(self.values[:1000], axis=1)) + 1e-300
        for rows in self.members:
            cut = tamed(residuals[rows], 3.0)
            size = np.sqrt(np.mean(cut**2) * cut.shape[1])
            result[rows] = cut / size if size > least else 0
        return result


@dataclass(frozen=True, eq=False)
class Survey:
    """`thinned` shows the whole cloud in a few wide windows, and `dense` small balls in full."""

    count: int  # of all the samples
    thinned: Subset
    dense: Subset
    core: Ints  # the dense samples that are not near the edge of their ball

    @staticmethod
    def of(samples: Samples, frame: Frame, signatures: Floats, team: Team) -> "Survey":
        lots, count = lots_of_samples(signatures), samples.count

        def subset(rows: Ints) -> Subset:
            order = np.argsort(np.concatenate(team.gather(lots[rows])))
            points, values = (
                np.concatenate(team.gather(a[rows]))[order]
                for a in (samples.points, samples.values)
            )
            return Subset(frame.to_local(points).T.copy(), values, 0 * order, rows, order, team)

        share = THINNED / count
        # Equal samples share their lot, so a small share can miss a cloud of many copies.
        while share < 1 and team.sum(np.count_nonzero(lots < share)) < THINNED / 2:
            share *= 2
        thinned = subset(np.flatnonzero(lots < share))
        windows = int(np.clip(count // FEWEST_WINDOW_SAMPLES, 1, WINDOWS))
        sites = thinned.points[np.arange(windows) * len(thinned.points) // windows]
        radii, rows = np.full(windows, np.inf), np.arange(len(lots))
        if count > WINDOWS * WINDOW_SAMPLES:
            radii = radii_holding(thinned, sites, WINDOW_SAMPLES / count)
            rows = rows_within(
                lambda part: frame.to_local(samples.points[part]), len(lots), sites, radii, team
            )
        dense = subset(rows)
        gaps = _squared_distances(sites, dense.points.T)
        core = np.flatnonzero((gaps <= (CORE * radii[:, None]) ** 2 + 1e-9).any(axis=0))
        wide = _nearest(_squared_distances(sites[:WIDE_WINDOWS], thinned.points.T))
        return Survey(
            count, replace(thinned, window=wide), replace(dense, window=_nearest(gaps)), core
        )


def tamed(vectors: Floats, limit: float) -> Floats:
    """Shortens the rows that are over `limit` times as long as the upper quartile of them."""
    squares, rank = np.einsum("nc,nc->n", vectors, vectors) + 1e-300, 3 * len(vectors) // 4
    longest = limit**2 * np.partition(squares, rank)[rank]
    return vectors * np.sqrt(longest / np.maximum(squares, longest))[:, None]


def radii_holding(thinned: Subset, sites: Floats, share: float) -> Floats:
    """Of balls that hold this share of the samples."""
    wanted = share * len(thinned.points)
    rank = max(round(wanted), 8)
    reach = thinned.tree.query(sites, [rank + 1])[0][:, 0]
    return reach * (wanted / rank) ** (1 / sites.shape[1]) * (1 + 1e-6)


def rows_within(
    local: Callable[[slice], Floats], count: int, sites: Floats, radii: Floats, team: Team
) -> Ints:
    """Those of `count` samples that are in any of the balls. `local` gives their places (d, n)."""

    def select(part: slice) -> Ints:
        gaps = _squared_distances(sites, local(part))
        return part.start + np.flatnonzero((gaps <= radii[:, None] ** 2 + 1e-12).any(axis=0))

    return np.concatenate([np.zeros(0, dtype=np.int64), *team.run(select, spans(count, 8192))])


def _nearest(gaps: Floats) -> Ints:
    """A slight preference for the first site decides between equally near ones."""
    nearest, least = np.zeros(gaps.shape[1], dtype=np.intp), gaps[0].copy()
    for site in range(1, len(gaps)):  # quicker than `argmin` down the columns
        own = gaps[site] + 1e-12 * site
        nearest[own < least] = site
        np.minimum(least, own, out=least)
    return nearest


def _squared_distances(sites: Floats, points: Floats) -> Floats:
    """(k, n) from sites (k, d) and points (d, n), as one matrix product."""
    lifted = np.vstack([points, np.einsum("dn,dn->n", points, points), np.ones(points.shape[1])])
    return np.column_stack([-2 * sites, np.ones(len(sites)), (sites**2).sum(axis=1)]) @ lifted
