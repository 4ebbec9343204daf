"""Translates the user's constraints into the engine's conditions."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from ..cloud.bounds import within
from ..cloud.frame import Frame
from ..cloud.mask.support import Support
from ..errors import InputError
from ..numerics import lapack
from ..numerics.arrays import Bools, Floats
from ..numerics.cells import padded
from ..wording import cloud_size, format_point
from .conditions import TOLERANCE, Conditions, Rows
from .kinds import (
    Constraint,
    CurlFree,
    Dirichlet,
    DivergenceFree,
    Neumann,
    StressWall,
    Wall,
    per_point,
)
from .surfaces import is_locally_flat, one_per_voxel, scatter_on_mesh

REACH = 0.25  # how far outside the cloud's box a point may lie, relative to its size
WALL_POINTS = {1: 2000, 2: 2000, 3: 100}  # across the cloud, before the fit thins them further
FLAT_NEIGHBOURS = {1: 1, 2: 160, 3: 48}  # of those points: they reach 4% of the way across
HULL_POINTS = 24


def check_constraints(constraints: Constraint | Iterable[Constraint] | None) -> list[Constraint]:
    if constraints is None:
        return []
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for constraint in listed:
        if not isinstance(constraint, Constraint):
            raise InputError(
                f"constraints holds {constraint!r:.60}: give a list of Dirichlet(...), "
                "Neumann(...), DivergenceFree(), CurlFree() or Wall(...)."
            )
    return listed


class Translator:
    """For a field of `components`, whose values are `unit` times the engine's."""

    def __init__(
        self, frame: Frame, box: Floats, support: Support, components: int, unit: float
    ) -> None:
        self._frame, self._support = frame, support
        self._components, self._unit = components, unit
        self._box = padded(box + REACH * np.ptp(box, axis=0) * [[-1], [1]])
        self._size = float(np.ptp(box, axis=0).max())
        self._sides = frame.scale * np.ptp(box, axis=0)  # in the user's units
        self._dimension = len(frame.axes)

    def conditions(
        self, constraints: Sequence[Constraint], scale: float, is_part: bool = False
    ) -> Conditions:
        """Refuses a constraint outside the box, unless that `is_part` of a larger cloud."""
        form = None
        parts = [self._rows(np.zeros((0, self._dimension)), self._on_values(), 0.0, None)]
        for constraint in constraints:
            if isinstance(constraint, DivergenceFree | CurlFree) and constraint.points is None:
                slopes = self._vanishing(constraint)[:, 1:]
                term = (constraint.weight or 1.0) * np.einsum("rai,rbj->aibj", slopes, slopes)
                form = term if form is None else form + term
                continue
            rows = self._translate(constraint)
            rows = rows[within(rows.points, self._box)]
            if len(rows) == 0 and not is_part:
                kind = "wall" if isinstance(constraint, Wall) else "constraint"
                raise InputError(
                    f"A {kind} lies outside the cloud: check its units and its origin. It is a "
                    f"{type(constraint).__name__} constraint, and the cloud is around "
                    f"{format_point(self._frame.origin)}. {cloud_size(self._sides)}"
                )
            parts.append(rows)
        rows = Rows.join(parts)
        scale = max(scale, np.abs(rows.targets[~rows.on_slope]).max(initial=0)) or 1.0
        return Conditions(self._without_duplicates(rows, scale), form, scale)

    def _translate(self, constraint: Constraint) -> Rows:
        if isinstance(constraint, Wall):
            return self._wall(constraint)
        if isinstance(constraint, DivergenceFree | CurlFree):
            hull = isinstance(constraint.points, str)
            points = (
                self._support.rim(self._size / HULL_POINTS) if hull else self._local(constraint)
            )
            return self._rows(points, self._vanishing(constraint), 0.0, constraint.weight, hull)
        points = self._local(constraint)
        values = (
            per_point(constraint.values, (len(points), self._components), "values") / self._unit
        )
        if isinstance(constraint, Dirichlet):
            return self._rows(points, self._on_values(), values, constraint.weight)
        assert isinstance(constraint, Neumann)
        along = np.pad(constraint.normals @ self._frame.axes.T, [(0, 0), (1, 0)])
        operators = np.einsum("mt,rc->mrtc", along, np.eye(self._components))
        return self._rows(points, operators, values * self._frame.scale, constraint.weight)

    def _wall(self, wall: Wall) -> Rows:
        points, dimension = self._local(wall), self._dimension
        velocity = per_point(wall.velocity, (len(points), self._components), "velocity")
        # In coordinates that make the cloud as wide as it is long, or a long pipe would get only
        # a few points around, and the two walls of a narrow gap would merge.
        sizes, axes = lapack.eigh(np.atleast_2d(np.cov(self._support.centres.T)))
        squeeze = axes / np.sqrt(12 * np.maximum(sizes, 1e-12 * sizes[-1])) @ axes.T
        corners = np.array(list(itertools.product(*self._box.T))) @ squeeze
        table = np.hstack([points @ squeeze, velocity / self._unit])
        spacing = 1 / WALL_POINTS[dimension]
        if wall.cells is not None:
            box = np.array([corners.min(axis=0), corners.max(axis=0)])
            table = scatter_on_mesh(table, wall.cells, box, spacing)
        points = lapack.solve(squeeze, table[:, :dimension].T).T
        rows = np.flatnonzero(within(points, self._box))
        rows = rows[one_per_voxel(table[rows, :dimension], spacing)]
        values = self._rows(points[rows], self._on_values(), table[rows, dimension:], None, True)
        if not isinstance(wall, StressWall):
            return values
        # A polynomial with a double zero on a curved wall has too little freedom left for the peak.
        flat = rows[is_locally_flat(table[rows, :dimension], FLAT_NEIGHBOURS[dimension])]
        return Rows.join([values, self._rows(points[flat], self._on_slopes(), 0.0, None, True)])

    def _local(self, constraint: Constraint) -> Floats:
        points = np.asarray(constraint.points)
        if points.shape[1] != len(self._frame.origin):
            raise InputError(
                f"The {type(constraint).__name__} constraint's points have shape {points.shape}, "
                f"but the samples have {len(self._frame.origin)} coordinates: give as many."
            )
        if self._frame.distance_off(points).max() > 0.01 * self._size:
            raise InputError(
                "A constraint is off the cloud: give only its points in the plane. The cloud is "
                f"flat, but the {type(constraint).__name__} constraint leaves its plane. "
                f"{cloud_size(self._sides)}"
            )
        return self._frame.to_local(points).T

    def _on_values(self) -> Floats:
        operators = np.zeros((self._components, 1 + self._dimension, self._components))
        operators[:, 0] = np.eye(self._components)
        return operators

    def _on_slopes(self) -> Floats:
        size, terms = self._components, 1 + self._dimension
        return np.eye(terms * size)[size:].reshape(-1, terms, size)

    def _vanishing(self, constraint: DivergenceFree | CurlFree) -> Floats:
        """(rows, 1 + d, c). In a plane, only the components in it take part."""
        full = len(self._frame.origin)
        name, curl = type(constraint).__name__, isinstance(constraint, CurlFree)
        if self._components < full or self._dimension < 1 + curl:
            raise InputError(
                f"{name} does not suit these values: leave it out. It needs a vector field in "
                f"{'2 or 3' if curl else 'as many'} dimensions, but the values have "
                f"{self._components} components and the points span {self._dimension}."
            )
        along = np.pad(self._frame.axes, [(0, 0), (0, self._components - full)])
        slopes = [along]
        if curl:
            axes = np.eye(self._dimension)
            pairs = itertools.combinations(range(self._dimension), 2)
            slopes = [np.outer(axes[a], along[b]) - np.outer(axes[b], along[a]) for a, b in pairs]
        return np.pad(slopes, [(0, 0), (1, 0), (0, 0)])

    def _rows(
        self,
        points: Floats,
        operators: Floats,
        targets: Floats | float,
        weight: float | None,
        optional: bool = False,
    ) -> Rows:
        shape = (len(points), operators.shape[-3])
        count = shape[0] * shape[1]
        return Rows(
            np.repeat(points, shape[1], axis=0),
            np.broadcast_to(operators, shape + operators.shape[-2:]).reshape(
                count, *operators.shape[-2:]
            ),
            np.broadcast_to(targets, shape).reshape(count),
            np.full(count, weight or np.inf),
            np.full(count, optional and weight is None),
        )

    def _without_duplicates(self, rows: Rows, scale: float) -> Rows:
        """Refuses two hard values for one thing, before any fitting."""
        firm = np.flatnonzero(rows.hard & ~rows.optional)
        if len(firm) == 0:
            return rows
        keys = np.hstack([rows.points[firm], rows.operators[firm].reshape(len(firm), -1)])
        _, first, inverse = np.unique(keys.round(10) + 0.0, True, True, axis=0)
        clash = np.abs(rows.targets[firm] - rows.targets[firm[first]][inverse.ravel()])
        if clash.max() > TOLERANCE * scale:
            where = self._frame.to_world(rows.points[firm[clash.argmax()]])
            raise InputError(
                "Two hard constraints contradict each other: remove one. Or make it soft with a "
                f"weight. They meet at {format_point(where)}."
            )
        keep: Bools = ~rows.hard | rows.optional
        keep[firm[first]] = True
        return rows[keep]
