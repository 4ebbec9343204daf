"""What a fit leaves of the samples."""

from collections.abc import Sequence

import numpy as np

from ..cloud.data import CHUNK, Data
from ..numerics.arrays import Floats, Ints
from ..parallel.team import Team, even_spans
from .layers import Layer, evaluate, noise_columns, value_columns


def residuals(data: Data, layers: Sequence[Layer], team: Team, unbiased: bool = False) -> Floats:
    """(c, n). A sample that no patch reaches has no residual.

    Each sample draws the fit towards itself, so the variance of plain residuals is too small, by
    as much as that of the residuals of a fit without their fold is too large. `unbiased` gives the
    mean of the two, which the fold's noise column provides without another fit.
    """
    result, components = np.empty_like(data.values), len(data.values)

    def subtract(rows: Ints | slice, fold: int | None = None) -> None:
        points, values = (
            a[:, rows] if isinstance(rows, slice) else np.take(a, rows, axis=1)
            for a in (data.points, data.values)
        )
        columns = value_columns(components)
        if fold is not None:
            columns = np.append(columns, noise_columns(components, fold))
        fitted = evaluate(layers, points, columns)[0]
        unreached = np.flatnonzero(np.isnan(fitted[0]))
        for component, own in enumerate(result):
            found = values[component] - fitted[component]
            if fold is not None:
                found += fitted[components + component] / 2
            found[unreached] = 0
            own[rows] = found

    if unbiased:
        team.run(lambda chunk: subtract(chunk[1], chunk[0]), data.fold_chunks())
    else:  # in slabs, each of which meets few of the cells
        count = len(even_spans(len(data), CHUNK, CHUNK // 4))
        team.run(lambda index: subtract(data.slab(index, count)), range(count))
    return result
