"""A body's surface, cut into flat panels that face the fluid. In local coordinates."""

from dataclasses import dataclass

import numpy as np

from ..cloud.mask.support import Support
from ..constraints.kinds import Wall
from ..constraints.surfaces import bisect_long_edges
from ..constraints.walls.facets import WELD, distinct_rows, voxels_of
from ..constraints.walls.wetting import wall_geometry
from ..errors import InputError
from ..numerics import lapack
from ..numerics.arrays import Bools, Floats, Ints
from .facing import face_the_samples, perpendiculars, wet_sides
from .momentum import Balance

MOST_SITES = 8000  # at which the loads are evaluated, about
MOST_PANELS = 400_000  # that cutting may add
NORMAL_STEP = 0.25  # panels share a site only if their normals agree to about this
CLOSED = 1e-5  # a sum over a closed surface, over that of its terms' sizes, in single precision
CROSSING = 0.7  # a panel crosses a plane if the cosine between their normals is under this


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

    @property
    def is_closed(self) -> bool:
        """By the divergence theorem, ∮ n dA is 0 and ∮ x nᵀ dA is the volume times I."""
        faces, arms = self.areas[:, None] * self.normals, self.centres - self.centres.mean(axis=0)
        tensor, total = arms.T @ faces, self.areas.sum()
        tensor -= np.trace(tensor) / len(tensor) * np.eye(len(tensor))
        leaks = np.linalg.norm(faces.sum(axis=0)), np.linalg.norm(tensor) / np.ptp(self.corners)
        return bool(max(leaks) < CLOSED * total)

    def among_samples(self, is_known: Bools, support: Support) -> tuple[Floats, float | None]:
        """The area of each panel that counts in the loads, and their span if they have one.

        The mask reaches beyond the samples. So a surface that leaves it is cut at the last of them,
        along each axis and across the cloud's thinnest direction. If it leaves a volume on two
        opposite sides, the span is the extent of what lies between.
        """
        areas, spans = self.areas * is_known, []
        if is_known.all():
            return areas, None
        samples = support.centres[support.covers(support.centres.T)].astype(float)
        thinnest, shares = lapack.eigh(np.cov(samples.T))[1][:, 0], np.ones(len(areas))
        for direction in (*np.eye(len(thinnest)), thinnest):
            low, high = np.quantile(samples @ direction, [0, 1])
            crosses = np.abs(self.normals @ direction) < CROSSING
            heights = self.corners[crosses] @ direction
            inside = _positive_share(heights - low) + _positive_share(high - heights) - 1
            shares[crosses] = np.minimum(shares[crosses], inside.clip(0))
            counted = heights[is_known[crosses]]
            if len(counted) and counted.min() < low and counted.max() > high:
                spans.append(float(high - low))
        return areas * shares, min(spans) if spans and len(thinnest) == 3 else None


def cut_into_panels(wall: Wall, balance: Balance, side: float) -> Panels:
    """With edges of at most `side` among the samples, unless that makes too many."""
    support = balance.mean._solution.support
    vertices, cells = _mesh_of(wall, balance)
    normals, is_decided = face_the_samples(vertices, cells, support)
    numbered = np.dstack([vertices[cells], np.indices(cells.shape)[0]])
    box = support.box + 2 * side * np.array([[-1], [1]])
    numbered = bisect_long_edges(numbered, box, side, MOST_PANELS)
    corners, owners = numbered[:, :, :-1], numbered[:, 0, -1].astype(np.int64)
    normals, is_decided = normals[owners], is_decided[owners]
    sites, site_of = _share_sites(corners.mean(axis=1), normals, is_decided, side)
    wet, doubtful = np.outer([True, False], np.ones(len(sites), bool)), ~is_decided[sites]
    rows = sites[doubtful]
    wet[:, doubtful] = wet_sides(balance, corners[rows].mean(axis=1).T, normals[rows].T)
    sides, rows = np.nonzero(wet[:, site_of])
    numbers = np.unique(2 * site_of[rows] + sides, return_inverse=True)[1]
    own_sites = np.flatnonzero(sites[site_of[rows]] == rows)
    corners, facing = corners[rows], normals[rows] * (1 - 2 * sides)[:, None]
    areas = np.einsum("kd,kd->k", perpendiculars(corners), facing)
    corners[areas < 0] = corners[areas < 0, ::-1]
    is_twin = (wet[0] & wet[1])[site_of[rows]]
    return Panels(
        corners, facing, np.abs(areas), is_twin, own_sites[np.argsort(numbers[own_sites])], numbers
    )


def _mesh_of(wall: Wall, balance: Balance) -> tuple[Floats, Ints]:
    """Welded, and without the cells of no area."""
    if not isinstance(wall, Wall) or wall.points.shape[1] != len(balance.frame.origin):
        raise InputError(
            f"The surface is {wall!r:.60}: give a Wall.from_mesh(vertices, cells), with as many "
            "coordinates as the samples."
        )
    vertices, cells, _ = wall_geometry([wall], balance.frame)
    if cells.shape[1] == 3:
        corners = vertices[cells]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        cells = cells[np.linalg.norm(perpendiculars(corners), axis=1) > WELD * longest]
    if len(cells) == 0:
        kind = "triangles" if len(balance.frame.axes) == 3 else "segments"
        raise InputError(f"The surface has no area: give one that is made of {kind}.")
    return vertices, cells


def _share_sites(centres: Floats, normals: Floats, kinds: Bools, side: float) -> tuple[Ints, Ints]:
    """In a mesh far finer than the fit, the most central panel of a flat piece speaks for it."""
    sites = site_of = np.arange(len(centres))
    size, directions = side / 4, voxels_of(normals, NORMAL_STEP)[0]
    while len(sites) > MOST_SITES and size < 4 * side:
        site_of = distinct_rows(np.column_stack([voxels_of(centres, size)[0], directions, kinds]))[
            1
        ]
        middles = np.array([np.bincount(site_of, x) for x in centres.T]) / np.bincount(site_of)
        order = np.argsort(np.linalg.norm(centres - middles.T[site_of], axis=1), kind="stable")
        sites, size = order[np.unique(site_of[order], return_index=True)[1]], 1.3 * size
    return sites, site_of


def _positive_share(heights: Floats) -> Floats:
    """Of each cell, from the heights (k, d) of its corners. It is approximate for a triangle."""
    return heights.clip(0).sum(axis=1) / np.maximum(np.abs(heights).sum(axis=1), 1e-300)
