"""What the user knows about the flow, besides the samples.

A constraint at given points is hard unless it has a `weight`, which counts each point as that
many samples. Weights have no units: derivatives are scaled by the local length of the fit.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..cloud.samples import as_columns, as_floats
from ..errors import InputError, require_number
from ..numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, init=False)
class Dirichlet:
    """The field has `values` at `points` (m, d): one row for each point, or one for all."""

    points: Floats
    values: Floats
    weight: float | None

    def __init__(
        self, points: ArrayLike, values: ArrayLike, *, weight: float | None = None
    ) -> None:
        _assign(
            self, points=_points(points), values=_finite(values, "values"), weight=_weight(weight)
        )


@dataclass(frozen=True, eq=False, init=False)
class Neumann:
    """The field's derivative along `normals` (of any length) is `values` at `points`."""

    points: Floats
    normals: Floats
    values: Floats
    weight: float | None

    def __init__(
        self,
        points: ArrayLike,
        normals: ArrayLike,
        values: ArrayLike,
        *,
        weight: float | None = None,
    ) -> None:
        points = _points(points)
        normals = per_point(_finite(normals, "normals"), points.shape, "normals")
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        if not lengths.all():
            raise InputError(f"normals is zero in row {lengths.argmin()}: give a direction there.")
        values, weight = _finite(values, "values"), _weight(weight)
        _assign(self, points=points, normals=normals / lengths, values=values, weight=weight)


@dataclass(frozen=True, eq=False, init=False)
class _Vanishing:
    points: Floats | str | None
    weight: float | None

    def __init__(self, points: ArrayLike | None = None, *, weight: float | None = None) -> None:
        if isinstance(points, str) and points != "hull":
            raise InputError(f'points is {points!r}: give an array of points, "hull" or None.')
        where = points if points is None or isinstance(points, str) else _points(points)
        _assign(self, points=where, weight=_weight(weight))


class DivergenceFree(_Vanishing):
    """A penalty at every sample (`weight` 1 by default), or hard at `points` or the "hull"."""


class CurlFree(_Vanishing):
    """A penalty at every sample (`weight` 1 by default), or hard at `points` or the "hull"."""


@dataclass(frozen=True, eq=False, init=False)
class Wall:
    """A solid surface: the mean is its `velocity` (zero by default), and the stress vanishes.

    The points may be as dense as you like. They are thinned to what the fit can satisfy exactly,
    and a penalty holds it close in between.
    """

    points: Floats
    velocity: Floats
    cells: Ints | None = field(repr=False)

    def __init__(self, points: ArrayLike, velocity: ArrayLike | None = None) -> None:
        velocity = _finite(0.0 if velocity is None else velocity, "velocity")
        _assign(self, points=_points(points), velocity=velocity, cells=None)

    @classmethod
    def from_mesh(
        cls, vertices: ArrayLike, cells: ArrayLike, velocity: ArrayLike | None = None
    ) -> "Wall":
        """From triangles (k, 3) or segments (k, 2) of any size. Velocities are per vertex."""
        wall, cells = cls(vertices, velocity), np.array(cells)
        if cells.ndim != 2 or cells.shape[1] not in (2, 3) or cells.dtype.kind not in "iu":
            raise InputError(
                f"cells has shape {cells.shape} and type {cells.dtype}: "
                "give rows of 3 vertex numbers for triangles, or of 2 for segments."
            )
        if cells.size == 0 or cells.min() < 0 or cells.max() >= len(wall.points):
            raise InputError(f"cells must hold vertex numbers from 0 to {len(wall.points) - 1}.")
        _assign(wall, cells=cells)
        return wall

    def at_rest(self) -> "Wall":
        """The same surface, with no velocity."""
        return Wall(self.points) if self.cells is None else Wall.from_mesh(self.points, self.cells)


class StressWall(Wall):
    """A wall for the Reynolds stress, which vanishes there together with its gradient.

    The fluctuations are zero on a no-slip wall, so their products grow as y² at the least.
    """

    @staticmethod
    def of(wall: Wall) -> "StressWall":
        """The same surface."""
        same = StressWall(wall.points)
        _assign(same, cells=wall.cells)
        return same


Constraint = Dirichlet | Neumann | DivergenceFree | CurlFree | Wall


def per_point(array: Floats, shape: tuple[int, ...], name: str) -> Floats:
    """As (points, columns), from that, one row for all points, or one number."""
    if shape[1] == 1 and array.shape == shape[:1]:
        return array[:, None]
    if array.shape not in (shape, shape[1:], (1, shape[1]), ()):
        raise InputError(
            f"A constraint's {name} has shape {array.shape}: give {shape}, one row for each of "
            f"its points, or {shape[1:]} for all of them."
        )
    return np.broadcast_to(array, shape)


def _assign(constraint: object, **attributes: object) -> None:
    for name, value in attributes.items():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        object.__setattr__(constraint, name, value)


def _points(points: ArrayLike) -> Floats:
    points = _finite(as_columns(points, "A constraint's points"), "points")
    if points.size == 0:
        raise InputError("A constraint has no points: give at least one, or leave it out.")
    return points


def _finite(array: ArrayLike, name: str) -> Floats:
    array = as_floats(array, f"A constraint's {name}").copy()
    if not np.isfinite(array).all():
        raise InputError(f"A constraint's {name} holds NaN or infinity: remove those rows.")
    return array


def _weight(weight: float | None) -> float | None:
    if weight is not None:
        require_number(weight, "weight", 0, 1e12, "a number above zero, up to 1e12, or None")
    return weight
