"""The modes in which a patch weighs its residual.

In space they are orthogonal over the samples and sorted by roughness. Across the components they
are orthogonal in the noise, and lined up with the way the components have varied together so far.
Arrays have the patch as their first axis.
"""

from dataclasses import dataclass

import numpy as np

from .. import lapack
from ..arrays import Floats
from ..engine.linear import inverse_cholesky
from .stencil import Stencil

# Change along the contours of the fit so far costs up to 1 / ISOTROPY times more than across them.
ISOTROPY = 0.03
# Roughness ties the terms under this degree only loosely to the others. So a linear or quadratic
# flow needs few modes.
PLAIN_DEGREES, COUPLING = 3, 0.3
THAW = 0.02  # the least freedom that a smooth mode has to obey the conditions
# Slopes along the axes count slightly differently. On a square grid, modes along x and y would
# otherwise be equally rough, and rounding would choose the mixtures of them that are filtered.
AXIS_WEIGHTS = np.array([1, 1.007, 0.989])
# The ridge, as a share of a patch's samples. Rounding errors grow as its inverse, level by level,
# and conditions at points call for many levels of nearly empty patches. So those fits get up to
# MOST_RIDGE, as far as noise hides its bias: on clean data it would cost a digit of accuracy.
RIDGE, MOST_RIDGE, RIDGE_PER_NOISE = 1e-6, 1e-4, 0.1


@dataclass(frozen=True)
class Modes:
    shapes: Floats  # (size, modes): coefficients, scaled so that Σ w φ² = 1 over the samples
    smoothness: Floats  # (modes,): the inverse of their roughness, falling from 1
    excess: Floats  # (modes,): their mean square in the whole patch, over that at the samples
    mixing: Floats  # (c, c): its columns are combinations of components with unit noise
    unmixing: Floats  # its inverse

    def of(self, patch: int) -> "Modes":
        return Modes(*(array[patch] for array in vars(self).values()))

    @staticmethod
    def stack(patches: list["Modes"]) -> "Modes":
        return Modes(*map(np.array, zip(*(vars(one).values() for one in patches), strict=True)))

    @property
    def sizes(self) -> Floats:
        """(c,): the squared size of each combination, in the units of the values."""
        return (self.unmixing**2).sum(axis=-1)

    def amplitudes(self, sums: Floats) -> Floats:
        """(n, c, modes) from sums (n, c, size) of residuals times terms."""
        along = (sums.reshape(len(sums), -1, sums.shape[-1]) @ self.shapes).reshape(sums.shape)
        return self.mixing.swapaxes(1, 2)[:, None] @ along

    def amplitudes_of(self, fits: Floats, damping: Floats) -> Floats:
        """`amplitudes(fits @ gram)` for polynomials (n, c, size), computed stably.

        With the ridge R, the shapes have Φᵀ (G + R) Φ = I, so Φᵀ G = Φ⁻¹ - Φᵀ R. In modes that no
        sample sees, a product with G holds only rounding errors, which 1 / R would magnify.
        """
        analysis = lapack.inv(self.shapes).swapaxes(1, 2) - damping @ self.shapes
        along = (fits.reshape(len(fits), -1, fits.shape[-1]) @ analysis).reshape(fits.shape)
        return self.mixing.swapaxes(1, 2)[:, None] @ along

    def coefficients(self, amplitudes: Floats) -> Floats:
        """(n, c, size) from amplitudes (n, c, modes)."""
        plain = self.unmixing.swapaxes(1, 2)[:, None] @ amplitudes
        flat = plain.reshape(len(plain), -1, plain.shape[-1])
        return (flat @ self.shapes.swapaxes(1, 2)).reshape(plain.shape)

    def spread(self, shares: Floats) -> Floats:
        """The uncertainty of one patch's fit, as `obey` takes it."""
        deviations = np.sqrt((shares + THAW * self.smoothness) / self.sizes.mean())
        spread = np.einsum("ei,pj,ej->ipej", self.unmixing, self.shapes, deviations)
        return spread.reshape(shares.size, -1)


