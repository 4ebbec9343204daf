"""A fitted field is a stack of layers of patches, in which each layer hides those under it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike

from ..cloud.folds import FOLDS
from ..numerics import taylor
from ..numerics.arrays import Bools, Floats, Ints

NEGLIGIBLE = 1e-14  # a weight that is left over by rounding


class Blend(NamedTuple):
    rows: Ints  # (m,), in any order. One may be repeated
    total: Floats  # (expansion, columns, m): Σ Ω p
    weight: Floats  # (expansion, m): Σ Ω

    @staticmethod
    def of_all(total: Floats, reached: Bools, shares: Floats, dimension: int) -> "Blend":
        """At every place, for windows that add up to 1 wherever they reach."""
        total = taylor.multiply(shares[:, None], total, dimension)
        return Blend(np.arange(len(reached)), total, shares * reached)


class Layer(Protocol):
    """Patches with windows Ω and local fits p.

    A fit has (1 + FOLDS) c columns: the c values, then what each fold's noise adds to them.
    """

    METHOD: ClassVar[str]  # in words

    def blend(
        self, x: Floats, columns: Ints, order: int, shares: Floats, dtype: DTypeLike
    ) -> Iterable[Blend]:
        """In pieces, at those of the places x (d, n) that a patch holds. `columns` are sorted.

        The windows are multiplied by the `shares` (expansion, n), and places with a negligible one
        may be left out. Where the shares have no derivatives, the windows count as constants.
        `dtype` is a precision that will do for the totals.
        """

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        """Σ Ω ℓ and Σ Ω, with ℓ the length that each patch resolves."""


@dataclass(frozen=True)
class Fit:
    """The standard error is `error_factor` times the norm of the noise columns and the floor."""

    layers: tuple[Layer, ...]
    error_factor: float = 1.0
    error_floor: Floats | float = 0.0
    roots: tuple[int, ...] = (0,)  # the first layer of each of the cloud's volumes

    @staticmethod
    def side_by_side(fits: Sequence["Fit"]) -> "Fit":
        """Joins the fits of volumes that do not overlap."""
        roots = np.cumsum([0] + [len(fit.layers) for fit in fits[:-1]])
        layers = tuple(layer for fit in fits for layer in fit.layers)
        floor = np.array([fit.error_floor for fit in fits]).min(axis=0)
        return Fit(layers, fits[0].error_factor, floor, tuple(roots.tolist()))

    def reaches(self, x: Floats) -> Bools:
        """Whether the fit has a value at the places x (d, n)."""
        return np.any([self.layers[root].blend_lengths(x)[1] > 0.5 for root in self.roots], axis=0)


def evaluate(
    layers: Sequence[Layer],
    x: Floats,
    columns: Ints,
    order: int = 0,
    exact: bool = False,
    dtype: DTypeLike = float,
) -> Floats:
    """(expansion, columns, n) at x (d, n), and NaN where no patch reaches."""
    dimension, count = x.shape
    length = taylor.length(order, dimension)
    # With the places first, scattering moves whole rows.
    result = np.zeros((count, length, len(columns)), dtype)
    left = np.zeros((length if exact else 1, count))  # the weight still to be given out
    left[0], is_blank = 1, True
    for layer in reversed(layers):
        has_added = False
        for rows, total, weight in layer.blend(x, columns, order, left, dtype):
            added = total.transpose(2, 0, 1)
            if not is_blank:
                held = np.take(result, rows, axis=0)
                added = np.add(added, held, out=held)
            result[rows], has_added = added, True
            for own, taken in zip(left, weight, strict=True):
                own[rows] -= taken
        is_blank = is_blank and not has_added
        if not (left[0] > NEGLIGIBLE).any():
            break
    result[left[0] > NEGLIGIBLE] = np.nan
    return result.transpose(1, 2, 0)


def resolved_lengths(layers: Sequence[Layer], x: Floats) -> Floats:
    length, left = np.zeros(x.shape[1]), np.ones(x.shape[1])
    for layer in reversed(layers):
        if len(rows := np.flatnonzero(left > NEGLIGIBLE)) == 0:
            break
        total, weight = layer.blend_lengths(
            x if len(rows) == len(left) else np.take(x, rows, axis=1)
        )
        length[rows] += left[rows] * total
        left[rows] *= 1 - weight
    return np.where(left < 0.001, length, np.nan)


def value_columns(components: int) -> Ints:
    return np.arange(components)


def noise_columns(components: int, fold: int | None = None) -> Ints:
    """Of one fold, or of all."""
    columns = np.arange(components, (1 + FOLDS) * components)
    return columns if fold is None else columns.reshape(FOLDS, -1)[fold]
