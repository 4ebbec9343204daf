"""The whole automatic fit of one field."""

import numpy as np

from ..engine.conditions import Conditions
from ..engine.data import Data
from ..engine.frame import mean_and_covariance
from ..engine.layers import Layer
from ..team import Team
from .cascade import Cascade
from .hard import enforce
from .tune import T
from .level import Job


class AutomaticRegression:
    def __init__(self, data: Data, smoothing: float, team: Team) -> None:
        self._smoothing, self._team = smoothing, team
        covariance = mean_and_covariance(data.points.T, np.zeros(len(data.points)), 1.0, team)[1]
        self._axes = np.linalg.eigh(covariance)[1].T

    def fit(self, data: Data, conditions: Conditions) -> list[Layer]:
        team = self._team
        covariance = mean_and_covariance(data.values.T, np.zeros(len(data.values)), 1.0, team)[1]
        job = Job(len(data.values), conditions, self._smoothing, team)
        cascade = Cascade(data, job, float(team.sum(len(data))), np.trace(covariance))
        with team.stage(0, 0.8):
            layers = cascade.start(self._axes)
        with team.stage(0.8, 0.95):
            if T.get("mend", 1):
                cascade.mend(layers)
        with team.stage(0.95, 1):
            return list(enforce(job, data, layers) if conditions.rows.hard.any() else layers)
