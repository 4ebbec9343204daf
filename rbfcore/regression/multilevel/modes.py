"""The modes (7 to 11) in which a patch weighs its residual.

In space they are a Demmler-Reinsch basis: orthogonal over the samples, and sorted by roughness.
Across the components they are a maximum noise fraction transform: orthogonal in the noise, and
lined up with the way the components have varied together so far.
Arrays have the patch as their first axis.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Floats
from ...numerics.linear import inverse_cholesky, invert_lower
from . import tuning
from .reference import ReferencePatch

# Slopes along the axes count slightly differently. On a square grid, modes along x and y would
# otherwise be equally rough, and rounding would choose the mixtures of them that are filtered.
AXIS_WEIGHTS = np.array([1, 1.007, 0.989])
# Of the signal and of the noise, added to the signal (10). Where that does not decide, the noise's
# own axes then do, which also turn with the flow.
TIE_BREAKS = 1e-4, 1e-8


@dataclass(frozen=True)
class Modes:
    shapes: Floats  # (size, modes): V of (9), scaled so that Σ w φ² = 1 over the samples
    analysis: Floats  # (size, modes): G V
    smoothness: Floats  # (modes,): s of (9), the inverse of their roughness, falling from 1
    leverage: Floats  # (modes,): κ of (17), their mean square in the patch over that at the samples
    mixing: Floats  # (c, c): T of (10). Its columns are combinations of components with unit noise
    unmixing: Floats  # its inverse

    @property
    def importance(self) -> Floats:
        return _importance(self.smoothness)

    def of(self, patch: int | slice) -> "Modes":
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

    def amplitudes_of(self, fits: Floats) -> Floats:
        """`amplitudes(fits @ gram)` for polynomials (n, c, terms), even with few terms."""
        flat = fits.reshape(len(fits), -1, fits.shape[-1])
        along = (flat @ self.analysis[:, : fits.shape[-1]]).reshape(*fits.shape[:-1], -1)
        return self.mixing.swapaxes(1, 2)[:, None] @ along

    def coefficients(self, amplitudes: Floats) -> Floats:
        """(n, c, size) from amplitudes (n, c, modes)."""
        plain = self.unmixing.swapaxes(1, 2)[:, None] @ amplitudes
        flat = plain.reshape(len(plain), -1, plain.shape[-1])
        return (flat @ self.shapes.swapaxes(1, 2)).reshape(plain.shape)

    def hidden_freedom(self, steepness: Floats, mass: Floats) -> Floats:
        """(modes,): χ of (26), from each mode's Σ w |∇v|² along the patch's coordinates.

        On a grid, some modes have slopes at the samples but no values, and are far less certain
        than their gains say. Unless they are free, a penalty on the slopes moves the values.
        """
        seen = np.maximum(np.einsum("psm,psm->pm", self.shapes, self.analysis), 0)
        unseen = 1 / (1 + seen / (tuning.RIDGE * self.leverage))
        crowding = np.clip(mass / seen.sum(axis=1) / tuning.SAMPLES_PER_MODE - 1, 0, 1)
        sloped = np.clip(steepness / self.leverage, 0, 1)
        smooth = np.minimum(self.leverage * self.smoothness, 1)
        return crowding[:, None] * unseen * sloped * smooth

    def spread(self, gains: Floats, freedom: Floats) -> Floats:
        """S of (26): the uncertainty of each fit, as `obey` takes it."""
        variances = gains + (tuning.LEAST_FREEDOM * self.smoothness + freedom)[:, None]
        deviations = np.sqrt(variances / self.sizes.mean(axis=1)[:, None, None])
        mixed = self.unmixing.swapaxes(1, 2)[:, :, None, :, None] * deviations[:, None, None]
        return (mixed * self.shapes[:, None, :, None]).reshape(len(gains), gains[0].size, -1)


def find_modes(
    reference: ReferencePatch,
    gram: Floats,
    damping: Floats,
    deviations: Floats,
    guide: Floats,
    weights: Floats,
) -> tuple[Modes, Floats]:
    """The modes, and the amplitudes in them of the folds' `deviations` (folds, c, size).

    `damping` M is R of (9), `guide` (c, size) the fit so far, and `weights` are the nodes'.
    """
    count, components, size = guide.shape
    slopes = guide.reshape(-1, size) @ reference.node_terms[1:]
    slopes = slopes.reshape(-1, count, components, weights.shape[1])
    shapes, duals, smoothness = spatial_modes(
        reference,
        gram + damping[:, None, None] * reference.mass_matrix,
        roughness(reference, slopes, weights),
    )
    along = (deviations.reshape(count, -1, size) @ shapes).reshape(deviations.shape)
    noise = ((along * _importance(smoothness)[:, None, None]) @ along.swapaxes(2, 3)).sum(axis=1)
    signal = ((slopes * weights[:, None]) @ slopes.swapaxes(2, 3)).sum(axis=0)
    mixing, unmixing = component_modes(signal, noise)
    spread = reference.mass_matrix @ shapes
    leverage = np.einsum("psm,psm->pm", spread, shapes) * gram[:, :1, 0]
    mixed = mixing.swapaxes(1, 2)[:, None] @ along
    # In modes that no sample sees, a product with G would hold only rounding errors.
    duals -= np.multiply(spread, damping[:, None, None], out=spread)
    return Modes(shapes, duals, smoothness, leverage, mixing, unmixing), mixed


def spatial_modes(
    reference: ReferencePatch, gram: Floats, rough: Floats
) -> tuple[Floats, Floats, Floats]:
    """V, V⁻ᵀ and s of (9). SciPy's solver for A v = ρ G v would hold the GIL."""
    lower = lapack.cholesky(gram)
    orthonormal = invert_lower(lower)  # the polynomials by Gram-Schmidt, in order of degree
    rough = orthonormal @ rough @ orthonormal.swapaxes(1, 2)
    kinds = np.minimum(reference.basis.exponents.sum(axis=1), tuning.PLAIN_DEGREES)
    values, vectors = lapack.eigh(rough * np.where(kinds[:, None] == kinds, 1, tuning.COUPLING))
    return orthonormal.swapaxes(1, 2) @ vectors, lower @ vectors, values[:, :1] / values


