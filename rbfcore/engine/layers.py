"""A fitted field is a stack of layers of patches, in which each layer hides those under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats, Ints
from . import taylor
from .folds import FOLDS


class Layer(Protocol):
    """Patches with windows Ω and local fits p.

    A fit has (1 + FOLDS) c columns: the c values, then what each fold's noise adds to them.
    """

    def blend(self, x: Floats, columns: Ints, order: int, exact: bool) -> tuple[Floats, Floats]:
        """The expansions of Σ Ω p (expansion, columns, n) and of Σ Ω (expansion, n) at x (d, n).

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
    result = np.zeros((taylor.length(order, dimension), len(columns), count))
    rows = np.arange(count)
    left = np.zeros((len(result) if exact else 1, count))  # the weight still to be given out
    left[0] = 1
    for layer in reversed(layers):
        if len(rows) == 0:
            break
        everywhere = len(rows) == count
        total, weight = layer.blend(x if everywhere else x[:, rows], columns, order, exact)
        total = taylor.multiply(left[:, None], total, dimension)
        if everywhere:
            result += total
        else:
            result[:, :, rows] += total
        left = left - taylor.multiply(left, weight, dimension)
        open_rows = left[0] > 1e-14
        rows, left = rows[open_rows], left[:, open_rows]
    result[:, :, rows] = np.nan
    return result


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
