"""The pressure and the friction on a body, and their force and moment.

    F = ∮ (τ - p n) dA,    M = ∮ (x - x₀) × (τ - p n) dA                                    (7)

A fit is least accurate at a wall. So where samples surround the body, the totals are from the
momentum balance in `control_volume` instead.
"""

from dataclasses import dataclass, replace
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
from .control_volume import ControlVolumes, control_volumes
from .panels import CLOSED, Panels, cut_into_panels
from .pressure import Pressure
from .shear import shear_on

LIFT = 1e-3  # of a cell's side: off the wall, so that each side of a sheet has its own pressure
NOTABLE = 0.02  # a share of the surface that is worth a warning
# The two methods disagree if they differ by more than all of these: so many standard errors, a
# share of the total, and a share of the loads summed without their signs, for totals near zero.
DISAGREE_ERRORS, DISAGREE_SHARE, DISAGREE_GROSS = 3.0, 0.03, 0.01
ROUNDING = 1e-6  # of the pressure's level: a load that small is rounding error
BALANCE, INTEGRAL = "momentum balance", "surface integral"


class Resultant(NamedTuple):
    """A force or a moment. `pressure` and `friction` are integrals over the surface.

    `total` is their sum, unless it is from a momentum balance: see `Loads.method`.
    """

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
    `method` says how the totals of `force` and `moment` were found: by a "momentum balance" of the
    fluid around the body, or by the "surface integral". `surface_force` and `surface_moment` always
    have the latter.
    """

    force: Resultant  # (c,) each
    moment: Resultant  # (3,) each
    area: float
    supported: float  # the share of the area that has samples near, and alone counts in (7)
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
    method: str
    surface_force: Resultant
    surface_moment: Resultant
    span: float | None  # that was summed, of a body that sticks out of a volume on both sides

    def __repr__(self) -> str:
        return f"<Loads: a force of {format_point(self.force.total)}, by the {self.method}>"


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
    about `origin`, 0 by default. If the surface is closed and samples surround it, the total force
    and moment are from a momentum balance, which is far more accurate than the surface integral.
    """
    if not isinstance(pressure, Pressure):
        raise InputError(f"pressure is {pressure!r:.60}: give the result of mean_pressure.")
    balance, dimension = pressure._balance, pressure.bounds.shape[1]
    pivot = as_floats(np.zeros(dimension) if origin is None else origin, "origin")
    if pivot.shape != (dimension,) or not np.isfinite(pivot).all():
        raise InputError(f"{option('origin')} is {origin!r}: give {dimension} finite numbers.")
    with Team(balance.mean._workers, comm, progress) as team:
        network = pressure._blend.network
        side = float(np.median(network.tree.sides))
        with team.stage(0, 0.15, "Cutting the surface into panels"):
            panels = cut_into_panels(surface, balance, side)
            volumes = control_volumes(balance, network, panels, side, team)
        with team.stage(0.15, 0.55, "Finding the wall shear"):
            reason = volumes if isinstance(volumes, str) else ""
            loads = _integrated(pressure, panels, pivot, LIFT * side, reason, team)
        if isinstance(volumes, ControlVolumes):
            with team.stage(0.55, 1, "Balancing the momentum around the body"):
                loads = _balanced(loads, pressure, volumes, pivot, team)
    team.announce(loads.warnings)
    return loads


def _integrated(
    pressure: Pressure, panels: Panels, pivot: Floats, lift: float, reason: str, team: Team
) -> Loads:
    """The loads by (7). `reason` says why a closed body has no momentum balance, or is empty."""
    balance, density, frame = pressure._balance, pressure.density, pressure._balance.frame
    feet, normals = panels.centres[panels.sites].T, panels.normals[panels.sites].T
    shear = shear_on(pressure, feet, normals, team)
    at = pressure._blend.pairs(feet + lift * normals)
    pushes = density * np.column_stack([at.value(pressure._nodal)[:, 0], at.noise(pressure._nodal)])
    pulls, known = density * shear.stresses, np.isfinite(pushes[:, 0] + shear.gaps)
    areas, span = panels.among_samples(known[panels.site_of], balance.mean._solution.support)
    if not areas.any():
        raise InputError(
            f"{option('surface')} has no samples near: check its units and its origin. "
            f"{cloud_extent(pressure.bounds)}"
        )
    unit, span = frame.scale ** (len(frame.axes) - 1), span and span * frame.scale
    areas, whole = unit * areas, unit * float(panels.areas.sum())
    arms = _in_space(frame.to_world(panels.centres.T) - pivot)
    normals = _in_space(panels.normals @ balance.axes)

    def by_site(values: Floats) -> Floats:
        """∫ values (k, j) dA over each of the sites that are known."""
        return np.column_stack([np.bincount(panels.site_of, areas * v) for v in values.T])[known]

    extents, faces = np.bincount(panels.site_of, areas), by_site(normals)
    pushed, pulled = pushes[known], _in_space(pulls[known])
    is_level_free = np.linalg.norm(panels.areas @ normals) < CLOSED * panels.areas.sum()
    if is_level_free:  # then the level must have no effect, even if some panels have no pressure
        pushed = pushed - np.average(pushed, 0, extents[known])
    force = _resultant(-pushed.T @ faces, np.tensordot(extents[known], pulled, 1))
    force = Resultant(*(part[: balance.components] for part in force))
    turned = np.cross(by_site(arms)[:, None], pulled).sum(axis=0)
    moment = _resultant(-pushed.T @ by_site(np.cross(arms, normals)), turned)
    texts = _doubts(pressure, panels, extents / whole, span)
    if reason:
        texts.append(
            f"{reason}: its loads are the surface integral. That is less accurate than a momentum "
            "balance, and often off by many standard errors."
        )
    texts += _doubts_of_levels(pressure, faces, at.parts[known], bool(is_level_free))
    vertices, cells = _mesh(panels, lift)

    def at_vertices(values: Floats) -> Floats:
        return _at_vertices(cells, panels.areas * known[panels.site_of], values[panels.site_of])

    return Loads(
        force=force,
        moment=moment,
        area=whole,
        supported=float(extents.sum() / whole),
        nearest_samples=_median(shear.gaps_in_wall_units[known], extents[known]),
        warnings=(*texts, *shear.doubts(extents)),
        vertices=frame.to_world(vertices.T),
        cells=cells,
        pressure=at_vertices(pushes[:, 0]),
        pressure_error=at_vertices(np.linalg.norm(pushes[:, 1:], axis=1)),
        shear=at_vertices(pulls[:, 0]),
        shear_error=at_vertices(np.linalg.norm(pulls[:, 1:], axis=1)),
        friction_velocity=at_vertices(shear.friction_velocity),
        sample_distance=at_vertices(shear.gaps_in_wall_units),
        method=INTEGRAL,
        surface_force=force,
        surface_moment=moment,
        span=span,
    )


