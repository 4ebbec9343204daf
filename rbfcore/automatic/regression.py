"""The whole automatic fit of one field."""

import numpy as np

from ..engine.conditions import Conditions
from ..engine.data import Data
from ..engine.folds import FOLDS
from ..engine.layers import Fit
from ..team import Team
from .cascade import Cascade
from .hard import enforce
from .level import Job

# Another draw would also choose other patches, which the folds' noise does not show. These two
# allow for it, and come from repeated draws of several flows.
ERROR_FACTOR = 1.2
ERROR_FLOOR = 0.04  # of the rms standard error
# Where the folds understate the noise, a patch needs this many independent samples, about two for
# each coefficient, or it would follow single tracks.
PATCH_SAMPLES = 150


class AutomaticRegression:
    def __init__(self, smoothing: float, team: Team) -> None:
        self._smoothing, self._team = smoothing, team

    def fit(self, data: Data, conditions: Conditions) -> Fit:
        team = self._team
        fold_weights = np.bincount(data.folds, data.weights, FOLDS).astype(float)
        # Noise that the folds cannot see must not be taken for flow, nor be searched for any.
        smoothing = self._smoothing * np.sqrt(data.understatement)
        least_mass = PATCH_SAMPLES * (data.understatement - 1)
        job = Job(
            len(data.values),
            conditions,
            smoothing,
            team,
            team.sum(fold_weights),
            least_mass,
            data.unseen_eddies,
        )
        cascade = Cascade(data, job)
        with team.stage(0, 0.8):
            layers = cascade.start()
        with team.stage(0.8, 0.95):
            if data.understatement == 1:
                cascade.mend(layers)
            floor = ERROR_FLOOR * np.sqrt(cascade.gauge.read(layers).variances)
        with team.stage(0.95, 1):
            layers = enforce(job, data, layers)
        return Fit(tuple(layers), ERROR_FACTOR, floor)
