"""From the sums of each bin to its mean and stress."""

import numpy as np

from ..numerics.arrays import Floats
from ..tensors import TRIPLES, pack, unpack
from .sums import BinModel

# A term that the others explain to this share is left out, as for samples in one plane.
REDUNDANT = 1e-10
# A quadratic can swing wildly at a centre beside its samples. The variance of its value there
# may be at most this many times that of a single sample.
MOST_LEVERAGE = 4.0
RESOLVED = 1e-6  # a variance, over the squared mean about the typical velocity


def solve_bins(model: BinModel, sums: Floats) -> tuple[Floats, Floats]:
    """Mean (m, c) and packed stress; NaN where the bin's samples do not determine them.

    Eliminating the fit's terms from Σ w z zᵀ leaves the sums of the residuals' products. The
    constant goes last, so its coefficient, the value at the centre, needs no back substitution.
    """
    matrices, count = model.unpack(sums[: len(model.triangle[0])]), sums[-1]
    constant = len(model.terms) - 1
    weight = matrices[constant, constant].copy()
    for term in range(constant):
        pivot, row = matrices[term, term], matrices[term, term + 1 :]
        factors = np.divide(row, pivot, out=np.zeros_like(row), where=pivot > REDUNDANT * weight)
        matrices[term + 1 :, term + 1 :] -= factors[:, None] * row
    pivot, row = matrices[constant, constant], matrices[constant, constant + 1 :]
    known = (count > constant) & (MOST_LEVERAGE * pivot * count > weight)
    mean = row / np.where(known, pivot, np.nan)
    residuals = matrices[constant + 1 :, constant + 1 :] - mean[:, None] * row
    # With no more samples than terms the residuals vanish, whatever the stress is.
    stress = pack((residuals / np.where(count > len(model.terms), weight, np.nan)).T)
    normal = stress[:, : model.components]
    np.maximum(normal, 0, out=normal)  # rounding
    return mean.T, stress


def higher_moments(model: BinModel, sums: Floats, mean: Floats, stress: Floats) -> list[Floats]:
    """The triple correlations, the skewness and perhaps the flatness, from the plain powers."""
    size, triangle = model.components, len(model.triangle[0])
    weight = np.where(np.isfinite(stress[:, 0]), sums[0], np.nan)
    powers, (i, j, k) = (sums[triangle:-1] / weight).T, TRIPLES[size]
    matrix, variance = unpack(stress), stress[:, :size]
    triple = powers[:, : len(i)] - mean[:, i] * mean[:, j] * mean[:, k]
    triple -= sum(mean[:, a] * matrix[:, b, c] for a, b, c in ((i, j, k), (j, i, k), (k, i, j)))
    # Under this, the variance is lost in the rounding of the powers.
    variance = np.where(variance > RESOLVED * mean**2, variance, np.nan)
    found = [triple, triple[:, :size] / variance**1.5]
    if model.order > 3:
        fourth = powers[:, len(i) :] - mean * (
            4 * triple[:, :size] + mean * (6 * variance + mean**2)
        )
        found.append(np.maximum(fourth / variance**2, 1 + found[1] ** 2))
    return found
