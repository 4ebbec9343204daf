"""Tells when the user's resolution is too coarse for the flow."""

import numpy as np

from ..arrays import Floats, Ints
from .survey import Subset, tamed

NEIGHBOURS = 8
STRESS_SHARE = 0.2  # of the residuals' variance
FLOW_SHARE = 0.03  # of the values' variation, in rms: a noise-free fit may leave that much


def flow_in_residuals(samples: Subset, folds: Ints, fitted: Floats) -> float:
    """The share of the residuals' variance that is mean flow, or 0 if it does not matter.

    Turbulence is independent between folds, so the covariance of neighbours from different folds
    is what the fit has left of the mean.
    """
    residuals = tamed(np.nan_to_num(samples.values - fitted), 10.0)
    near = samples.tree.query(samples.points, NEIGHBOURS + 1)[1]
    others = folds[near] != folds[:, None]
    rows = np.flatnonzero(others.any(axis=1))
    partners = near[rows, others[rows].argmax(axis=1)]
    products = np.einsum("nc,nc->n", residuals[rows], residuals[partners])
    flow, total = products.sum(), np.sum(residuals[rows] ** 2)
    variation = np.sum(tamed(samples.values - np.median(samples.values, axis=0), 10.0)[rows] ** 2)
    chance = 5 * np.linalg.norm(products)  # most pairs are counted from both ends
    rounding = 1e-10 * np.sum(samples.values**2)
    least = max(STRESS_SHARE * total, FLOW_SHARE**2 * variation, chance, rounding)
    return min(float(flow / total), 1.0) if flow > least else 0.0
