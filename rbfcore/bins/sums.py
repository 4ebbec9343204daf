"""Per-bin sums that add up over chunks of samples, threads and ranks.

Each method is a weighted least-squares fit inside the bin, of a constant or of a quadratic.
With z = (the fit's terms, the velocity), all that it needs is Σ w z zᵀ, and the count.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..parallel.team import spans
from ..tensors import TRIPLES
from .tiles import MOST_PAIRS, tiles

MOST_SAMPLES = 8192  # in one product; they are counted in 16 bits
# A sample on the rim is inside, however the distance was rounded.
RIM = 1 + 1e-9
# exp(-r² / 2σ²) with σ a third of the diameter, for r in radii.
GAUSSIAN_DECAY = 9 / 8


@dataclass(frozen=True)
class BinModel:
    """What is fitted in each bin."""

    dimensions: int
    components: int
    radius: float
    degree: int  # 0 or 2
    gaussian: bool
    order: int = 2  # over 2, only for a constant: the highest power of the velocity

    @cached_property
    def powers(self) -> list[tuple[int, ...]]:
        """The components that each of the higher products multiplies."""
        fourth = [(i,) * 4 for i in range(self.components)]
        every = [*zip(*TRIPLES[self.components], strict=True), *fourth]
        return [power for power in every if len(power) <= self.order]

    @cached_property
    def terms(self) -> list[tuple[int, ...]]:
        """The axes that each monomial multiplies. The constant comes last."""
        axes = range(self.dimensions)
        degrees = range(self.degree, -1, -1)
        return [term for n in degrees for term in combinations_with_replacement(axes, n)]

    @property
    def size(self) -> int:
        return len(self.terms) + self.components

    @cached_property
    def triangle(self) -> tuple[Ints, ...]:
        return np.triu_indices(self.size)

    def unpack(self, sums: Floats) -> Floats:
        """(triangle, m) to symmetric matrices (size, size, m)."""
        rows, columns = self.triangle
        matrices = np.empty((self.size, self.size, sums.shape[1]))
        matrices[rows, columns] = matrices[columns, rows] = sums
        return matrices


def bin_sums(model: BinModel, centers: Floats, samples: Floats) -> Floats:
    """(sums, m): the upper triangle of Σ w z zᵀ about each centre, the `powers`, and the count.

    `samples` is (d + c + 1, n): coordinates, velocity, weight.
    """
    reach = RIM * model.radius
    near = np.ones(samples.shape[1], dtype=bool)
    for along, centers_along in zip(samples, centers.T, strict=False):
        near &= along >= centers_along.min() - reach
        near &= along <= centers_along.max() + reach
    sums = np.zeros((len(centers), len(model.triangle[0]) + len(model.powers) + 1))
    coordinates = np.ascontiguousarray(centers.T)
    offsets = np.zeros_like(coordinates)
    for bins, members in tiles(coordinates, samples.compress(near, axis=1), reach):
        part = coordinates.take(bins, axis=1)
        origin = part.sum(axis=1, keepdims=True) / len(bins)
        offsets[:, bins] = local = (part - origin) / model.radius
        for span in spans(members.shape[1], min(MOST_PAIRS // len(bins), MOST_SAMPLES)):
            sums[bins] += _tile_sums(model, local, members[:, span], origin)
    sums = sums.T.copy()
    if model.degree:
        sums[:-1] = _shift(model, sums[:-1], offsets)
    return sums


def _tile_sums(model: BinModel, centers: Floats, samples: Floats, origin: Floats) -> Floats:
    """Every bin against every sample, in two matrix products. `centers` is local, in radii."""
    d = model.dimensions
    left, right = np.ones((d + 2, centers.shape[1])), np.ones((d + 2, samples.shape[1]))
    left[:d], left[d] = -2 * centers, np.einsum("ij,ij->j", centers, centers)
    x, ones = np.divide(samples[:d] - origin, model.radius, out=right[:d]), right[d : d + 1]
    np.einsum("ij,ij->j", x, x, out=right[d + 1])
    kernel = (-GAUSSIAN_DECAY * left.T) @ right
    inside = kernel >= -GAUSSIAN_DECAY * RIM
    if model.gaussian:
        np.exp(kernel, out=kernel)
        kernel *= inside
    else:
        kernel[...] = inside
    monomials = [x[list(term)].prod(axis=0)[None] for term in model.terms[:-1]]
    z = np.concatenate([*monomials, ones, samples[d:-1]])
    rows, columns = model.triangle
    products = (z * samples[-1])[rows]
    products *= z[columns]
    if model.powers:
        higher = [samples[[*(d + i for i in power), -1]].prod(axis=0) for power in model.powers]
        products = np.vstack([products, higher])
    count = inside.view(np.uint8).sum(axis=1, dtype=np.uint16)
    return np.column_stack([kernel @ products.T, count])


def _shift(model: BinModel, sums: Floats, offsets: Floats) -> Floats:
    """Turns sums of monomials of x into those of x - offset, for offsets (d, m)."""
    matrices = model.unpack(sums)
    place = model.terms.index
    for side in (matrices, matrices.swapaxes(0, 1)):
        for row, term in enumerate(model.terms):  # highest degree first: the lower are unshifted
            if len(term) == 2:
                i, j = term
                side[row] -= offsets[i] * side[place((j,))] + offsets[j] * side[place((i,))]
            if term:
                side[row] += (-offsets[list(term)]).prod(axis=0) * side[place(())]
    return matrices[model.triangle]
