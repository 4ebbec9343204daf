"""Fields that are formulas of fitted ones, with their derivatives and the folds' noise."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import tensors
from ..cloud.frame import Frame
from ..cloud.mask.support import Support
from ..numerics import taylor
from ..numerics.arrays import Floats
from ..summary import Summary
from .solution import Solution

# Of the largest product of fluctuations: keeps the slope of a root finite where a stress is 0.
LEAST_VARIANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Formula:
    """It stands in for a `Solution`. Its parts are of one cloud."""

    name: str  # in FORMULAS
    parts: tuple[Solution, ...]
    table: Floats | None = None  # what the formula needs besides

    def __post_init__(self) -> None:
        """A damaged file must fail as it is read."""
        if self.name not in FORMULAS:
            raise ValueError(f"there is no formula {self.name!r}")

    @property
    def bounds(self) -> Floats:
        return self.parts[0].bounds

    @property
    def summary(self) -> Summary:
        return self.parts[0].summary

    @property
    def frame(self) -> Frame:
        return self.parts[0].frame

    @property
    def support(self) -> Support:
        return self.parts[0].support

    @property
    def rank(self) -> int:
        return FORMULAS[self.name][1]

    @functools.cached_property
    def components(self) -> int:
        return self._apply([np.zeros((1, 1, part.components, 0)) for part in self.parts]).shape[2]

    def values(self, local: Floats, order: int, exact: bool) -> Floats:
        return self._apply([p.values(local, order, exact)[:, None] for p in self.parts])[:, 0]

    def noise(self, local: Floats, order: int, exact: bool) -> Floats:
        values = [part.values(local, order, exact)[:, None] for part in self.parts]
        moved = [v + p.noise(local, order, exact) for v, p in zip(values, self.parts, strict=True)]
        if self.name == "triple":  # the errors of σ cancel with those in the standardised moments
            moved[1] = values[1]
        return self._apply(moved) - self._apply(values)

    def standard_error(self, local: Floats) -> Floats:
        return np.linalg.norm(self.noise(local, 0, False)[0], axis=0)

    def _apply(self, expansions: list[Floats]) -> Floats:
        return FORMULAS[self.name][0](self, *expansions)

    # The formulas take and give expansions (terms, replicates, components, n).

    def _times(self, a: Floats, b: Floats) -> Floats:
        return taylor.multiply(a, b, len(self.frame.axes))

    def _skewness(self, third: Floats) -> Floats:
        size = tensors.SIZE_OF_TRIPLES[third.shape[2]]
        return np.where(self.parts[-1].units[:size, None] > 0, third[:, :, :size], np.nan)

    def _flatness(self, fourth: Floats, third: Floats) -> Floats:
        """3 + κ₄ / σ⁴, and never under Pearson's bound 1 + S²."""
        skewness = self._skewness(third)
        flatness, bound = fourth.copy(), self._times(skewness, skewness)
        flatness[0] += 3
        bound[0] += 1
        return np.where(flatness[0] >= bound[0], flatness, bound)

    def _triple(self, third: Floats, stress: Floats) -> Floats:
        """The standardised moments times σ_i σ_j σ_k."""
        size = tensors.SIZE_OF_PACKED[stress.shape[2]]
        variances = stress[:, :, :size] * (stress[0, :, :size] > 0)
        root = np.sqrt(variances[0] + LEAST_VARIANCE * self.parts[1].units[0])
        rms = taylor.compose([root, 0.5 / root, -0.25 / root**3], variances, len(self.frame.axes))
        return functools.reduce(self._times, (rms[:, :, k] for k in tensors.TRIPLES[size]), third)

    def _sum(self, *terms: Floats) -> Floats:
        """With the table's factors."""
        return np.tensordot(np.asarray(self.table), np.array(terms), 1)

    def _coherent_stress(self, *terms: Floats) -> Floats:
        """½ Σ (a aᵀ + b bᵀ) over the harmonics, whose amplitudes the table makes of the terms."""
        rows, columns = tensors.PAIRS[terms[0].shape[2]]
        amplitudes = self._sum(*terms)
        return np.sum([self._times(a[:, :, rows], a[:, :, columns]) for a in amplitudes], 0) / 2

    def _total_stress(self, stress: Floats, *terms: Floats) -> Floats:
        return stress + self._coherent_stress(*terms)


# Each with its rank. The names are those in saved fits.
FORMULAS: dict[str, tuple[Callable[..., Floats], int]] = {
    "skewness": (Formula._skewness, 1),
    "flatness": (Formula._flatness, 1),
    "triple": (Formula._triple, 3),
    "sum": (Formula._sum, 1),
    "coherent stress": (Formula._coherent_stress, 2),
    "total stress": (Formula._total_stress, 2),
}