def component_modes(signal: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """T of (10), which makes both (c, c) diagonal and the noise the identity, and its inverse."""
    noise = noise + tuning.NOISE_RIDGE * _trace_identity(noise) + 1e-40 * np.eye(noise.shape[-1])
    signal = (
        signal + TIE_BREAKS[0] * _trace_identity(signal) + TIE_BREAKS[1] * _trace_identity(noise)
    )
    whiten = inverse_cholesky(noise)
    mixing = whiten.swapaxes(1, 2) @ lapack.eigh(whiten @ signal @ whiten.swapaxes(1, 2))[1]
    return mixing, mixing.swapaxes(1, 2) @ noise


def _importance(smoothness: Floats) -> Floats:
    """The weights of an average over the modes, in which the smooth ones count most."""
    return smoothness / smoothness.sum(axis=1, keepdims=True)


def ridge_share(noise_to_signal: Floats, constrained: bool) -> Floats:
    """Of each patch's weight, in R of (9), which keeps the modes that no sample sees.

    From the patch's noise variance, over the variance of all the values.
    """
    most = tuning.MOST_RIDGE if constrained else tuning.RIDGE
    return np.clip(tuning.RIDGE_PER_NOISE * noise_to_signal, tuning.RIDGE, most)


def roughness(reference: ReferencePatch, slopes: Floats, weights: Floats) -> Floats:
    """A of (7), from the guide's slopes (d, patches, c, nodes). C (8) follows its contours."""
    dimension = len(slopes)
    pairs = list(itertools.combinations_with_replacement(range(dimension), 2))
    tensor = np.empty((len(pairs), *weights.shape))  # J of (8): its upper triangle
    for entry, (a, b) in zip(tensor, pairs, strict=True):
        np.einsum("pcq,pcq->pq", slopes[a], slopes[b], out=entry)
    tensor += tuning.TENSOR_AVERAGE * np.einsum("epq,pq->ep", tensor, weights)[..., None]
    entries = dict(zip(pairs, tensor, strict=True))
    trace = sum(entries[a, a] for a in range(dimension)) + 1e-24 * dimension
    for a in range(dimension):
        entries[a, a] += tuning.ISOTROPY * trace + 1e-24
    _negative_inverse(entries, dimension)
    tensor *= -trace * weights
    terms = reference.node_moments[:, : reference.slope_moments]
    by_entry = (tensor.reshape(-1, len(terms)) @ terms).reshape(len(pairs), len(weights), -1)
    by_entry *= AXIS_WEIGHTS[pairs].prod(axis=1)[:, None, None]
    moments = by_entry.transpose(0, 2, 1).reshape(-1, len(weights))
    stiffness = (reference.roughness_map @ moments).T.reshape(-1, *reference.mass_matrix.shape)
    return stiffness + tuning.MASS_TERM * reference.mass_matrix


def _negative_inverse(entries: dict[tuple[int, int], Floats], size: int) -> None:
    """In place, by the sweep operator on the upper triangles of positive definite matrices.

    LAPACK is slow on so many small ones.
    """
    for k in range(size):
        pivot = np.divide(-1, entries[k, k], out=entries[k, k])
        column = {i: entries[min(i, k), max(i, k)] for i in range(size) if i != k}
        for i, entry in column.items():
            ratio = entry * pivot
            for j in column.keys() - range(i):
                entries[i, j] += ratio * column[j]
            np.negative(ratio, out=entry)


def _trace_identity(matrices: Floats) -> Floats:
    size = matrices.shape[-1]
    return np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(size) / size
