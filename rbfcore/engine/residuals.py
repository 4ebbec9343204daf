"""What a fit leaves of the samples."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..team import Team
from .data import Data
from .layers import Layer, evaluate, noise_columns, value_columns


def residuals(data: Data, layers: Sequence[Layer], team: Team, unbiased: bool = False) -> Floats:
    """(c, n). A sample that no patch reaches has no residual.

    Each sample draws the fit towards itself, so the variance of plain residuals is too small, by
    as much as that of the residuals of a fit without their fold is too large. `unbiased` gives the
    mean of the two, which the fold's noise column provides without another fit.
    """
    result, components = np.empty_like(data.values), len(data.values)

    def subtract(work: tuple[int, slice]) -> None:
        fold, part = work
        columns = value_columns(components)
        if unbiased:
            columns = np.append(columns, noise_columns(components, fold))
        fitted = evaluate(layers, data.points[:, part], columns)[0]
        np.subtract(data.values[:, part], fitted[:components], out=result[:, part])
        if unbiased:
            result[:, part] += fitted[components:] / 2
        result[:, part][:, np.isnan(fitted[0])] = 0

    team.run(subtract, data.fold_chunks() if unbiased else [(0, part) for part in data.chunks(2)])
    return result