def find_modes(
    stencil: Stencil, gram: Floats, noise: Floats, guide: Floats, weights: Floats, damping: Floats
) -> tuple[Modes, Floats]:
    """The modes, and the amplitudes of `noise` (folds, c, size) in them.

    `guide` (c, size) is the fit so far, `weights` are the probes', and `damping` is the `ridge`.
    """
    count, components, size = guide.shape
    slopes = guide.reshape(-1, size) @ stencil.probe_terms[1:]
    slopes = slopes.reshape(-1, count, components, weights.shape[1])
    orthonormal = inverse_cholesky(gram + damping)
    roughness = orthonormal @ _roughness(stencil, slopes, weights) @ orthonormal.swapaxes(1, 2)
    kinds = np.minimum(stencil.basis.exponents.sum(axis=1), PLAIN_DEGREES)
    roughness *= np.where(kinds[:, None] == kinds, 1, COUPLING)
    roughness, shapes = lapack.eigh(roughness)
    smoothness = roughness[:, :1] / roughness
    shapes = orthonormal.swapaxes(1, 2) @ shapes

    along = (noise.reshape(count, -1, size) @ shapes).reshape(noise.shape)
    importance = smoothness / smoothness.sum(axis=1, keepdims=True)
    covariance = ((along * importance[:, None, None]) @ along.swapaxes(2, 3)).sum(axis=1)
    covariance += _trace_identity(covariance) * 1e-3 + 1e-40 * np.eye(components)
    signal = ((slopes * weights[:, None]) @ slopes.swapaxes(2, 3)).sum(axis=0)
    # Where the signal does not decide, the noise's own axes do, which also turn with the flow.
    signal += 1e-4 * _trace_identity(signal) + 1e-8 * _trace_identity(covariance)
    whiten = inverse_cholesky(covariance)
    mixing = whiten.swapaxes(1, 2) @ lapack.eigh(whiten @ signal @ whiten.swapaxes(1, 2))[1]
    excess = np.einsum("psm,psm->pm", stencil.probe_gram @ shapes, shapes) * gram[:, :1, 0]
    modes = Modes(shapes, smoothness, excess, mixing, mixing.swapaxes(1, 2) @ covariance)
    return modes, mixing.swapaxes(1, 2)[:, None] @ along


def ridge(stencil: Stencil, gram: Floats, share: Floats) -> Floats:
    """It keeps the modes that no sample sees, with this share of each patch's weight."""
    return (share * gram[:, 0, 0])[:, None, None] * stencil.probe_gram


def ridge_share(noise_to_signal: Floats, constrained: bool) -> Floats:
    """From each patch's noise variance, over the variance of all the values."""
    return np.clip(RIDGE_PER_NOISE * noise_to_signal, RIDGE, MOST_RIDGE if constrained else RIDGE)


def _roughness(stencil: Stencil, slopes: Floats, weights: Floats) -> Floats:
    """∫ ∇φᵀ D ∇φ + 2 φ², where D follows the guide's contours, even curved ones."""
    dimension = len(slopes)
    identity = np.eye(dimension)[:, :, None, None]
    tensor = np.einsum("apcq,bpcq->abpq", slopes, slopes)
    tensor += 0.1 * np.einsum("abpq,pq->abp", tensor, weights)[..., None] + 1e-24 * identity
    cost = _inverse(tensor / np.trace(tensor) + ISOTROPY * identity) * weights
    cost *= np.outer(AXIS_WEIGHTS, AXIS_WEIGHTS)[:dimension, :dimension, None, None]
    first, second = np.triu_indices(dimension)
    terms = stencil.probe_moments[:, : stencil.slope_moments]
    moments = cost[first, second].reshape(-1, len(terms)) @ terms
    moments = (
        moments.reshape(len(first), len(weights), -1).transpose(0, 2, 1).reshape(-1, len(weights))
    )
    roughness = (stencil.roughness_map @ moments).T.reshape(-1, *stencil.probe_gram.shape)
    return roughness + 2 * stencil.probe_gram


def _inverse(matrices: Floats) -> Floats:
    """Of positive definite matrices (d, d, ...). LAPACK is slow on so many small ones."""
    result = matrices.copy()
    for k in range(len(result)):
        pivot, column = 1 / result[k, k], result[:, k].copy()
        result[:, k], result[k, k], column[k] = 0, 1, 0
        result[k] *= pivot
        result -= column[:, None] * result[k]
    return result


def _trace_identity(matrices: Floats) -> Floats:
    size = matrices.shape[-1]
    return np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(size) / size
