"""Turns a mesh of any fineness into evenly dense points."""

import numpy as np

from ..numerics import lapack
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.cells import Cells
from ..numerics.search import quick_tree

MOST_CELLS = 400_000
OFFSET = 0.137  # of a voxel: keeps its faces off round positions, where meshes have vertices
FLAT = 1e-3  # the rms distance of neighbours from their plane, over their rms extent


def scatter_on_mesh(vertices: Floats, cells: Ints, box: Floats, spacing: float) -> Floats:
    """Points on the part of the mesh in the box, about `spacing` apart.

    The first d columns of `vertices` are coordinates, and the others are interpolated.
    """
    corners, found = vertices[cells], [vertices[np.unique(cells)]]
    while 0 < len(corners) < MOST_CELLS or len(found) == 1:
        corners, _ = _bisect(corners, box, spacing)
        found.append(corners[: len(corners) // 2, 0])
    return np.concatenate(found)


def bisect_long_edges(corners: Floats, box: Floats, spacing: float, most: int) -> Floats:
    """Cells (k, j, d) whose edges in the box are within `spacing`, or about `most` more cells."""
    done, most = list[Floats](), most + len(corners)
    while len(corners) and len(corners) + sum(len(part) for part in done) < most:
        corners, short = _bisect(corners, box, spacing)
        done.append(short)
    return np.concatenate([*done, corners])


def _bisect(corners: Floats, box: Floats, spacing: float) -> tuple[Floats, Floats]:
    """The halves of the cells that are too long, and the other cells.

    The first halves come first, and start with the new corner.
    """
    places, count = corners[:, :, : box.shape[1]], corners.shape[1]
    near = ((places.max(axis=1) >= box[0]) & (places.min(axis=1) <= box[1])).all(axis=1)
    edges = np.linalg.norm(np.roll(places, -1, axis=1) - places, axis=2)
    edges *= 1 + 1e-9 * np.arange(count)  # rounding must not decide between equals
    long = near & (edges.max(axis=1) > spacing)
    # Each cell is turned so that its longest edge comes first, and cut there.
    turn = (edges[long].argmax(axis=1)[:, None] + np.arange(count)) % count
    turned = np.take_along_axis(corners[long], turn[:, :, None], axis=1)
    halves = np.concatenate([turned, turned])
    halves[: len(turned), 0] = halves[len(turned) :, 1] = turned[:, :2].mean(axis=1)
    return halves, corners[~long]


def one_per_voxel(points: Floats, spacing: float) -> Ints:
    """The rows of the first point in each voxel."""
    box = np.array(
        [points.min(axis=0, initial=0) - OFFSET * spacing, points.max(axis=0, initial=0)]
    )
    keys = Cells.over(box, spacing).keys(points.T)
    return np.sort(np.unique(keys, return_index=True)[1])


def is_locally_flat(points: Floats, neighbours: int) -> Bools:
    """Whether each of the points (m, d) lies in one plane with so many of the nearest."""
    if len(points) == 0:
        return np.zeros(0, dtype=bool)
    ranks = list(range(1, min(neighbours, len(points)) + 1))
    offsets = points[quick_tree(points).query(points, ranks)[1]]
    offsets -= offsets.mean(axis=1, keepdims=True)
    squares = lapack.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
    return squares[:, 0] <= FLAT**2 * squares[:, -1]
