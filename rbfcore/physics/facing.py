"""Which side of a surface faces the fluid. In local coordinates."""

import itertools

import numpy as np

from ..cloud.mask.support import Support
from ..constraints.walls.facets import distinct_rows, facets_of_cells, mark
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.search import linked_groups, quick_tree
from .momentum import Balance
from .reach import PROBES, probe

MOST_VOTERS = 30_000
MINORITY = 0.25  # of the other side's votes: fewer are noise in the positions, or ghosts


def perpendiculars(corners: Floats) -> Floats:
    """(k, d): normals as long as the cells' areas, by their winding."""
    edges = corners[:, 1:] - corners[:, :1]
    return (
        edges[:, 0, ::-1] * [1, -1] if edges.shape[1] == 1 else np.cross(*edges.swapaxes(0, 1)) / 2
    )


def face_the_samples(vertices: Floats, cells: Ints, support: Support) -> tuple[Floats, Bools]:
    """The cells' normals, and whether they are known to point to the only wet side.

    Each of the mask's balls near the surface votes for its side of the nearest cell, and a
    connected sheet decides as a whole. So the inside of the thinnest body stays dry.
    """
    signs, sheets = _wind_alike(cells)
    normals = signs[:, None] * perpendiculars(vertices[cells])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    reach = PROBES[-1] * support.typical_radius
    box = support.box + [[-reach], [reach]]
    facets = mark(*facets_of_cells(vertices[cells]), box, support.typical_radius / 2)
    votes = np.zeros((sheets.max() + 1, 2))
    if len(facets.marks):
        distances = quick_tree(facets.marks).query(
            support.centres, eps=1, distance_upper_bound=reach
        )[0]
        voters = support.centres[np.isfinite(distances)]
        marks, offsets = (a[:, 0] for a in facets.near(voters[:: len(voters) // MOST_VOTERS + 1]))
        nearest = facets.owners[marks]
        heights = offsets[:, 2] * np.einsum("kd,kd->k", facets.axes[nearest, 2], normals[nearest])
        # Beside a sharp edge, a cell's plane tells nothing.
        over = np.linalg.norm(offsets[:, :2], axis=1) < 0.1 * np.abs(heights)
        np.add.at(votes, (sheets[nearest[over]], (heights[over] < 0).astype(np.intp)), 1)
    is_decided = votes.min(axis=1) < MINORITY * votes.max(axis=1)
    return normals * np.where(votes[sheets, :1] < votes[sheets, 1:], -1, 1), is_decided[sheets]


def wet_sides(balance: Balance, feet: Floats, normals: Floats) -> Bools:
    """(2, m), place by place: along the normals, and against them. Else the first counts."""
    wet = np.array([probe(balance, feet, sign * normals).any(axis=0) for sign in (1, -1)])
    wet[0] |= ~wet[1]
    return wet


def _wind_alike(cells: Ints) -> tuple[Floats, Ints]:
    """±1 for each of the sorted cells, by which neighbours agree; and the number of its sheet."""
    count, corners = cells.shape
    subsets = itertools.combinations(range(corners), corners - 1)
    numbers = distinct_rows(np.concatenate([cells[:, subset] for subset in subsets]))[1]
    order = np.argsort(numbers, kind="stable")
    first, second = order[np.bincount(numbers)[numbers[order]] == 2].reshape(-1, 2).T
    # A sorted cell runs along its edges in alternating directions. Neighbours must run opposite.
    turned = (first // count + second // count + 1) % 2
    first, second = first % count, second % count
    # Each cell is two nodes: as it is, and turned over.
    ends = (
        np.append(2 * first, 2 * first + 1),
        np.append(2 * second + turned, 2 * second + 1 - turned),
    )
    kept, flipped = linked_groups(2 * count, *ends).reshape(-1, 2).T
    return np.where(kept <= flipped, 1.0, -1.0), np.minimum(kept, flipped)
