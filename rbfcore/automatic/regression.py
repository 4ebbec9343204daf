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


class AutomaticRegression:
    def __init__(self, smoothing: float, team: Team) -> None:
        self._smoothing, self._team = smoothing, team

    def fit(self, data: Data, conditions: Conditions) -> Fit:
        team = self._team
        fold_weights = np.bincount(data.folds, data.weights, FOLDS).astype(float)
        job = Job(len(data.values), conditions, self._smoothing, team, team.sum(fold_weights))
        cascade = Cascade(data, job)
        with team.stage(0, 0.8):
            layers = cascade.start()
        with team.stage(0.8, 0.95):
            cascade.mend(layers)
            floor = ERROR_FLOOR * np.sqrt(cascade.gauge.read(layers).variances)
        with team.stage(0.95, 1):
            layers = enforce(job, data, layers)
        return Fit(tuple(layers), ERROR_FACTOR, floor)
