"""Linear conditions on a field, in local coordinates."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.spatial import cKDTree

from ..numerics.arrays import Bools, Floats, Ints

TOLERANCE = 4e-7  # the misfit of a hard condition, relative to the size of the values
# A patch that must move this many times the size of the values cannot really obey.
WILD = 10.0


@dataclass(frozen=True)
class Rows:
    """One equation to a row: operator · (value, gradient) = target, at a point."""

    points: Floats  # (m, d)
    operators: Floats  # (m, 1 + d, c)
    targets: Floats
    weights: Floats  # in samples; infinite for a hard row
    optional: Bools  # hard rows on a surface, of which a well-spaced subset is enforced

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, which: Ints | slice) -> "Rows":
        return Rows(*(getattr(self, field.name)[which] for field in fields(self)))

    @staticmethod
    def join(parts: list["Rows"]) -> "Rows":
        return Rows(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Rows)))

    @property
    def hard(self) -> Bools:
        return np.isinf(self.weights)

    @property
    def on_slope(self) -> Bools:
        return np.asarray(self.operators[:, 1:].any(axis=(1, 2)))

    def softened(self, total_weight: float) -> "Rows":
        """With the hard rows as penalties that weigh `total_weight` in each component."""
        hard = self.hard
        each = total_weight * self.operators.shape[2] / max(np.count_nonzero(hard), 1)
        return replace(self, weights=np.where(hard, each, self.weights))

    def system(self, terms: Floats, length: float) -> tuple[Floats, Floats]:
        """The matrix (m, c × size) and targets, from a basis's expansion (1 + d, size, m).

        Rows on slopes are multiplied by `length`, which gives all rows the unit of the values.
        """
        scale = np.where(self.on_slope, length, 1.0)
        matrix = (self.operators * scale[:, None, None]).swapaxes(1, 2) @ terms.transpose(2, 0, 1)
        return matrix.reshape(
            len(self), self.operators.shape[2] * terms.shape[1]
        ), self.targets * scale

    def spaced(self, matrix: Floats) -> Bools:
        """Thins the optional rows, so that their points are 1 apart once mapped by `matrix`."""
        keep = ~self.optional
        for kind in (self.optional & self.on_slope, self.optional & ~self.on_slope):
            if kind.any():
                # The rows of one point stand together, and stay or go together.
                points = self.points[kind]
                first = np.append(True, (points[1:] != points[:-1]).any(axis=1))
                keep[kind] = _spaced_points(points[first] @ matrix.T)[np.cumsum(first) - 1]
        return keep


@dataclass(frozen=True)
class Conditions:
    rows: Rows
    # The penalty at every sample, Σ form[a, i, b, j] ∂u_i/∂x_a ∂u_j/∂x_b, or None.
    form: Floats | None
    scale: float  # the size of the values

    @staticmethod
    def none(dimension: int) -> "Conditions":
        """For a scalar."""
        empty = np.zeros(0)
        operators = np.zeros((0, 1 + dimension, 1))
        return Conditions(
            Rows(np.zeros((0, dimension)), operators, empty, empty, empty > 0), None, 1.0
        )

    def __bool__(self) -> bool:
        return self.form is not None or len(self.rows) > 0

    def penalty(self, slope_grams: Floats, matrix: Floats, length: float) -> Floats:
        """(..., c × size, c × size), from `slope_grams` along the coordinates matrix @ x."""
        assert self.form is not None
        form = np.einsum("ae,eifj,bf->aibj", matrix * length, self.form, matrix * length)
        blocks = np.tensordot(form, slope_grams, ((0, 2), (0, 1)))
        size = form.shape[1] * slope_grams.shape[-1]
        return np.moveaxis(blocks, (0, 1), (-4, -2)).reshape(*slope_grams.shape[2:-2], size, size)


class Unsatisfiable(Exception):
    """The hard conditions around `point`, in local coordinates, cannot all hold."""

    def __init__(self, point: Floats) -> None:
        super().__init__(point)
        self.point = point


def _spaced_points(points: Floats) -> Bools:
    tree = cKDTree(points)
    free, keep = np.ones(len(points), dtype=bool), np.zeros(len(points), dtype=bool)
    for index in range(len(points)):
        if free[index]:
            keep[index] = True
            free[tree.query_ball_point(points[index], 1.0)] = False
    return keep
