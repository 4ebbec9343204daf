"""A fitted field is a stack of layers of patches, in which each layer hides those under it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ..cloud.folds import FOLDS
from ..numerics import taylor
from ..numerics.arrays import Floats, Ints


class Blend(NamedTuple):
    rows: Ints  # (m,), in any order. One may be repeated
    total: Floats  # (expansion, columns, m): Σ Ω p
    weight: Floats  # (expansion, m): Σ Ω


class Layer(Protocol):
    """Patches with windows Ω and local fits p.

    A fit has (1 + FOLDS) c columns: the c values, then what each fold's noise adds to them.
    """

    METHOD: ClassVar[str]  # in words

    def blend(self, x: Floats, columns: Ints, order: int, exact: bool) -> Iterable[Blend]:
        """In pieces, at those of the places x (d, n) that a patch holds. `columns` are sorted.

        Unless `exact`, the windows count as constants.
        """

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        """Σ Ω ℓ and Σ Ω, with ℓ the length that each patch resolves."""


@dataclass(frozen=True)
class Fit:
    """The standard error is `error_factor` times the norm of the noise columns and the floor."""

    layers: tuple[Layer, ...]
    error_factor: float = 1.0
    error_floor: Floats | float = 0.0


def evaluate(
    layers: Sequence[Layer], x: Floats, columns: Ints, order: int = 0, exact: bool = False
) -> Floats:
    """(expansion, columns, n) at x (d, n), and NaN where no patch reaches."""
    dimension, count = x.shape
    length = taylor.length(order, dimension)
    # With the places first, scattering moves whole rows.
    result = np.zeros((count, length, len(columns)))
    left = np.zeros((length if exact else 1, count))  # the weight still to be given out
    left[0] = 1
    waiting = np.arange(count)
    for layer in reversed(layers):
        if len(waiting) == 0:
            break
        for rows, total, weight in layer.blend(x, columns, order, exact):
            rows = waiting[rows]
            share = np.take(left, rows, axis=1)
            if (share[0] == 1).all():
                result[rows] = total.transpose(2, 0, 1)
            else:
                added = np.take(result, rows, axis=0)
                added += taylor.multiply(share[:, None], total, dimension).transpose(2, 0, 1)
                result[rows] = added
            left[:, rows] = share - taylor.multiply(share, weight, dimension)
        waiting, x = _still_waiting(waiting, x, left[0])
    result[waiting] = np.nan
    return result.transpose(1, 2, 0)


def resolved_lengths(layers: Sequence[Layer], x: Floats) -> Floats:
    length, left, waiting = np.zeros(x.shape[1]), np.ones(x.shape[1]), np.arange(x.shape[1])
    for layer in reversed(layers):
        total, weight = layer.blend_lengths(x)
        length[waiting] += left[waiting] * total
        left[waiting] *= 1 - weight
        waiting, x = _still_waiting(waiting, x, left)
        if len(waiting) == 0:
            break
    return np.where(left < 0.001, length, np.nan)


def _still_waiting(waiting: Ints, x: Floats, left: Floats) -> tuple[Ints, Floats]:
    rows = np.flatnonzero(left[waiting] > 1e-14)
    return (waiting, x) if len(rows) == len(waiting) else (waiting[rows], np.take(x, rows, axis=1))


def value_columns(components: int) -> Ints:
    return np.arange(components)


def noise_columns(components: int, fold: int | None = None) -> Ints:
    """Of one fold, or of all."""
    columns = np.arange(components, (1 + FOLDS) * components)
    return columns if fold is None else columns.reshape(FOLDS, -1)[fold]
