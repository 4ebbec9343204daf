"""Walls as geometry: flat facets, and the nearest of them to a place. Winding is never used."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...numerics import lapack
from ...numerics.arrays import Floats, Ints
from ..surfaces import OFFSET, one_per_voxel

WELD = 1e-7  # vertices this close, relative to the cloud, are one: about the precision of an STL
MOST_MARKS = 500_000  # beyond one for each facet; this bounds the memory for meshes of slivers
CANDIDATES = 8  # marks whose facets are measured: enough for both skins of a thin body
# The search for marks may be this much off. An exact one visits a whole sphere from its centre.
SLACK = 0.1
NORMAL_NEIGHBOURS = {2: 5, 3: 12}  # the bare points that give a normal: about two rings of them
FLATNESS = 0.5  # their variance across the wall, over the least along it, may be this at most


@dataclass(frozen=True)
class Facets:
    """Triangles with the corners (0, 0), (a, 0) and (b, c), each in axes of its own.

    A segment has c = 0, and a bare point a = 0 too. Marks are points spread over the facets,
    so that a k-d tree can find facets of any size and shape.
    """

    origins: Floats  # (k, d)
    axes: Floats  # (k, 3, d): two tangents, which are zero where d has no room, and the normal
    shapes: Floats  # (k, 3): a, b, c
    marks: Floats  # (m, d)
    owners: Ints  # (m,): the facet of each mark

    def near(self, x: Floats) -> tuple[Ints, Floats]:
        """Marks (n, j) near x (n, d), and the offsets (n, j, 3) of x from their facets.

        An offset is from the facet's closest point, in its axes. The closest facet comes first.
        """
        ranks = list(range(1, min(CANDIDATES, len(self.marks)) + 1))
        marks = self._tree.query(x, ranks, eps=SLACK)[1]
        own = self.owners[marks]
        u, v, height = np.einsum("njad,njd->anj", self.axes[own], x[:, None] - self.origins[own])
        du, dv = _off_triangle(u, v, *np.moveaxis(self.shapes[own], -1, 0))
        # Of facets that share the closest point, the one that faces x tells its side.
        order = np.argsort(du**2 + dv**2 + (1 - 1e-6) * height**2, axis=1, kind="stable")
        rows = np.arange(len(x))[:, None]
        return marks[rows, order], np.stack([du, dv, height], axis=-1)[rows, order]

    def select(self, marks: Ints) -> "Facets":
        """With only these marks, and the facets that they lie on."""
        kept, owners = np.unique(self.owners[marks], return_inverse=True)
        parts = self.origins[kept], self.axes[kept], self.shapes[kept]
        return Facets(*parts, self.marks[marks], owners)

    @functools.cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.marks, leafsize=32)


def weld(corners: Floats) -> tuple[Floats, Ints]:
    """Vertices and cells from corners (k, j, d), sorted, without repeated or collapsed cells."""
    points = corners.reshape(-1, corners.shape[2])
    first, numbers = distinct_rows(np.round(points / WELD))
    cells = np.sort(numbers.reshape(corners.shape[:2]), axis=1)
    cells = cells[(np.diff(cells, axis=1) > 0).all(axis=1)]
    return points[first], cells[distinct_rows(cells)[0]]


def open_edges(cells: Ints) -> Ints:
    """The edges of sorted triangles, or the ends of segments, that an odd number of them share."""
    subsets = itertools.combinations(range(cells.shape[1]), cells.shape[1] - 1)
    edges = np.concatenate([cells[:, subset] for subset in subsets])
    first, numbers = distinct_rows(edges)
    return edges[first[np.bincount(numbers) % 2 == 1]]


def distinct_rows(table: Floats) -> tuple[Ints, Ints]:
    """The index and the inverse of `np.unique(table, axis=0)`, which is several times slower."""
    order = np.lexsort(table.T[::-1])
    new = np.ones(len(table), dtype=bool)
    new[1:] = (table[order[1:]] != table[order[:-1]]).any(axis=1)
    inverse = np.empty(len(table), dtype=np.intp)
    inverse[order] = np.cumsum(new) - 1
    return order[new], inverse


def voxels_of(points: Floats, size: float) -> tuple[Floats, Floats]:
    """Their numbers, and the offsets from their centres. Their faces avoid round positions."""
    numbers = np.round(points / size + OFFSET)
    return numbers, points - (numbers - OFFSET) * size


def facets_of_cells(corners: Floats) -> tuple[Floats, Floats, Floats]:
    """Origins, axes and shapes for corners (k, d, d) in 2D or 3D, without those of no area."""
    dimension = corners.shape[2]
    lengths = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)
    lengths *= 1 + 1e-9 * np.arange(dimension)  # rounding must not decide between equals
    # With the longest edge first, the third corner stands over it.
    turn = (lengths.argmax(axis=1)[:, None] + np.arange(dimension)) % dimension
    corners = np.take_along_axis(corners, turn[:, :, None], axis=1)
    base, side = corners[:, 1] - corners[:, 0], corners[:, -1] - corners[:, 0]
    a = np.linalg.norm(base, axis=1)
    along = base / a[:, None]
    b = np.einsum("kd,kd->k", side, along)
    if dimension == 2:
        axes = np.stack([along, 0 * along, along[:, ::-1] * [1, -1]], axis=1)
        return corners[:, 0], axes, np.column_stack([a, b, 0 * a])
    up = side - b[:, None] * along
    c = np.linalg.norm(up, axis=1)
    up /= np.maximum(c, WELD)[:, None]
    axes = np.stack([along, up, np.cross(along, up)], axis=1)
    return corners[c > WELD, 0], axes[c > WELD], np.column_stack([a, b, c])[c > WELD]


def facets_of_points(points: Floats, spacing: float, reach: float) -> tuple[Floats, Floats, Floats]:
    """Origins, axes and roughness of the bare points whose neighbours within `reach` are flat.

    The axes are the principal components of those neighbours. The roughness is how far the wall
    may be from the tangent plane: their range about a paraboloid, and half of its sag.
    """
    dimension = points.shape[1]
    points = points[distinct_rows(np.round(points / WELD))[0]]
    if dimension == 1:
        return points, np.tile([[0.0], [0.0], [1.0]], (len(points), 1, 1)), np.zeros(len(points))
    points = points[one_per_voxel(points, spacing)]
    distances, nearest = cKDTree(points).query(points, NORMAL_NEIGHBOURS[dimension] + 1)
    dense = distances[:, -1] < reach
    points, around = points[dense], points[nearest[dense]]
    offsets = around - around.mean(axis=1, keepdims=True)
    variances, directions = lapack.eigh(offsets.swapaxes(1, 2) @ offsets)
    # The second term refuses points on a line in 3D, whose two small variances are both noise.
    flat = variances[:, 0] + 1e-2 * variances[:, -1] < FLATNESS * variances[:, 1]
    axes = np.pad(directions.swapaxes(1, 2)[:, ::-1], [(0, 0), (3 - dimension, 0), (0, 0)])
    u, v, heights = np.einsum("kjd,kad->akj", offsets / spacing, axes)
    terms = np.stack([u**0, u, v, u * u, u * v, v * v], axis=-1)
    smooth = (terms @ (lapack.pinv(terms, 1e-6) @ heights[:, :, None]))[:, :, 0]
    roughness = spacing * (np.ptp(heights - smooth, axis=1) + np.ptp(smooth, axis=1) / 2)
    return points[flat], axes[flat], roughness[flat]


def mark(origins: Floats, axes: Floats, shapes: Floats, box: Floats, spacing: float) -> Facets:
    """Marks the facets in columns about `spacing` apart, only where they can be in the box."""
    middle = np.einsum("kad,kd->ak", axes, box.mean(axis=0) - origins)
    half = (np.abs(axes) @ (box[1] - box[0]) / 2).T
    low, high = np.maximum(middle - half, 0), middle + half
    a, b, c = shapes.T
    length, width = np.minimum(high[0], a) - low[0], np.minimum(high[1], c) - low[1]
    kept = np.flatnonzero((length >= 0) & (width >= 0) & (low[2] == 0) & (high[2] >= 0))
    while (length[kept] / spacing * (1 + width[kept] / spacing / 2)).sum() > MOST_MARKS:
        spacing *= 1.25
    columns, u = _divide(low[0, kept], np.minimum(high[0], a)[kept], spacing)
    own = kept[columns]
    rise, fall = u / np.maximum(b[own], WELD), (a[own] - u) / np.maximum((a - b)[own], WELD)
    top = c[own] * np.where(u < b[own], rise, fall)
    rows, v = _divide(low[1, own], np.minimum(high[1, own], top), spacing)
    own = own[rows]
    marks = origins[own] + u[rows, None] * axes[own, 0] + v[:, None] * axes[own, 1]
    return Facets(origins, axes, shapes, marks, own)


def _divide(start: Floats, stop: Floats, spacing: float) -> tuple[Ints, Floats]:
    """Cuts intervals into equal parts no longer than `spacing`: each part's interval and middle."""
    counts = np.where(stop >= start, (stop - start) // spacing + 1, 0).astype(np.intp)
    rows = np.repeat(np.arange(len(counts)), counts)
    steps = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows] + 0.5
    return rows, start[rows] + steps * (stop - start)[rows] / counts[rows]


def _off_triangle(u: Floats, v: Floats, a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats]:
    """(u, v) less its closest point in the triangle (0, 0), (a, 0), (b, c)."""
    du, dv = u - np.clip(u, 0, a), v
    for x, run in ((u, b), (u - a, b - a)):
        share = np.clip((x * run + v * c) / np.maximum(run**2 + c**2, WELD**2), 0, 1)
        eu, ev = x - share * run, v - share * c
        closer = eu**2 + ev**2 < du**2 + dv**2
        du, dv = np.where(closer, eu, du), np.where(closer, ev, dv)
    outside = (v <= 0) | (v * b >= u * c) | (v * (a - b) >= (a - u) * c)
    return du * outside, dv * outside
