"""Tells when the user's resolution is too coarse for the flow."""

from collections.abc import Callable

import numpy as np

from ..cloud.dependence.survey import Subset, tamed
from ..numerics.arrays import Floats, Ints
from ..wording import cloud_size, option
from .prepared import PreparedCloud

WIDEST_RADIUS = 2.0  # of a Gaussian, in diagonals of the cloud
NEIGHBOURS = 8
STRESS_SHARE = 0.2  # of the residuals' variance
RIPPLE = 3e-4  # of the values themselves: Gaussians do not add up to a constant exactly
FLOW_SHARE = 0.03  # of the values' variation, in rms: a noise-free fit may leave that much


def doubt_resolution(cloud: PreparedCloud, mean: Callable[[Floats], Floats]) -> list[str]:
    """Warnings. `mean` gives the fitted values (m, c) at local places (m, d)."""
    resolution, smoothing = cloud.summary.resolution, cloud.options.smoothing
    if resolution is None and smoothing <= 1:
        return []
    sides = np.ptp(cloud.bounds, axis=0)
    doubts, size = [], float(np.linalg.norm(sides))
    if resolution is not None and resolution.radius > WIDEST_RADIUS * size:
        doubts.append(
            f"{option('radius')} is too large for the cloud: check its unit. The radius is "
            f"{resolution.radius:g}, but the cloud is only {size:.3g} across, and Gaussians so "
            f"wide give little more than a plane. {cloud_size(sides)}"
        )
    thinned = cloud.survey.thinned
    folds = thinned.take(cloud.grouping.folds)
    if share := _flow_in_residuals(thinned, folds, mean(thinned.points)):
        remedy = f"lower {option('smoothing')}" if resolution is None else "give a finer resolution"
        doubts.append(
            f"The fit is too smooth for this flow: {remedy}. About {share:.0%} of the "
            "variance about it is mean flow, which counts as stress."
        )
    return doubts


def _flow_in_residuals(samples: Subset, folds: Ints, fitted: Floats) -> float:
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
    ripple = RIPPLE**2 * np.sum(samples.values**2)
    least = max(STRESS_SHARE * total, FLOW_SHARE**2 * variation, chance, ripple)
    return min(float(flow / total), 1.0) if flow > least else 0.0
