"""What a fit leaves of the samples."""

from collections.abc import Sequence

import numpy as np

from ..cloud.data import Data
from ..numerics.arrays import Floats
from ..parallel.team import Team
from .layers import Layer, evaluate, noise_columns, value_columns


def residuals(data: Data, layers: Sequence[Layer], team: Team, unbiased: bool = False) -> Floats:
    """(c, n). A sample that no patch reaches has no residual.

    Each sample draws the fit towards itself, so the variance of plain residuals is too small, by
    as much as that of the residuals of a fit without their fold is too large. `unbiased` gives the
    mean of the two, which the fold's noise column provides without another fit.
    """
    result = np.empty_like(data.values)

    def subtract(work: tuple[int | None, slice]) -> None:
        result[:, work[1]] = residuals_of(data, layers, work[1], work[0])

    team.run(subtract, data.fold_chunks() if unbiased else [(None, p) for p in data.chunks(2)])
    return result


def residuals_of(
    data: Data, layers: Sequence[Layer], part: slice, fold: int | None = None
) -> Floats:
    """Of some samples. With the `fold` that they are all in, the unbiased ones."""
    components = len(data.values)
    columns = value_columns(components)
    if fold is not None:
        columns = np.append(columns, noise_columns(components, fold))
    fitted = evaluate(layers, data.points[:, part], columns)[0]
    result = data.values[:, part] - fitted[:components]
    if fold is not None:
        result += fitted[components:] / 2
    result[:, np.isnan(fitted[0])] = 0
    return result
