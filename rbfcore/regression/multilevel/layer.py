"""One level (2): polynomials on some of a lattice's patches."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from ...cloud.folds import FOLDS
from ...numerics.arrays import Bools, Floats, Ints
from ...parallel.team import Team
from ..layers import Blend, Layer
from .blending import Places
from .footprint import Footprint
from .lattice import Lattice
from .noise import CellNoise, RoundedNoise, condense, round_off


@dataclass(frozen=True)
class BoxLayer:
    """A `Layer`. Where its patches are missing, the layers under it show through."""

    METHOD: ClassVar[str] = (
        "multilevel partition-of-unity polynomial regression with empirical-Bayes shrinkage"
    )

    lattice: Lattice
    patches: Ints  # sorted keys
    coefficients: Floats  # (patches, columns, terms)
    lengths: Floats  # (patches,)
    noise: CellNoise | RoundedNoise | None = None  # the columns after those of `coefficients`

    def __post_init__(self) -> None:
        """A damaged file must not give another layer's noise."""
        if self.noise is not None:
            cells, columns = len(self.footprint.cells), FOLDS * self.coefficients.shape[1]
            if self.noise.shape != (cells, columns, self.noise.basis.size):
                raise ValueError("a layer and its noise do not match")

    @functools.cached_property
    def footprint(self) -> Footprint:
        return Footprint(self.lattice, self.patches)

    def condensed(self, seen: Bools, team: Team) -> "BoxLayer":
        """With the noise moved from the patches to the cells. `seen` is (patches, nodes)."""
        values, noise = np.split(self.coefficients, [self.coefficients.shape[1] // (1 + FOLDS)], 1)
        by_cell = condense(self.footprint, noise, seen, team)
        return replace(self, coefficients=values.copy(), noise=by_cell)

    def rounded(self, team: Team) -> "BoxLayer":
        if not isinstance(self.noise, CellNoise):
            return self
        return replace(self, noise=round_off(self.noise, team))

    def blend(
        self, x: Floats, columns: Ints, order: int, shares: Floats, dtype: DTypeLike
    ) -> Iterator[Blend]:
        own = columns[columns < self.coefficients.shape[1]]
        noisy = columns[len(own) :] - self.coefficients.shape[1]
        for places in Places.among(x, self.footprint, shares, order, (len(own), len(noisy))):
            parts = [places.blend_patches(self.coefficients, own, dtype)] if len(own) else []
            if len(noisy):
                assert self.noise is not None
                parts.append(
                    places.blend_cells(self.noise.basis, self.noise.coefficients, noisy, dtype)
                )
            total = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
            yield Blend(places.rows, total, places.weight)

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        values = np.stack([self.lengths, np.ones(len(self.patches))])
        total, weight = self.footprint.interpolate(x, values)
        return total, weight


def noise_type(layers: Sequence[Layer]) -> DTypeLike:
    """Noise that has been rounded to two digits needs no double precision."""
    is_rounded = isinstance(layers[0], BoxLayer) and isinstance(layers[0].noise, RoundedNoise)
    return np.float32 if is_rounded else np.float64


def top_layers(layers: list[BoxLayer], x: Floats) -> Ints:
    """The last layer that has any weight at each place."""
    tops = np.zeros(x.shape[1], dtype=np.int64)
    for index, layer in enumerate(layers):
        tops[layer.blend_lengths(x)[1] > 0] = index
    return tops
