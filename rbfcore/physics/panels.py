"""A body's surface, cut into flat panels that face the fluid. In local coordinates."""

from dataclasses import dataclass

import numpy as np

from ..constraints.kinds import Wall
from ..constraints.surfaces import bisect_long_edges
from ..constraints.walls.facets import WELD, distinct_rows, voxels_of
from ..constraints.walls.wetting import wall_geometry
from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from .momentum import Balance
from .reach import probe

MOST_SITES = 8000  # at which the loads are evaluated, about
MOST_PANELS = 400_000  # that cutting may add
NORMAL_STEP = 0.25  # panels share a site only if their normals agree to about this


@dataclass(frozen=True)
class Panels:
    corners: Floats  # (k, d, d)
    normals: Floats  # (k, d)
    areas: Floats
    is_twin: Bools  # (k,): one of the two sides of a sheet with fluid on both
    sites: Ints  # the panels at whose centres the loads are evaluated
    site_of: Ints  # (k,)

    @property
    def centres(self) -> Floats:
        return self.corners.mean(axis=1)


def cut_into_panels(wall: Wall, balance: Balance, side: float) -> Panels:
    """With edges of at most `side` among the samples, unless that makes too many."""
    support = balance.mean._solution.support
    corners = _cells_of(wall, balance)
    box = support.box + 2 * side * np.array([[-1], [1]])
    corners = bisect_long_edges(corners, box, side, MOST_PANELS)
    corners = corners[_areas(corners) > WELD ** (corners.shape[1] - 1)]
    normals = _normals(corners)
    sites, site_of = _share_sites(corners.mean(axis=1), normals, side)
    # The same for all of a site's panels, whichever way they are wound.
    normals *= np.where(np.einsum("kd,kd->k", normals, normals[sites][site_of]) < 0, -1, 1)[:, None]
    wet = _wet_sides(balance, corners[sites].mean(axis=1).T, normals[sites].T)
    sides, rows = np.nonzero(wet[:, site_of])
    _, firsts, numbers = np.unique(
        2 * site_of[rows] + sides, return_index=True, return_inverse=True
    )
    is_site = sites[site_of[rows]] == rows
    firsts[numbers[is_site]] = np.flatnonzero(is_site)
    facing = normals[rows] * (1 - 2 * sides)[:, None]
    corners = corners[rows]
    backwards = np.einsum("kd,kd->k", _normals(corners), facing) < 0
    corners[backwards] = corners[backwards, ::-1]
    return Panels(
        corners, facing, _areas(corners), (wet[0] & wet[1])[site_of[rows]], firsts, numbers
    )


def _cells_of(wall: Wall, balance: Balance) -> Floats:
    if not isinstance(wall, Wall) or wall.points.shape[1] != len(balance.frame.origin):
        raise InputError(
            f"The surface is {wall!r:.60}: give a Wall.from_mesh(vertices, cells), with as many "
            "coordinates as the samples."
        )
    vertices, cells, _ = wall_geometry([wall], balance.frame)
    if len(cells) == 0:
        kind = "triangles" if len(balance.frame.axes) == 3 else "segments"
        raise InputError(f"The surface has no area: give one that is made of {kind}.")
    return vertices[cells]


def _perpendiculars(corners: Floats) -> Floats:
    """(k, d): normals as long as the areas."""
    edges = corners[:, 1:] - corners[:, :1]
    return (
        edges[:, 0, ::-1] * [1, -1] if edges.shape[1] == 1 else np.cross(*edges.swapaxes(0, 1)) / 2
    )


def _areas(corners: Floats) -> Floats:
    return np.linalg.norm(_perpendiculars(corners), axis=1)


def _normals(corners: Floats) -> Floats:
    return _perpendiculars(corners) / _areas(corners)[:, None]


def _share_sites(centres: Floats, normals: Floats, side: float) -> tuple[Ints, Ints]:
    """In a mesh far finer than the fit, the most central panel of a flat piece speaks for it."""
    sites = site_of = np.arange(len(centres))
    size = side / 4
    oblique = (
        normals * np.where(normals @ [0.83, 0.47, 0.29][: normals.shape[1]] < 0, -1, 1)[:, None]
    )
    while len(sites) > MOST_SITES and size < 4 * side:
        voxels, offsets = voxels_of(centres, size)
        # By their height too, which parts the two skins of a thin body.
        heights = voxels_of(np.einsum("kd,kd->k", offsets, oblique), size / 2)[0]
        site_of = distinct_rows(
            np.column_stack([voxels, voxels_of(oblique, NORMAL_STEP)[0], heights])
        )[1]
        middles = (
            np.column_stack([np.bincount(site_of, x) for x in centres.T])
            / np.bincount(site_of)[:, None]
        )
        order = np.argsort(np.linalg.norm(centres - middles[site_of], axis=1), kind="stable")
        sites, size = order[np.unique(site_of[order], return_index=True)[1]], 1.3 * size
    return sites, site_of


def _wet_sides(balance: Balance, feet: Floats, normals: Floats) -> Bools:
    """(2, m): along the normals and against them. Where neither has samples, the first counts."""
    covered = np.array([probe(balance, feet, sign * normals) for sign in (1, -1)])
    wet = np.asarray(covered.any(axis=1))
    # The mask reaches a little into a body that the fit was not told of, so the samples decide.
    unknown = np.flatnonzero(wet.all(axis=0) & ~balance.is_on_walls(feet))
    support = balance.mean._solution.support
    near = support.centres[support.nearest_balls(feet[:, unknown].T, 16)] - feet.T[unknown, None]
    wet[0, unknown] = np.einsum("mkd,dm->m", near, normals[:, unknown]) > 0
    wet[1, unknown] = ~wet[0, unknown]
    both = np.flatnonzero(wet.all(axis=0) & ~covered[:, 0].all(axis=0))
    wet[:, both] = np.arange(2)[:, None] == covered[:, :, both].argmax(axis=1).argmin(axis=0)
    wet[0] |= ~wet[1]
    return wet
