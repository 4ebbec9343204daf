"""A fitted field is a stack of layers of patches, in which each layer hides those under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ..cloud.folds import FOLDS
from ..numerics import taylor
from ..numerics.arrays import Floats, Ints


class Blend(NamedTuple):
    rows: Ints  # (m,), in any order
    total: Floats  # (expansion, columns, m): Σ Ω p
    weight: Floats  # (expansion, m): Σ Ω


class Layer(Protocol):
    """Patches with windows Ω and local fits p.

    A fit has (1 + FOLDS) c columns: the c values, then what each fold's noise adds to them.
    """

    METHOD: ClassVar[str]  # in words

    def blend(self, x: Floats, columns: Ints, order: int, exact: bool) -> Blend:
        """At those of the places x (d, n) that a patch holds.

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
        rows, total, weight = layer.blend(np.take(x, waiting, axis=1), columns, order, exact)
        rows = waiting[rows]
        share = np.take(left, rows, axis=1)
        if (share[0] == 1).all():
            result[rows] = total.transpose(2, 0, 1)
        else:
            result[rows] += taylor.multiply(share[:, None], total, dimension).transpose(2, 0, 1)
        left[:, rows] = share - taylor.multiply(share, weight, dimension)
        waiting = waiting[left[0, waiting] > 1e-14]
    result[waiting] = np.nan
    return result.transpose(1, 2, 0)


def resolved_lengths(layers: Sequence[Layer], x: Floats) -> Floats:
    length, reach = np.zeros((2, x.shape[1]))
    for layer in layers:
        total, weight = layer.blend_lengths(x)
        length, reach = total + (1 - weight) * length, weight + (1 - weight) * reach
    return np.where(reach > 0.999, length, np.nan)


def value_columns(components: int) -> Ints:
    return np.arange(components)


def noise_columns(components: int, fold: int | None = None) -> Ints:
    """Of one fold, or of all."""
    columns = np.arange(components, (1 + FOLDS) * components)
    return columns if fold is None else columns.reshape(FOLDS, -1)[fold]