def _balanced(
    loads: Loads, pressure: Pressure, volumes: ControlVolumes, pivot: Floats, team: Team
) -> Loads:
    """With the totals of (8).

    In a fit without bias, the inner and the outer control volumes differ from their average only by
    noise. What that leaves unexplained is added to the standard error.
    """

    def with_total(resultant: Resultant, halves: Floats) -> Resultant:
        total = halves.mean(axis=0)
        drift = halves[0] - total
        bias = np.maximum(drift[0] ** 2 - (drift[1:] ** 2).sum(axis=0), 0)
        error = np.sqrt((total[1:] ** 2).sum(axis=0) + bias)
        return resultant._replace(total=total[0], total_error=error)

    forces, weighted = volumes.loads(pressure._balance, pivot, team)
    moments = np.cross(np.eye(len(pivot), 3)[:, None, None], _in_space(weighted)).sum(axis=0)
    force = with_total(loads.force, pressure.density * forces)
    moment = with_total(loads.moment, pressure.density * moments)
    if pressure.is_planar:  # about an axis in the plane, (8) lacks the flux across the plane
        normal, own = np.cross(*_in_space(pressure._balance.axes)), loads.surface_moment
        total = own.total + normal * (normal @ (moment.total - own.total))
        variances = normal**2 * moment.total_error**2 + (1 - normal**2) * own.total_error**2
        moment = moment._replace(total=total, total_error=np.sqrt(variances))
    loads = replace(loads, force=force, moment=moment, method=BALANCE)
    return replace(loads, warnings=loads.warnings + _disagreement(loads, pivot))


def _disagreement(loads: Loads, pivot: Floats) -> tuple[str, ...]:
    """A warning, if the momentum balance and the surface integral differ notably."""
    sizes = np.abs(loads.pressure - np.nanmean(loads.pressure)) + ROUNDING * np.abs(loads.pressure)
    gross = loads.area * np.nanmean(sizes + np.linalg.norm(loads.shear, axis=1))
    arm, norm = np.linalg.norm(loads.vertices - pivot, axis=1).mean(), np.linalg.norm
    for name, found, own, size in (
        ("force", loads.force, loads.surface_force, gross),
        ("moment", loads.moment, loads.surface_moment, gross * arm),
    ):
        least = max(DISAGREE_SHARE * norm(found.total), DISAGREE_GROSS * size)
        errors = DISAGREE_ERRORS * np.hypot(found.total_error, own.total_error)
        if (np.abs(found.total - own.total) > np.maximum(errors, least)).any():
            return (
                f"The surface integral disagrees on the {name}: distrust the body's pressure and "
                "shear. The totals are from the momentum balance, which keeps away from it.",
            )
    return ()


def _doubts(pressure: Pressure, panels: Panels, shares: Floats, span: float | None) -> list[str]:
    """`shares` of the area are those of the sites, and 0 where they have no samples."""
    texts, sites = [], panels.sites
    if shares.sum() < 1 - NOTABLE:
        texts.append(
            f"Only {shares.sum():.0%} of the surface has samples near: the surface integral leaves "
            "out the rest."
        )
        if span:
            texts[-1] += f" It covers a span of {span:.4g}, in the unit of the positions."
    shares = shares / shares.sum()
    if (unknown := shares @ ~pressure._balance.is_on_walls(panels.centres[sites].T)) > NOTABLE:
        texts.append(
            f"The fit does not know {unknown:.0%} of this surface: fit with it among the walls. "
            "There the shear is far less accurate. If it is no wall, cut it off."
        )
    if (twins := shares @ panels.is_twin[sites]) > NOTABLE:
        texts.append(
            f"{twins:.0%} of the surface has fluid on both sides: distrust its pressure and shear. "
            "The fit is smooth across it, and the flow is not."
        )
    return texts


def _doubts_of_levels(
    pressure: Pressure, faces: Floats, parts: Ints, is_level_free: bool
) -> list[str]:
    """`faces` are ∫ n dA over the supported sites, which are in these parts of the mask."""
    sums = np.array([np.bincount(parts, face) for face in faces.T])
    is_open = np.linalg.norm(sums, axis=0) > CLOSED * np.linalg.norm(faces, axis=1).sum()
    if np.count_nonzero(is_open) > 1 and pressure._levelled < pressure.parts:
        return [
            "The surface spans parts of the mask that do not connect: do not believe its pressure "
            "force. Their levels are unrelated."
        ]
    if is_level_free or not is_open.any():
        return []
    return [
        "The surface is not closed: its pressure force depends on the reference. Its loads are the "
        "surface integral, as a momentum balance needs a closed body."
    ]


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
