"""Keeps track of how good the fit is so far, to tell which corrections are worth making."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..engine.data import Data
from ..engine.folds import FOLDS, lots
from ..engine.layers import Layer
from ..team import Team

WATCHED = 1500  # samples
PRECISION = 1e-6  # no correction under this, relative to the values, is worth making


@dataclass(frozen=True)
class Quality:
    """Averages over the samples."""

    variances: Floats  # (c,): of the fit
    scatter: float  # |residual|²
    floor: float  # the least |correction|² that counts

    @property
    def noisy(self) -> bool:
        """Whether the residuals are over a hundredth of the values."""
        return bool(self.scatter > self.floor * (0.01 / PRECISION) ** 2)

    def error(self, times: float) -> float:
        """That many times the fit's variance."""
        return max(times * float(self.variances.sum()), self.floor)

    def worth_keeping(self, energy: Floats, mass: Floats) -> Bools:
        """For corrections with Σ w |δ|² = energy over samples of this total weight."""
        return self._exceeds(energy, mass, 0.5, 1)

    def worth_pursuing(self, energy: Floats, mass: Floats) -> Bools:
        """Where the noise is low, ever smaller patches can go on finding ever less."""
        return self._exceeds(energy, mass, 5, 300) & (energy > 100 * self.floor * mass)

    def _exceeds(self, energy: Floats, mass: Floats, in_all: float, locally: float) -> Bools:
        large = (energy > in_all * self.scatter) | (energy > self.error(locally) * mass)
        return large & (energy > self.floor * mass)


class Gauge:
    """The fit and its noise at a few samples."""

    def __init__(self, data: Data, team: Team) -> None:
        self._team = team
        count = team.sum(len(data))
        drawn = team.map(
            lambda part: lots(data.points[:, part], data.folds[part]) < WATCHED / count,
            data.chunks(),
        )
        self.watched = data.select(np.concatenate([np.zeros(0, dtype=bool), *drawn]))
        self._columns = np.arange((1 + FOLDS) * len(data.values))
        self._fit = np.zeros((len(self._columns), len(self.watched)))
        self._seen: list[Layer] = []

    def read(self, layers: Sequence[Layer]) -> Quality:
        watched, components = self.watched, len(self.watched.values)
        known = len(self._seen)
        if len(layers) < known or any(a is not b for a, b in zip(layers, self._seen, strict=False)):
            known, self._fit = 0, np.zeros_like(self._fit)
        for layer in layers[known:]:
            rows, total, weight = layer.blend(watched.points, self._columns, 0, False)
            self._fit[:, rows] = total[0] + (1 - weight) * self._fit[:, rows]
        self._seen = list(layers)
        weights = np.ones(len(watched)) if watched.weights is None else watched.weights
        fit, noise = (
            self._fit[:components],
            self._fit[components:].reshape(FOLDS, components, len(watched)),
        )
        parts = (
            (noise**2).sum(axis=0),
            (watched.values - fit) ** 2,
            watched.values**2,
            watched.values,
        )
        total = max(float(self._team.sum(weights.sum())), 1e-300)
        variances, scatter, squares, mean = self._team.sum(np.array(parts) @ weights) / total
        return Quality(
            variances, scatter.sum(), max(PRECISION**2 * (squares - mean**2).sum(), 1e-24)
        )
