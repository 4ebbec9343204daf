"""Gradients of binned values by finite differences."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats


def grid_gradient(values: Floats, spacing: Sequence[float]) -> Floats:
    """Values (n_1, ..., n_d, c) on a regular grid, NaN where unknown, to (n_1, ..., n_d, c, d).

    Differences are central, one-sided beside an edge or a gap, and NaN between two gaps.
    """
    gradient = np.empty((*values.shape, len(spacing)))
    for axis, step in enumerate(spacing):
        slopes = np.diff(values.swapaxes(0, axis), axis=0, prepend=np.nan, append=np.nan) / step
        behind, ahead = slopes[:-1], slopes[1:]
        central = np.where(np.isnan(behind), ahead, 0.5 * (behind + ahead))
        gradient[..., axis] = np.where(np.isnan(ahead), behind, central).swapaxes(0, axis)
    return gradient
