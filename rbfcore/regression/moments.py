"""The third and fourth moments, as regressions of Hermite polynomials of w = u' / σ(x).

    κ_ijk / σ_i σ_j σ_k = ⟨w_i w_j w_k - ρ_ij w_k - ρ_ik w_j - ρ_jk w_i⟩
    κ_iiii / σ_i⁴ = ⟨w_i⁴ - 6 ρ_ii w_i² + 3 ρ_ii²⟩

ρ is the covariance of w as measured. The lower terms have no effect on average. They cancel errors
in the mean and in σ to first order, and leave a fraction of the plain powers' variance: for
Gaussian velocities, 6 of 15, and 24 of 96. Gaussian measurement noise has no higher cumulants.
"""

from dataclasses import replace

import numpy as np

from .. import tensors
from ..cloud.data import Data
from ..numerics.arrays import Floats
from ..parallel.team import spans
from .prepared import PreparedCloud
from .residuals import residuals
from .solution import Solution

QUIETEST = 1e-5  # of the whole cloud's variance: the least that is guessed anywhere
# Of the guessed variance: added to the squares, or the logarithms of an intermittent flow's calm
# samples would decide. [0: such a flow's flatness is off by 3000%. 1: a jet's by 0.08]
SOFTENING = 0.3
STILL = 1e-20  # of the largest variance: rounding errors
CHUNK = 16384
LEAST_SHARE = 0.1  # of the scale that the logarithms gave: the least that a variance may be
# Of the noise's variance: likewise. Under it the samples do not determine the higher moments, which
# then fall back towards their Gaussian values instead of growing without bound.
NOISE_FLOOR = 0.5


def higher_moments(
    cloud: PreparedCloud, fluctuations: Data, stress: Solution, noise: Floats | None, order: int
) -> list[Solution]:
    """The standardised cumulants from the third up. `noise` (c, n) is the rms to leave out of σ."""
    team, size = cloud.team, len(fluctuations.values)
    with team.stage(0, 0.4):
        w, covariance = _standardised(cloud, fluctuations, stress, noise)
    table, (i, j, k) = tensors.entry_table(size), tensors.TRIPLES[size]
    third = np.empty((len(i), len(fluctuations)))
    for row, a, b, c in zip(third, i, j, k, strict=True):
        row[:] = (w[a] * w[b] - covariance[table[a, b]]) * w[c]
        row -= covariance[table[a, c]] * w[b] + covariance[table[b, c]] * w[a]
    variances = covariance[:size]
    hermite = [third]
    if order > 3:
        hermite.append(w**4 - 6 * variances * w**2 + 3 * variances**2)
    del w, covariance, variances, third
    found = []
    for start, end in [(0.4, 0.8), (0.8, 1)][: len(hermite)]:
        with team.stage(start, end if hermite[1:] else 1):
            found.append(cloud.solve(fluctuations.scaled(hermite.pop(0), team, 1.0), 1))
    # A component that does not fluctuate has no skewness, which a unit of 0 tells.
    energies = team.sum((fluctuations.values**2).sum(axis=1))
    lives = energies > STILL * energies.max()
    masks = lives[i] & lives[j] & lives[k], lives
    return [replace(one, units=one.units * mask) for one, mask in zip(found, masks, strict=False)]


def _standardised(
    cloud: PreparedCloud, fluctuations: Data, stress: Solution, noise: Floats | None
) -> tuple[Floats, Floats]:
    """w (c, n), and its packed covariance at each sample.

    The fitted stress would not do for σ: beside a loud layer, its errors can exceed a quiet part's
    variance. Logarithms have the same noise everywhere, and a second regression mends their bias.
    """
    team, u = cloud.team, fluctuations.values
    rows, columns = tensors.PAIRS[len(u)]
    with team.stage(0, 0.45):
        scales = _geometric_rms(cloud, fluctuations, stress)
    w, own = u / scales, np.eye(len(rows), len(u)).sum(axis=1, keepdims=True)
    noisy = np.zeros((len(u), 1)) if noise is None else (noise / fluctuations.unit / scales) ** 2
    products = w[rows] * w[columns] - own
    products[: len(u)] -= noisy
    with team.stage(0.45, 1):
        covariance = _smoothed(cloud, fluctuations, products) + own
    floor = np.maximum(LEAST_SHARE, NOISE_FLOOR * _typical_noise(noisy, scales, cloud))
    rms = np.sqrt(np.maximum(covariance[: len(u)], floor))
    covariance[: len(u)] += noisy
    return w / rms, covariance / (rms[rows] * rms[columns])


def _typical_noise(noisy: Floats, scales: Floats, cloud: PreparedCloud) -> Floats:
    """(c, n): `noisy` for the cloud's average noise, so that σ does not jump between samples."""
    totals = cloud.team.sum((noisy * scales**2).sum(axis=1, keepdims=True))
    return totals / cloud.summary.used / scales**2


def _geometric_rms(cloud: PreparedCloud, fluctuations: Data, stress: Solution) -> Floats:
    """(c, n): about σ, by a factor that depends on the shape of the distribution."""
    team, u = cloud.team, fluctuations.values
    overall = np.maximum(team.sum((u**2).sum(axis=1))[:, None] / cloud.summary.used, 1e-24)
    logarithms = np.empty_like(u)

    def soften(part: slice) -> None:
        at = fluctuations.points[:, part]
        guess = np.abs(stress.values(at, 0, False)[0]) + stress.standard_error(at)
        guess = np.nan_to_num(guess[: len(u)]) / fluctuations.unit**2
        logarithms[:, part] = np.log((u[:, part] ** 2 + SOFTENING * guess) / overall + QUIETEST)

    team.run(soften, spans(len(fluctuations), CHUNK))
    smooth = _smoothed(cloud, fluctuations, logarithms)
    return np.sqrt(overall * np.maximum(np.exp(smooth), QUIETEST))


def _smoothed(cloud: PreparedCloud, sites: Data, values: Floats) -> Floats:
    """The local mean of values (c, n), at the samples. It scales them in place."""
    data = sites.scaled(values, cloud.team, 1.0)
    layers = cloud.solve(data, 1).fit.layers
    return (data.values - residuals(data, layers, cloud.team)) * data.unit
