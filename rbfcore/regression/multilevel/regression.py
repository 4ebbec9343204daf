"""The whole multilevel fit of one field."""

import math

import numpy as np

from ...cloud.data import Data
from ...constraints.conditions import Conditions
from ...numerics.arrays import Floats, Ints
from ...parallel.team import Team
from ..layers import Fit
from ..residuals import residuals
from . import tuning
from .hard import enforce
from .hierarchy import Hierarchy
from .layer import BoxLayer
from .problem import Problem

# Numbers in the folds' noise. Fewer take little room, and another order of the sums cannot then
# tip a digit, which moves a cell's standard errors by up to 0.1%.
WORTH_ROUNDING = 400_000


def fit_multilevel(
    data: Data, conditions: Conditions, smoothing: float, team: Team, out: Floats | None = None
) -> Fit:
    """`out` receives the residuals, most of which the scan needs anyway."""
    problem = Problem.of(data, conditions, smoothing, team)
    hierarchy = Hierarchy(problem)
    with team.stage(0, 0.8):
        grown = layers = hierarchy.grow()
    with team.stage(0.8, 0.95):
        if out is not None:
            residuals(data, grown, team, out)
        if data.doubt.understatement == 1:  # or the scan would find the noise that the folds miss
            layers = hierarchy.mend(grown, out)
        floor = tuning.ERROR_FLOOR * np.sqrt(hierarchy.monitor.read(layers).variances)
    with team.stage(0.95, 1):
        layers = enforce(problem, layers)
        if out is not None and (rows := _rows_in_new_layers(problem, layers, grown)).size:
            out[:, rows] = residuals(data.select(rows), layers, team)
        del hierarchy, grown  # so that each layer is freed as it is rounded
        if sum(math.prod(layer.noise.shape) for layer in layers if layer.noise) > WORTH_ROUNDING:
            for index, layer in enumerate(layers):
                layers[index] = layer.rounded(team)
    return Fit(tuple(layers), tuning.ERROR_FACTOR, floor)


def _rows_in_new_layers(problem: Problem, layers: list[BoxLayer], old: list[BoxLayer]) -> Ints:
    new = [layer for layer in layers if not any(layer is other for other in old)]
    is_in = np.zeros(len(problem.data), dtype=bool)

    def mark(part: slice) -> None:
        for layer in new:
            is_in[part][layer.footprint.locate(problem.data.points[:, part]).rows] = True

    problem.team.run(mark, problem.data.chunks())
    return np.flatnonzero(is_in)
