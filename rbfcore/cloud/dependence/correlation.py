"""Measures of dependence, from a survey's windows and a label for each of its dense samples."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints

# Windows share eddies too, so significance comes from the scatter between stretches of the record.
STRETCHES = 256


class Serial(NamedTuple):
    correlation: float
    deviations: float  # how many standard deviations of chance it is from zero


def centred(window: Ints, values: Floats) -> Floats:
    """Less their average in each window."""
    sums = np.column_stack([np.bincount(window, column) for column in values.T])
    return values - sums[window] / np.bincount(window)[window, None]


def label_sums(window: Ints, labels: Ints, values: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """For each pair of a window and a label that occurs, by window: the two, a count and a sum."""
    size = int(labels.max()) + 1
    pairs, slots = np.unique(window * size + labels, return_inverse=True)
    sums = np.column_stack([np.bincount(slots, column) for column in values.T])
    return pairs // size, pairs % size, np.bincount(slots).astype(float), sums


def serial_correlation(window: Ints, labels: Ints, values: Floats, reach: float = np.inf) -> Serial:
    """Between the sums of labels that follow each other in a window, at most `reach` apart."""
    window, labels, counts, sums = label_sums(window, labels, values)
    sums /= np.sqrt(counts)[:, None]
    first = np.flatnonzero((np.diff(window) == 0) & (np.diff(labels) <= reach))
    products = np.einsum("nc,nc->n", sums[first], sums[first + 1])
    squares = (np.sum(sums[first] ** 2) + np.sum(sums[first + 1] ** 2)) / 2
    stretches = np.bincount(labels[first] * STRETCHES // (labels.max() + 1), products)
    return Serial(
        float(products.sum() / (squares + 1e-300)),
        float(products.sum() / np.sqrt(np.sum(stretches**2) + 1e-300)),
    )


def design_effect(window: Ints, labels: Ints, values: Floats) -> Floats:
    """For each window, the variance of its average over that of as many independent samples.

    With label k holding a share p_k of the samples, and s_k the sum of their deviations e from the
    average, that is Σ |s_k|² / ((1 - Σ p_k²) Σ |e|²). It is NaN where that cannot be told.
    """
    totals = np.maximum(np.bincount(window), 1)
    deviations = centred(window, values)
    owner, _, counts, sums = label_sums(window, labels, deviations)
    freedom = 1 - np.bincount(owner, (counts / totals[owner]) ** 2)
    chance = freedom * np.bincount(window, (deviations**2).sum(axis=1))
    return np.bincount(owner, (sums**2).sum(axis=1)) / np.where(chance > 1e-9, chance, np.nan)


def mean_design_effect(window: Ints, labels: Ints, values: Floats) -> float:
    effects = design_effect(window, labels, values)
    return float(np.nanmean(effects)) if np.isfinite(effects).any() else 1.0


def labels_in_windows(window: Ints, labels: Ints) -> Floats:
    """The effective number of labels in each window, 1 / Σ p_k²."""
    owner, _, counts, _ = label_sums(window, labels, np.ones((len(window), 1)))
    used = np.unique(owner)
    return np.bincount(owner, counts)[used] ** 2 / np.bincount(owner, counts**2)[used]


def correlation_time(window: Ints, steps: Ints, residuals: Floats) -> float:
    """The lag at which the correlation of two samples in one window has fallen to 1/e."""
    window, steps, counts, sums = label_sums(window, steps, residuals)
    length = int(steps.max()) + 1
    keys, table = 2 * length * window + steps, np.column_stack([counts, sums])
    running = np.cumsum(table, axis=0)
    lags = np.unique(np.geomspace(1, length, 40).astype(np.int64))
    # The number of pairs up to each lag, and the sum of their products.
    within = np.array(
        [
            (table * (running[np.searchsorted(keys, keys + lag, "right") - 1] - running)).sum(0)
            for lag in lags
        ]
    )
    pairs, products = (np.diff(a, prepend=0) for a in (within[:, 0], within[:, 1:].sum(axis=1)))
    middles = ((np.append(0, lags[:-1]) + 1 + lags) / 2)[pairs > 0]
    covariance = products[pairs > 0] / pairs[pairs > 0]
    # The shortest lags can hold few pairs: the peak is where the correlation is surest.
    peak = int(np.argmax(covariance - 2 / np.sqrt(pairs[pairs > 0])))
    below = peak + np.flatnonzero(covariance[peak:] < covariance[peak] / np.e)
    if len(below) == 0 or below[0] == peak:
        return float(middles[peak])
    around = [below[0], below[0] - 1]
    return float(np.interp(covariance[peak] / np.e, covariance[around], middles[around]))
