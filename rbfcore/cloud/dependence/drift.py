"""Tells a flow that changes over the record from one that only fluctuates."""

import numpy as np
from scipy.fft import dct
from scipy.special import fdtri

from ...numerics.arrays import Floats, Ints
from ..folds import FOLDS
from .correlation import centred, label_sums

FALSE_DRIFT = 2e-4  # the chance that each test fails a steady flow
DRIFT_MARGIN = 1.5  # in variance, as blocks of a steady flow are slightly correlated too


def drifts(window: Ints, blocks: Ints, residuals: Floats, fitted: Floats) -> bool:
    """F tests of the two slowest cosines over the blocks, against the faster ones.

    They are made on all windows' residuals together, and on two sums that show a small drift
    sooner: the residual along the mean, as when a pump runs down, and its square.
    """
    count = int(blocks.max()) + 1
    if count < FOLDS // 2:
        return False
    direction = fitted / (np.linalg.norm(fitted, axis=1, keepdims=True) + 1e-300)
    sums_of = np.column_stack([(residuals * direction).sum(axis=1), (residuals**2).sum(axis=1)])
    columns = np.hstack([centred(window, sums_of), residuals])
    owner, labels, counts, sums = label_sums(window, blocks, columns)
    table = np.zeros((count, window.max() + 1, columns.shape[1]))
    table[labels, owner] = sums / np.sqrt(counts)[:, None]
    speed, energy = table[:, :, :2].sum(axis=1).T
    series = speed[:, None], energy[:, None], table[:, :, 2:].reshape(count, -1)
    return any(map(_has_slow_excess, series)) or _has_outlier(speed)


def _has_slow_excess(series: Floats) -> bool:
    modes = dct(series, axis=0, norm="ortho")
    gram = modes[3:] @ modes[3:].T
    noise = gram.diagonal().mean()
    if noise < 1e-12:
        return bool(np.sum(modes[1:3] ** 2) > 1e-6)
    # Windows share eddies, so they count for fewer. The products between modes say how many.
    freedom = np.clip(
        noise**2 / np.mean(gram[np.triu_indices(len(gram), 1)] ** 2), 1, modes[0].size
    )
    limit = DRIFT_MARGIN * fdtri(freedom, freedom * len(gram), 1 - FALSE_DRIFT)
    return bool((modes[1:3] ** 2).sum(axis=1).max() > limit * noise)


def _has_outlier(series: Floats) -> bool:
    """One block far from all the others, as when the pump stalls."""
    worst, count = np.argmax(np.abs(series - series.mean())), len(series)
    others = np.delete(series, worst)
    limit = DRIFT_MARGIN * fdtri(1, count - 2, 1 - FALSE_DRIFT / count)
    return bool((series[worst] - others.mean()) ** 2 > limit * others.var(ddof=1) + 1e-6)
