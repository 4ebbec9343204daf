"""Keeps track of how good the fit is so far, to tell which corrections are worth making."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..engine.data import Data
from ..engine.folds import FOLDS, lots
from ..engine.layers import Layer
from ..engine.linear import inverse_cholesky
from ..team import Team, even_spans

WATCHED = 1000  # samples
PRECISION = 1e-6  # no correction under this, relative to the values, is worth making


@dataclass(frozen=True)
class Quality:
    """Averages over the samples."""

    variances: Floats  # (c,): of the fit
    covariance: Floats  # (c, c): of the residuals
    floor: float  # the least |correction|² that counts

    @property
    def scatter(self) -> float:
        return float(np.trace(self.covariance))

    @functools.cached_property
    def balance(self) -> Floats:
        """(c, c): gives all components the same scatter, so that a small one counts as much."""
        size = len(self.covariance)
        least = max(1e-8 * self.scatter, self.floor)
        whiten = inverse_cholesky(self.covariance + least * np.eye(size))
        return whiten * np.sqrt(self.scatter / size + least)

    @property
    def noisy(self) -> bool:
        """Whether the residuals are over a hundredth of the values."""
        return bool(self.scatter > self.floor * (0.01 / PRECISION) ** 2)

    def error(self, times: float) -> float:
        """That many times the fit's variance."""
        return max(times * float(self.variances.sum()), self.floor)

    def worth_pursuing(self, energy: Floats, mass: Floats) -> Bools:
        """For balanced corrections with Σ w |δ|² = energy over samples of this total weight.

        Where the noise is low, ever smaller patches could go on finding ever less.
        """
        large = (energy > 5 * self.scatter) | (energy > self.error(300) * mass)
        return large & (energy > 100 * self.floor * mass)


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
        drawn = np.flatnonzero(tickets < share)
        self.watched = data.select(drawn[np.argsort(data.points[-1, drawn], kind="stable")])
        self._columns = np.arange((1 + FOLDS) * len(data.values))
        self._blends: dict[int, tuple[Layer, Floats, Floats]] = {}

    def read(self, layers: Sequence[Layer]) -> Quality:
        watched, components = self.watched, len(self.watched.values)
        columns = np.zeros((len(self._columns), len(watched)))
        for layer in layers:
            if id(layer) not in self._blends:
                self._blends[id(layer)] = layer, *self._blend(layer)
            _, total, weight = self._blends[id(layer)]
            columns = total + (1 - weight) * columns
        weights = np.ones(len(watched)) if watched.weights is None else watched.weights
        fit, noise = np.split(columns, [components])
        variances = (noise**2).reshape(FOLDS, components, len(watched)).sum(axis=0)
        mass = float(self._team.sum(weights.sum()))
        variances, mean = self._team.sum(np.array([variances, watched.values]) @ weights) / mass
        residuals, offsets = watched.values - fit, watched.values - mean[:, None]
        covariance, spread = (
            self._team.sum([(a * weights) @ a.T for a in (residuals, offsets)]) / mass
        )
        return Quality(variances, covariance, max(PRECISION**2 * float(np.trace(spread)), 1e-24))

    def _blend(self, layer: Layer) -> tuple[Floats, Floats]:
        points = self.watched.points
        total, weight = np.zeros((len(self._columns), points.shape[1])), np.zeros(points.shape[1])

        def blend(part: slice) -> None:
            found = layer.blend(points[:, part], self._columns, 0, False)
            total[:, part.start + found.rows] = found.total[0]
            weight[part.start + found.rows] = found.weight[0]

        self._team.run(blend, even_spans(len(weight), WATCHED, 200))
        return total, weight
