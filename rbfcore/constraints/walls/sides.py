"""The wet and the dry sides of the walls, as `wetting` finds them."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...numerics.arrays import Bools, Floats, Ints
from .facets import Facets, distinct_rows, voxels_of

SIGNS = np.array([1.0, -1.0])  # side 0 is where the normal points
CLEAR = 0.98  # no wall enters this share of a ball's radius, less the skin
HOLE = 10  # in skins: the widest gap that thinning a fine mesh leaves between its facets


@dataclass(frozen=True)
class Sides(Facets):
    """Marks that are close together and in one plane share a site. In local coordinates."""

    site_of: Ints  # (m,): for each mark
    sites: Floats  # (s, d)
    normals: Floats  # (s, d)
    skins: Floats  # (s,): a place this close is on the wall
    depths: Floats  # (s,): no sample covers a place this far through the wall
    radii: Floats  # (s, 2): of the medial balls
    dry: Bools  # (s, 2)

    def hides(self, x: Floats) -> Bools:
        """Which places x (n, d) are behind a wall."""
        hidden = np.zeros(len(x), dtype=bool)
        if not self.dry.any():
            return hidden
        # Most places are well inside a ball of a site near by, and any such ball settles it.
        site = self._sites_near(x)
        rows = np.flatnonzero(site < len(self.sites))
        site, offsets = site[rows], x[rows] - self.sites[site[rows]]
        height = np.einsum("nd,nd->n", offsets, self.normals[site])
        side = (height < 0).astype(np.intp)
        radius, height = self.radii[site, side], np.abs(height)
        to_centre = np.einsum("nd,nd->n", offsets, offsets) - 2 * radius * height + radius**2
        settled = to_centre < np.maximum(CLEAR * radius - 2 * self.skins[site], 0) ** 2
        hidden[rows] = self.dry[site, side] & (height < self.depths[site])
        hidden[rows[~settled]] = self._is_on_dry_side(x[rows[~settled]])
        return hidden

    def clearances(self, x: Floats, limits: Floats) -> Floats:
        """How far places x (n, d) are from the walls. Over the limits, it may be infinite."""
        slack = self._holes.max() + self.depths.max()  # no point of a wall is further from a mark
        nearest = self._tree.query(
            x, eps=1, distance_upper_bound=2 * (limits.max(initial=0) + slack)
        )[0]
        rows, result = np.flatnonzero(nearest < 2 * (limits + slack)), np.full(len(x), np.inf)
        marks, offsets = self.near(x[rows])
        beside = np.maximum(np.linalg.norm(offsets[:, :, :2], axis=2) - self._holes[marks], 0)
        result[rows] = np.hypot(beside, offsets[:, :, 2]).min(axis=1)
        return result

    def lets_pass(
        self, start: tuple[Floats, Floats], end: tuple[Floats, Floats], margins: Floats
    ) -> Bools:
        """Which segments keep about their margins from the walls. An end is places and clearances.

        One whose ends' clearances add up to its length is free, and any other is halved.
        """
        (a, at_a), (b, at_b) = start, end
        rows, free = np.arange(len(a)), np.ones(len(a), dtype=bool)
        while True:
            lengths = np.linalg.norm(b - a, axis=1)
            free[rows[np.minimum(at_a, at_b) < margins[rows]]] = False
            open_ = free[rows] & (at_a + at_b <= lengths + margins[rows])
            rows, a, b, at_a, at_b = (array[open_] for array in (rows, a, b, at_a, at_b))
            if len(rows) == 0:
                return free
            middles = (a + b) / 2
            at_middles = self.clearances(middles, lengths[open_])
            rows, a, b = np.tile(rows, 2), np.vstack([a, middles]), np.vstack([middles, b])
            at_a, at_b = np.append(at_a, at_middles), np.append(at_middles, at_b)

    def tangent_planes(self, x: Floats) -> tuple[Floats, Floats]:
        """The walls' closest points to x (n, d), and directions from there into x's fluid.

        A place just behind a wall, as a point of a finer mesh can be, counts to the wet side.
        """
        marks, offsets = (found[:, 0] for found in self.near(x))
        axes, sites = self.axes[self.owners[marks]], self.site_of[marks]
        is_over = np.linalg.norm(offsets[:, :2], axis=1) <= self._holes[marks]
        offsets[is_over, :2] = 0
        away = np.einsum("na,nad->nd", offsets, axes)
        normals = np.where(is_over[:, None], axes[:, 2] * np.where(offsets[:, 2:] < 0, -1, 1), away)
        sides = (np.einsum("nd,nd->n", normals, self.normals[sites]) < 0).astype(np.intp)
        turned = is_over & self.dry[sites, sides] & ~self.dry[sites, 1 - sides]
        return x - away, np.where(turned[:, None], -normals, normals)

    @functools.cached_property
    def _holes(self) -> Floats:
        """How far the wall goes on beside each mark's facet, or its bare point."""
        holes = HOLE * self.skins[self.site_of]
        bare = np.flatnonzero(self.shapes[self.owners, 0] == 0)
        ring = min(2 * self.marks.shape[1] - 1, len(self.marks))
        holes[bare] = 0.8 * self._tree.query(self.marks[bare], [ring])[0][:, 0]
        return holes

    def _sites_near(self, x: Floats) -> Ints:
        """Or len(sites), far from them all. Places in one small cell share a search."""
        size = np.median(self.depths) / 3
        cells, offsets = voxels_of(x, size)
        first, inverse = distinct_rows(cells)
        centres, limit = (x - offsets)[first], 1.5 * self.depths.max()
        return self._site_tree.query(centres, distance_upper_bound=limit)[1][inverse]

    def _is_on_dry_side(self, x: Floats) -> Bools:
        """Of the closest facet. The arrays (n, j) are for the marks near x, with its own first."""
        marks, offsets = self.near(x)
        normals, heights = self.axes[self.owners[marks], 2], offsets[:, :, 2]
        sites, height = self.site_of[marks], np.abs(heights[:, 0])
        site_normals, skins = self.normals[sites], self.skins[sites]
        sides = (heights * np.einsum("njd,njd->nj", normals, site_normals) < 0).astype(np.intp)
        radii, dry = self.radii[sites, sides], self.dry[sites, sides]
        touching: Bools = np.all(np.abs(offsets) <= skins[:, :, None] * [HOLE, HOLE, 1], axis=2)
        behind = (skins[:, 0] < height) & (height < self.depths[sites[:, 0]])
        # Off a sharp edge, a facet's plane tells nothing. So x must be in a dry ball of that
        # plane, once the ball is moved to touch the closest point.
        level = np.abs(np.abs(heights) - height[:, None]) < skins
        in_ball = (offsets[:, 0] ** 2).sum(axis=1) < 2 * height * (radii * dry * level).max(axis=1)
        hidden = behind & in_ball & ~touching.any(axis=1)
        # Where walls cross, as under a body on a floor, a ball may be beyond the other wall.
        # The first ball that no facet beside x parts from it decides.
        to_centres = self.sites[sites] + (SIGNS[sides] * radii)[:, :, None] * site_normals
        to_centres -= x[:, None]
        beside = (heights * (offsets[:, :, 0] == 0) * (offsets[:, :, 1] == 0))[hidden, None]
        rises = to_centres[hidden] @ normals[hidden].swapaxes(1, 2)
        seen = level[hidden] & (beside * (beside + rises) >= 0).all(axis=2)
        hidden[hidden] = (seen & dry[hidden])[np.arange(len(seen)), seen.argmax(axis=1)]
        return hidden

    @functools.cached_property
    def _site_tree(self) -> cKDTree:
        return cKDTree(self.sites, leafsize=32)
