"""A fit at manual resolution: one layer of spherical patches with Shepard-normalised windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from ...numerics import taylor
from ...numerics.arrays import Floats, Ints
from ...numerics.polynomials import Polynomials
from ..layers import Blend
from .bases import Gaussians, Projected
from .spheres import Buckets, wendland


@dataclass(frozen=True)
class SphereLayer:
    """A `Layer`. Patch m owns the terms from edges[m] to edges[m + 1]."""

    METHOD: ClassVar[str] = "partition-of-unity regression on Gaussian RBFs (Ratz & Mendez)"

    centres: Floats  # (patches, d)
    radius: float
    sharpness: float
    degree: int  # of the polynomials, or -1 where the terms are the Gaussians themselves
    sites: Floats  # (d, terms) of those Gaussians, in their patch's coordinates
    edges: Ints
    coefficients: Floats  # (columns, terms)

    def blend(
        self, x: Floats, columns: Ints, order: int, shares: Floats, dtype: DTypeLike
    ) -> Iterator[Blend]:
        (dimension, count), exact = x.shape, len(shares) > 1
        total = np.zeros((taylor.length(order, dimension), len(columns), count))
        weight = np.zeros((len(total) if exact else 1, count))
        buckets = Buckets(x, self.centres, self.radius)
        for patch, places, offsets in self._holders(buckets, x):
            terms = slice(*self.edges[patch : patch + 2])
            window = wendland(offsets, order if exact else 0)
            values = self._basis(terms).evaluate(offsets, self.coefficients[columns, terms], order)
            total[:, :, places] += taylor.multiply(window[:, None], values, dimension)
            weight[:, places] += window
        reached = weight[0] > 0
        weight[0, ~reached] = 1
        total = taylor.multiply(taylor.reciprocal(weight, dimension)[:, None], total, dimension)
        total = taylor.pull_back(total, np.eye(dimension) / self.radius)
        yield Blend.of_all(total, reached, shares, dimension)

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        reached = np.zeros(x.shape[1])
        for _, rows, _ in self._holders(Buckets(x, self.centres, self.radius), x):
            reached[rows] = 1
        return reached * self.radius * np.sqrt(np.log(2)) / self.sharpness, reached

    def _basis(self, terms: slice) -> Gaussians | Projected:
        if self.degree < 0:
            return Gaussians(self.sites[:, terms], self.sharpness)
        return Projected(Polynomials.of(self.centres.shape[1], self.degree))

    def _holders(self, buckets: Buckets, x: Floats) -> Iterator[tuple[int, Ints, Floats]]:
        gaps = self.centres - np.clip(self.centres, x.min(axis=1), x.max(axis=1))
        for patch in np.flatnonzero(np.linalg.norm(gaps, axis=1) < self.radius).tolist():
            rows, offsets = buckets.around(self.centres[patch])
            if len(rows):
                yield patch, rows, offsets
