"""How much of the residual a patch should believe.

The residual is split into modes that are orthogonal over the samples, sorted by roughness, and
into combinations of components that are orthogonal in the noise. Each keeps a share of its
amplitude, from a family of low-pass filters that is averaged by how well they explain the data.
Arrays have the patch as their first axis.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .stencil import Stencil
from .tune import T


@dataclass(frozen=True)
class Modes:
    shapes: Floats  # (size, modes): coefficients of unit roughness
    energies: Floats  # (modes,): Σ w φ² over the samples, rising; small for rough modes
    mixing: Floats  # (c, c): columns are combinations of components with unit noise
    unmixing: Floats  # its inverse

    def amplitudes(self, sums: Floats) -> Floats:
        """(n, c, modes) from sums (n, c, size) of residuals times terms."""
        count, rows, components, size = sums.shape
        unit = self.shapes / np.sqrt(self.energies[:, None])
        along = (sums.reshape(count, -1, size) @ unit).reshape(sums.shape)
        return self.mixing.swapaxes(1, 2)[:, None] @ along

    def coefficients(self, amplitudes: Floats) -> Floats:
        """(n, c, size) from amplitudes (n, c, modes)."""
        unit = self.shapes / np.sqrt(self.energies[:, None])
        plain = self.unmixing.swapaxes(1, 2)[:, None] @ amplitudes
        flat = plain.reshape(len(plain), -1, plain.shape[-1])
        return (flat @ unit.swapaxes(1, 2)).reshape(plain.shape)

    def spread(self, patch: int, shares: Floats) -> Floats:
        """The uncertainty of a patch's fit, as `obey` takes it. No mode is quite frozen."""
        energies, unmixing = self.energies[patch], self.unmixing[patch]
        deviations = np.sqrt(shares / energies + T["cf"] / energies[-1])
        spread = np.einsum("ei,pj,ej->ipej", unmixing, self.shapes[patch], deviations)
        return spread.reshape(shares.size, -1) / np.sqrt((unmixing**2).sum() / len(unmixing))


def find_modes(
    stencil: Stencil, gram: Floats, noise: Floats, guide: Floats, weights: Floats
) -> Modes:
    """`noise` (folds, c, size) holds the folds' deviations, and `guide` (c, size) the fit so far."""
    count, components, size = guide.shape
    slopes = (guide.reshape(-1, size) @ stencil.probe_terms[1:]).reshape(
        -1, count, components, weights.shape[1]
    )
    energies, shapes = _generalised_eigh(gram, _roughness(stencil, slopes, weights))
    energies = np.maximum(energies, 1e-11 * energies[:, -1:])
    # The smooth modes, which matter most, decide the covariance of the noise.
    along = (noise.reshape(count, -1, size) @ shapes).reshape(noise.shape)
    covariance = (along @ along.swapaxes(2, 3)).sum(axis=1) / energies.sum(axis=1)[:, None, None]
    floor = 1e-3 * np.trace(covariance, axis1=1, axis2=2) / components + 1e-40
    covariance += floor[:, None, None] * np.eye(components)
    signal = ((slopes * weights[:, None]) @ slopes.swapaxes(2, 3)).sum(axis=0)
    mixing = _generalised_eigh(signal, covariance)[1]
    return Modes(shapes, energies, mixing, mixing.swapaxes(1, 2) @ covariance)


