"""The whole multilevel fit of one field."""

import math

import numpy as np

from ...cloud.data import Data
from ...constraints.conditions import Conditions
from ...parallel.team import Team
from ..layers import Fit
from . import tuning
from .hard import enforce
from .hierarchy import Hierarchy
from .problem import Problem

# Numbers in the folds' noise. Fewer take little room, and another order of the sums cannot then
# tip a digit, which moves a cell's standard errors by up to 0.1%.
WORTH_ROUNDING = 400_000


def fit_multilevel(data: Data, conditions: Conditions, smoothing: float, team: Team) -> Fit:
    problem = Problem.of(data, conditions, smoothing, team)
    hierarchy = Hierarchy(problem)
    with team.stage(0, 0.8):
        layers = hierarchy.grow()
    with team.stage(0.8, 0.95):
        if data.doubt.understatement == 1:  # or the scan would find the noise that the folds miss
            layers = hierarchy.mend(layers)
        floor = tuning.ERROR_FLOOR * np.sqrt(hierarchy.monitor.read(layers).variances)
    with team.stage(0.95, 1):
        layers = enforce(problem, layers)
        del hierarchy  # and the layers that it holds, so that each is freed as it is rounded
        if sum(math.prod(layer.noise.shape) for layer in layers if layer.noise) > WORTH_ROUNDING:
            for index, layer in enumerate(layers):
                layers[index] = layer.rounded(team)
    return Fit(tuple(layers), tuning.ERROR_FACTOR, floor)
