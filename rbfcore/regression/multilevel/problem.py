"""What stays the same from level to level."""

from dataclasses import dataclass

import numpy as np

from ...cloud.data import Data
from ...cloud.folds import FOLDS
from ...constraints.conditions import Conditions
from ...numerics.arrays import Floats
from ...parallel.team import Team


@dataclass(frozen=True)
class Problem:
    data: Data
    conditions: Conditions
    smoothing: float
    team: Team
    fold_weights: Floats  # of all the samples

    @staticmethod
    def of(data: Data, conditions: Conditions, smoothing: float, team: Team) -> "Problem":
        fold_weights = team.sum(np.bincount(data.folds, data.weights, FOLDS).astype(float))
        # Noise that the folds cannot see must not be taken for flow.
        smoothing *= np.sqrt(data.doubt.understatement)
        return Problem(data, conditions, smoothing, team, fold_weights)

    @property
    def components(self) -> int:
        return len(self.data.values)

    @property
    def mass(self) -> float:
        """Σ w over all the samples."""
        return self.fold_weights.sum()
