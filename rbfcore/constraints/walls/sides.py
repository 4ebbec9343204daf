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
