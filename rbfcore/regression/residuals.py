"""What a fit leaves of the samples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..cloud.data import CHUNK, Data
from ..numerics.arrays import Floats
from ..parallel.team import Team, even_spans
from .layers import Layer, evaluate, noise_columns, value_columns


def residuals(
    data: Data,
    layers: Sequence[Layer],
    team: Team,
    out: Floats | None = None,
    dtype: DTypeLike = float,
) -> Floats:
    """(c, n). A sample that no patch reaches has no residual. The fit is taken in `dtype`.

    `out` may be the values themselves.
    """
    result = np.empty_like(data.values) if out is None else out
    columns = value_columns(len(data.values))
    count = len(even_spans(len(data), 2 * CHUNK, CHUNK // 4))

    def subtract(index: int) -> None:
        rows = data.slab(index, count)  # which meets few of the cells
        fitted = evaluate(layers, np.take(data.points, rows, axis=1), columns, dtype=dtype)[0]
        unreached = np.flatnonzero(np.isnan(fitted[0]))
        for own, values, fit in zip(result, data.values, fitted, strict=True):
            found = values[rows] - fit
            found[unreached] = 0
            own[rows] = found

    team.run(subtract, range(count))
    return result


def absorbed_noise(
    data: Data, layers: Sequence[Layer], team: Team, dtype: DTypeLike = float
) -> Floats:
    """(c, n): what to add to the residuals, to make their variance unbiased.

    Each sample draws the fit towards itself, so the variance of plain residuals is too small, by
    as much as that of the residuals of a fit without their fold is too large. The two differ by the
    fold's noise column, and this is half of it.
    """
    result = np.empty_like(data.values)

    def read(chunk: tuple[int, slice]) -> None:
        columns, own = noise_columns(len(result), chunk[0]), result[:, chunk[1]]
        noise = evaluate(layers, data.points[:, chunk[1]], columns, dtype=dtype)[0]
        np.multiply(noise, 0.5, out=own)
        own[:, np.isnan(own[0])] = 0

    team.run(read, data.fold_chunks())
    return result
