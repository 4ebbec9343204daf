"""The pressure and the friction on a body, and their force and moment.

F = ∮ (τ - p n) dA,    M = ∮ (x - x₀) × (τ - p n) dA                                    (7)
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..cloud.samples import as_floats
from ..constraints.kinds import Wall
from ..constraints.walls.facets import WELD, distinct_rows
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..parallel.team import Progress, Team
from ..wording import cloud_extent, format_point, option
from .panels import Panels, cut_into_panels
from .pressure import Pressure
from .shear import Shear, shear_on

LIFT = 1e-3  # of a cell's side: off the wall, so that each side of a sheet has its own pressure
CLOSED = 1e-5  # |∮ n dA| over the area, as single precision leaves it
NOTABLE = 0.02  # a share of the surface that is worth a warning


class Resultant(NamedTuple):
    """A force or a moment. The first three are its parts and their sum."""

    pressure: Floats
    friction: Floats
    total: Floats
    pressure_error: Floats  # standard errors
    friction_error: Floats
    total_error: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Loads:
    """Made by `surface_loads`. The surface is cut finer, and its arrays are at the new vertices.

    They are NaN where no samples are near. In a plane, forces and areas are per unit of span.
    """

    force: Resultant  # (c,) each
    moment: Resultant  # (3,) each
    area: float
    supported: float  # the share of the area that has samples near, and alone counts in the sums
    nearest_samples: float  # their distance in wall units: the median over that area
    warnings: tuple[str, ...]
    vertices: Floats  # (v, d)
    cells: Ints  # wound so that they face the fluid
    pressure: Floats  # (v,)
    pressure_error: Floats
    shear: Floats  # (v, c)
    shear_error: Floats
    friction_velocity: Floats  # (v,)
    sample_distance: Floats  # (v,): in wall units

    def __repr__(self) -> str:
        return f"<Loads: a force of {format_point(self.force.total)}, on {self.supported:.0%}>"


def surface_loads(
    pressure: Pressure,
    surface: Wall,
    origin: ArrayLike | None = None,
    *,
    progress: Progress | None = None,
    comm: Any = None,
) -> Loads:
    """What the fluid does to a meshed surface, which should be a `Wall` of the fit.

    The samples tell which side is wet, so the mesh may be open, and wound in any way. The moment is
    about `origin`, 0 by default.
    """
    if not isinstance(pressure, Pressure):
        raise InputError(f"pressure is {pressure!r:.60}: give the result of mean_pressure.")
    balance, dimension = pressure._balance, pressure.bounds.shape[1]
    pivot = as_floats(np.zeros(dimension) if origin is None else origin, "origin")
    if pivot.shape != (dimension,) or not np.isfinite(pivot).all():
        raise InputError(f"{option('origin')} is {origin!r}: give {dimension} finite numbers.")
    with Team(balance.mean._workers, comm, progress) as team:
        side = float(np.median(pressure._blend.network.tree.sides))
        with team.stage(0, 0.2, "Cutting the surface into panels"):
            panels = cut_into_panels(surface, balance, side)
        feet, normals = panels.centres[panels.sites].T, panels.normals[panels.sites].T
        with team.stage(0.2, 1, "Finding the wall shear"):
            shear = shear_on(pressure, feet, normals, team)
        at = pressure._blend.pairs(feet + LIFT * side * normals)
        pushes = np.column_stack([at.value(pressure._nodal)[:, 0], at.noise(pressure._nodal)])
        loads = _summed(pressure, panels, pushes, at.parts, shear, pivot, LIFT * side)
    team.announce(loads.warnings)
    return loads


def _summed(
    pressure: Pressure,
    panels: Panels,
    pushes: Floats,
    parts: Ints,
    shear: Shear,
    pivot: Floats,
    lift: float,
) -> Loads:
    """`pushes` (sites, 1 + folds) is the kinematic pressure, in these `parts` of the mask."""
    balance, density = pressure._balance, pressure.density
    frame, known = balance.frame, np.isfinite(pushes[:, 0] + shear.gaps)
    if not known.any():
        raise InputError(
            f"{option('surface')} has no samples near: check its units and its origin. "
            f"{cloud_extent(pressure.bounds)}"
        )
    areas = panels.areas * frame.scale ** (len(frame.axes) - 1)
    arms, normals = (
        _in_space(frame.to_world(panels.centres.T) - pivot),
        _in_space(panels.normals @ balance.axes),
    )

    def by_site(values: Floats) -> Floats:
        """∫ values (k, j) dA over each of the sites that are known."""
        return np.column_stack([np.bincount(panels.site_of, areas * v) for v in values.T])[known]

    extents, faces = np.bincount(panels.site_of, areas), by_site(normals)
    pushed, pulled = density * pushes[known], density * _in_space(shear.stresses[known])
    is_closed = np.linalg.norm(areas @ normals) < CLOSED * areas.sum()
    if is_closed:  # then the level must have no effect, even if some panels have no pressure
        pushed = pushed - np.average(pushed, 0, extents[known])
    force = _resultant(-pushed.T @ faces, np.tensordot(extents[known], pulled, 1))
    turned = np.cross(by_site(arms)[:, None], pulled).sum(axis=0)
    moment = _resultant(-pushed.T @ by_site(np.cross(arms, normals)), turned)
    supported = float(extents[known].sum() / areas.sum())
    texts = _doubts(pressure, panels, extents * known / areas.sum())
    texts += _doubts_of_levels(pressure, faces, parts[known], bool(is_closed))
    texts += shear.doubts(extents * known)
    distances = shear.gaps_in_wall_units
    by_sites = [
        *(density * a for a in (pushes[:, 0], np.linalg.norm(pushes[:, 1:], axis=1))),
        *(
            density * a
            for a in (shear.stresses[:, 0], np.linalg.norm(shear.stresses[:, 1:], axis=1))
        ),
        *(shear.friction_velocity, distances),
    ]
    vertices, cells = _mesh(panels, lift)
    return Loads(
        Resultant(*(part[: balance.components] for part in force)),
        moment,
        float(areas.sum()),
        supported,
        _median(distances[known], extents[known]),
        tuple(texts),
        frame.to_world(vertices.T),
        cells,
        *(_at_vertices(cells, areas * known[panels.site_of], a[panels.site_of]) for a in by_sites),
    )


def _doubts(pressure: Pressure, panels: Panels, shares: Floats) -> list[str]:
    """`shares` of the area are those of the sites, and 0 where they have no samples."""
    texts, sites = [], panels.sites
    if shares.sum() < 1 - NOTABLE:
        texts.append(
            f"Only {shares.sum():.0%} of the surface has samples near: the force and the moment "
            "leave out the rest."
        )
    if (unknown := shares @ ~pressure._balance.is_on_walls(panels.centres[sites].T)) > NOTABLE:
        texts.append(
            f"The fit does not know {unknown:.0%} of this surface: fit with it among the walls. "
            "There the shear is far less accurate. If it is no wall, cut it off."
        )
    if (twins := shares @ panels.is_twin[sites]) > NOTABLE:
        texts.append(
            f"{twins:.0%} of the surface has fluid on both sides: do not believe its loads. The "
            "fit is smooth across it, and the flow is not."
        )
    return texts


def _doubts_of_levels(pressure: Pressure, faces: Floats, parts: Ints, is_closed: bool) -> list[str]:
    """`faces` are ∫ n dA over the supported sites, which are in these parts of the mask."""
    sums = np.array([np.bincount(parts, face) for face in faces.T])
    is_open = np.linalg.norm(sums, axis=0) > CLOSED * np.linalg.norm(faces, axis=1).sum()
    if np.count_nonzero(is_open) > 1 and pressure._levelled < pressure.parts:
        return [
            "The surface spans parts of the mask that do not connect: do not believe its pressure "
            "force. Their levels are unrelated."
        ]
    depends = "The surface is not closed: its pressure force depends on the reference."
    return [depends] * (not is_closed and bool(is_open.any()))


def _resultant(pressure: Floats, friction: Floats) -> Resultant:
    """From (1 + folds, 3) each."""
    parts = np.array([pressure, friction, pressure + friction])
    return Resultant(*parts[:, 0], *np.linalg.norm(parts[:, 1:], axis=1))


def _in_space(vectors: Floats) -> Floats:
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])])


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def _mesh(panels: Panels, lift: float) -> tuple[Floats, Ints]:
    """The two sides of a sheet are moved apart a little, so that each has its own vertices."""
    corners = panels.corners + lift * (panels.is_twin[:, None] * panels.normals)[:, None]
    points = corners.reshape(-1, corners.shape[2])
    first, numbers = distinct_rows(np.round(points / WELD))
    return points[first], numbers.reshape(corners.shape[:2])


def _at_vertices(cells: Ints, weights: Floats, values: Floats) -> Floats:
    """The weighted average of the cells around each vertex, and NaN if none has weight."""
    columns = np.nan_to_num(values.reshape(len(cells), -1)).T
    total, *sums = (
        np.bincount(cells.ravel(), np.repeat(weights * column, cells.shape[1]))
        for column in (1.0, *columns)
    )
    return (np.array(sums) / np.where(total > 0, total, np.nan)).T.reshape(-1, *values.shape[1:])
