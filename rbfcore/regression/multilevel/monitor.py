"""Keeps track of how good the fit is so far, to tell which corrections are worth making."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...cloud.data import Data
from ...cloud.folds import FOLDS
from ...numerics.arrays import Bools, Floats
from ...numerics.linear import inverse_cholesky
from ...parallel.team import Team
from ..layers import Layer
from . import tuning

WATCHED = 1000  # samples: their averages are good to a few percent
FEWEST_PLACES = 50  # among them


@dataclass(frozen=True)
class Errors:
    """Averages over the samples."""

    variances: Floats  # (c,): of the fit, V_f of (23) when summed
    covariance: Floats  # (c, c): of the residuals
    value_variance: float

    @property
    def residual_variance(self) -> float:
        """V_r of (23)."""
        return float(np.trace(self.covariance))

    @property
    def floor(self) -> float:
        """F of (20): the least |correction|² that counts."""
        return tuning.PRECISION**2 * self.value_variance

    @functools.cached_property
    def balance(self) -> Floats:
        """(c, c): gives all components the same variance, so that a small one counts as much."""
        size = len(self.covariance)
        least = max(1e-8 * self.residual_variance, self.floor)
        whiten = inverse_cholesky(self.covariance + least * np.eye(size))
        return whiten * np.sqrt(self.residual_variance / size + least)

    @property
    def is_noisy(self) -> bool:
        return bool(self.residual_variance > tuning.NOISY**2 * self.value_variance)

    def times_variance(self, times: float) -> float:
        return max(times * float(self.variances.sum()), self.floor)

    def is_above_floor(self, energy: Floats, mass: Floats) -> Bools:
        return energy > tuning.TAIL_FLOOR * self.floor * mass

    def is_worth_pursuing(self, energy: Floats, mass: Floats) -> Bools:
        """(23), for balanced corrections with Σ w |δ|² = energy over samples of this total weight.

        Where the noise is low, ever smaller patches could go on finding ever less.
        """
        beside_noise = energy > tuning.TAIL_NOISE * self.residual_variance
        beside_error = energy > self.times_variance(tuning.TAIL_ERROR) * mass
        return (beside_noise | beside_error) & self.is_above_floor(energy, mass)


class Monitor:
    """Follows the fit and its noise at a few samples."""

    def __init__(self, data: Data, team: Team) -> None:
        self._team, self.watched = team, _some_of(data, team)
        self._columns = np.arange((1 + FOLDS) * len(data.values))
        self._blends: dict[int, tuple[Layer, Floats, Floats]] = {}

    def read(self, layers: Sequence[Layer]) -> Errors:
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
        offsets = watched.values - mean[:, None]
        residuals = (
            watched.values - fit if layers else offsets
        )  # the first level starts from the mean
        covariance, value_variance = (
            self._team.sum([(a * weights) @ a.T for a in (residuals, offsets)]) / mass
        )
        return Errors(variances, covariance, max(float(np.trace(value_variance)), 1e-12))

    def _blend(self, layer: Layer) -> tuple[Floats, Floats]:
        points = self.watched.points
        total, weight = np.zeros((len(self._columns), points.shape[1])), np.zeros(points.shape[1])

        for found in layer.blend(points, self._columns, 0, np.ones((1, len(weight))), float):
            total[:, found.rows], weight[found.rows] = found.total[0], found.weight[0]
        return total, weight


def _some_of(data: Data, team: Team) -> Data:
    """About WATCHED samples, the same on any number of ranks."""
    tickets = data.lots(team)
    share = WATCHED / float(team.sum(len(data)))
    # Samples in one place share their lot, so a small share can miss a grid of few nodes.
    while share < 1 and team.sum(len(np.unique(tickets[tickets < share]))) < FEWEST_PLACES:
        share *= 4
    drawn = np.flatnonzero(tickets < share)
    return data.select(drawn[np.argsort(data.points[-1, drawn], kind="stable")])