def choose_shares(
    energies: Floats, amplitudes: Floats, variances: Floats, boost: float = 1.0
) -> tuple[Floats, Floats]:
    """The shares (c, modes) to keep, and twice the log odds (c,) that there is any signal."""
    relative = energies / energies[:, -1:]
    typical = variances @ (relative / relative.sum(axis=1, keepdims=True))[:, :, None] + 1e-30
    # A mode's own variance comes from few folds, so it is pooled with that of the others.
    scores = amplitudes**2 / (T["mm"] * variances + (1 - T["mm"]) * typical)
    cutoffs = 2.0 ** -np.arange(0, 14, 1.5)
    heights = 2.0 ** np.append(np.arange(T["amin"], 12, 1.5), np.arange(12, 36, 4))
    passed = 1 / (1 + (cutoffs[:, None] / relative[:, None]) ** T["nu"])
    ratios = (heights[:, None, None] * passed[:, None]).reshape(len(passed), -1, passed.shape[-1])
    shares = ratios / (1 + ratios)
    evidence = scores @ shares.swapaxes(1, 2) - np.log1p(ratios).sum(axis=2)[:, None]
    best = evidence.max(axis=2, keepdims=True)
    odds = np.exp(T["beta"] * (evidence - best))
    overall = best[:, :, 0] + np.log(odds.mean(axis=2)) / T["beta"]
    belief = 1 / (1 + np.exp(-np.maximum(T["beta"] * (overall - T["p0"]), -50)))
    chosen = (odds / odds.sum(axis=2, keepdims=True)) @ shares * belief[:, :, None]
    return chosen * boost / (1 + chosen * (boost - 1)), overall


def agreement(amplitudes: Floats, scatter: Floats, fold_shares: Floats, shares: Floats) -> Floats:
    """(c,): how well the folds agree on the kept signal, in standard deviations of chance.

    It sums the products between different folds and takes its scale from those same products.
    So a few wild samples or long tracks, which excite many modes at once, do not fool it.
    """
    freedom = np.sqrt(np.maximum(1 - (fold_shares**2).sum(axis=1), 0))
    by_fold = (
        scatter * freedom[:, None, None, None] + fold_shares[:, :, None, None] * amplitudes[:, None]
    )
    by_fold = by_fold.swapaxes(1, 2)
    products = (
        (by_fold * shares[:, :, None]) @ by_fold.swapaxes(2, 3) * (1 - np.eye(by_fold.shape[2]))
    )
    return products.sum(axis=(2, 3)) / np.sqrt(2 * (products**2).sum(axis=(2, 3)) + 1e-300)


def _roughness(stencil: Stencil, slopes: Floats, weights: Floats) -> Floats:
    """∫ ∇φᵀ D ∇φ + φ², where D makes change costly along the guide's contours, even curved ones."""
    basis, dimension = stencil.basis, len(slopes)
    tensor = np.einsum("apcq,bpcq->abpq", slopes, slopes)
    tensor += T["mixT"] * np.einsum("abpq,pq->abp", tensor, weights)[..., None]
    identity = np.eye(dimension)[:, :, None, None]
    tensor += 1e-30 * identity
    tensor = tensor / np.trace(tensor) + T["fl"] * identity
    cost = _inverse(tensor) * (weights + T["df"] / weights.shape[1])
    whole = stencil.probe_moments.mean(axis=0)
    roughness = T["const"] * basis.gram(whole)
    for a, b in zip(*np.triu_indices(dimension), strict=True):
        part = basis.slope_gram(cost[a, b] @ stencil.probe_moments, a, b)
        roughness = roughness + (part if a == b else part + part.swapaxes(1, 2))
    return roughness


def _inverse(matrices: Floats) -> Floats:
    """Of positive definite matrices (d, d, ...). LAPACK is slow on so many small ones."""
    result = matrices.copy()
    for k in range(len(result)):
        pivot, column = 1 / result[k, k], result[:, k].copy()
        result[:, k], result[k, k], column[k] = 0, 1, 0
        result[k] *= pivot
        result -= column[:, None] * result[k]
    return result


def _generalised_eigh(matrices: Floats, metrics: Floats) -> tuple[Floats, Floats]:
    """SciPy's would hold the GIL and take one pair at a time."""
    whiten = np.linalg.inv(np.linalg.cholesky(metrics))
    values, vectors = np.linalg.eigh(whiten @ matrices @ whiten.swapaxes(1, 2))
    return values, whiten.swapaxes(1, 2) @ vectors
