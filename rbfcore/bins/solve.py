"""From the sums of each bin to its mean and stress."""

import numpy as np

from ..numerics.arrays import Floats
from ..tensors import pack
from .sums import BinModel

# A term that the others explain to this share is left out, as for samples in one plane.
REDUNDANT = 1e-10
# A quadratic can swing wildly at a centre beside its samples. The variance of its value there
# may be at most this many times that of a single sample.
MOST_LEVERAGE = 4.0


def solve_bins(model: BinModel, sums: Floats) -> tuple[Floats, Floats]:
    """Mean (m, c) and packed stress; NaN where the bin's samples do not determine them.

    Eliminating the fit's terms from Σ w z zᵀ leaves the sums of the residuals' products. The
    constant goes last, so its coefficient, the value at the centre, needs no back substitution.
    """
    matrices, count = model.unpack(sums[:-1]), sums[-1]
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
