"""Keeps track of how good the fit is so far, to tell which corrections are worth making."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..engine.data import Data
from ..engine.folds import FOLDS, lots
from ..engine.layers import Blend, Layer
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
        tickets = np.concatenate(
            [
                np.zeros(0),
                *team.map(lambda part: lots(data.points[:, part], data.folds[part]), data.chunks()),
            ]
        )
        share = WATCHED / float(team.sum(len(data)))
        # Samples in one place share their lot, so a small share can miss a grid of few nodes.
        while share < 1 and team.sum(len(np.unique(tickets[tickets < share]))) < 50:
            share *= 4
        self.watched = data.select(tickets < share)
        self._columns = np.arange((1 + FOLDS) * len(data.values))
        self._blends: dict[int, tuple[Layer, Blend]] = {}

    def read(self, layers: Sequence[Layer]) -> Quality:
        watched, components = self.watched, len(self.watched.values)
        columns = np.zeros((len(self._columns), len(watched)))
        for layer in layers:
            if id(layer) not in self._blends:
                self._blends[id(layer)] = (
                    layer,
                    layer.blend(watched.points, self._columns, 0, False),
                )
            rows, total, weight = self._blends[id(layer)][1]
            columns[:, rows] = total[0] + (1 - weight) * columns[:, rows]
        weights = np.ones(len(watched)) if watched.weights is None else watched.weights
        fit, noise = np.split(columns, [components])
        variances = (noise**2).reshape(FOLDS, components, len(watched)).sum(axis=0)
        parts = np.array([variances, (watched.values - fit) ** 2, watched.values])
        mass = float(self._team.sum(weights.sum()))
        variances, scatter, mean = self._team.sum(parts @ weights) / mass
        spread = (
            float(self._team.sum(((watched.values.T - mean) ** 2).sum(axis=1) @ weights)) / mass
        )
        return Quality(variances, float(scatter.sum()), max(PRECISION**2 * spread, 1e-24))
