"""Finds spurious vectors by a wide cut on their residuals, relative to the local scatter.

Turbulence is not noise: a narrow cut, such as the median test of single PIV frames, would remove
much of the variance that is to be measured.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.cells import Cells, padded
from ..numerics.runs import compact
from ..parallel.team import Team
from .data import Data
from .frame import TIE
from .intermittency import Intermittency

# A vector is spurious beyond this many times the local upper quartile of |residual|. For Gaussian
# residuals that is 3.6σ if one component has all the variance, and 6.3σ if three share it.
CUT = 3.1
QUANTILE = 0.75
CELL_SAMPLES = 48
# Where the flow is quiet, the residuals are the fit's own errors, which are no reason to reject.
FLOOR = 0.03
BINS, BINS_PER_OCTAVE = 64, 2  # the histograms of |residual|²
CUT_BINS = np.log2(CUT**2) * BINS_PER_OCTAVE
QUANTILE_OVER_GEOMETRIC_MEAN = 2.0  # in bins, at the least
NEGLIGIBLE = 0.004  # of the variance: a smaller change is not worth another fit
FAR_BEYOND = 30  # times the mean square
# The fit of the residuals' size is kept while their mean square changes by less than this factor.
STALE = 1.5

# Gives the residuals of a scalar about its local mean.
Smoother = Callable[[Data], Floats]


class Screening:
    """Judges all of the samples in `data`, once for each fit of the last inliers."""

    def __init__(self, data: Data, axes: Floats, smooth: Smoother, team: Team) -> None:
        """The cells follow the `axes`, which should turn with the cloud."""
        self._data, self._smooth, self._team = data, smooth, team
        self._turned = replace(data, points=axes @ data.points)
        self._fitted: tuple[float, Floats] | None = None
        self._is_first = True
        self.inliers = np.ones(len(data), dtype=bool)

    def update(self, residuals: Floats) -> bool:
        """Finds the inliers anew, and says whether they differ enough to fit again."""
        team, squares = self._team, np.einsum("cn,cn->n", residuals, residuals)
        least = max(FLOOR**2 * _typical(squares[self.inliers], team), 1e-20)
        bins = np.log2(np.maximum(squares / least, 1)) * BINS_PER_OCTAVE
        local = _local_quantiles(self._turned, np.minimum(bins, BINS - 1).astype(np.int64), team)
        suspect = bins > local + CUT_BINS
        if self._is_first:
            self._is_first = False
            if not self._matters(~suspect, squares):
                return False
            # So much junk spoils the first fit. The next round judges all the samples closely.
            if self._matters(~suspect, squares, 1.0):
                self.inliers = ~suspect
                return True
        # Cells cannot follow a thin turbulent layer, but a fit can, and a logarithm tames the junk.
        if self._fitted is None or not 1 / STALE < least / self._fitted[0] < STALE:
            misfits = self._smooth(replace(self._data, values=bins[None] / BINS))
            self._fitted = least, bins - BINS * misfits
        fitted = self._fitted[1] + np.log2(self._fitted[0] / least) * BINS_PER_OCTAVE
        suspect &= bins > fitted + QUANTILE_OVER_GEOMETRIC_MEAN + CUT_BINS
        inliers = ~suspect | self._intermittency.of_flow(suspect, squares)
        if matters := self._matters(inliers, squares):
            self.inliers = inliers
        return matters

    @functools.cached_property
    def _intermittency(self) -> Intermittency:
        return Intermittency(self._data, self._team)

    def _matters(self, inliers: Bools, squares: Floats, share: float = NEGLIGIBLE) -> bool:
        own = [squares[inliers != self.inliers].sum(), squares[inliers].sum()]
        changed, kept = self._team.sum(own)
        return bool(changed > share * kept)


def _typical(squares: Floats, team: Team) -> float:
    """The mean, less whatever lies far beyond it."""
    mean = np.inf
    for _ in range(5):
        modest = squares[squares <= FAR_BEYOND * mean]
        total, count = team.sum([modest.sum(), len(modest)])
        mean = total / count
    return float(mean)


def _local_quantiles(data: Data, bins: Ints, team: Team) -> Floats:
    """For each sample, the quantile in its cell, of a size that suits the seeding there.

    Of two staggered sets of cells, the larger answer counts: a cell can straddle the edge of a
    turbulent region, and then says too little for the samples on that side.
    """
    dimension = len(data.points)
    box = padded(data.extent(np.eye(dimension), team))
    count = int(team.sum(len(data)))
    least = max(CELL_SAMPLES, count / 100_000)
    result = np.zeros(len(data))
    for stagger in (0.0, 0.5):
        found, rows = np.zeros(len(data)), np.arange(len(data))
        size = 2.0 * np.ptp(box, axis=0).max() * (1 + TIE)  # no side is a whole number of cells
        for level in range(40):
            cells = Cells.over(box - [[stagger * size], [0]], size)
            keys = cells.keys(data.points[:, rows])
            quantiles, counts, slots = _cell_quantiles(keys, cells.count, bins[rows], team)
            full = (counts[slots] >= least) | (level == 0)
            found[rows[full]] = quantiles[slots[full]]
            rows = rows[counts[slots] >= least]
            size /= 2 ** (2 / dimension if dimension > 1 else 1)
            if counts.max(initial=0) < 2 * least or cells.shape.max() > 2**17:
                break
        result = np.maximum(result, found)
    return result


def _cell_quantiles(keys: Ints, size: int, bins: Ints, team: Team) -> tuple[Floats, Ints, Ints]:
    own, slots = compact(keys, size)
    cells = np.unique(np.concatenate(team.gather(own)))
    slots = np.searchsorted(cells, own)[slots]
    histograms = np.bincount(slots * BINS + bins, minlength=len(cells) * BINS).astype(np.int32)
    below = team.sum(histograms).reshape(-1, BINS).cumsum(axis=1)
    return (below < QUANTILE * below[:, -1:]).sum(axis=1) + 0.5, below[:, -1], slots
