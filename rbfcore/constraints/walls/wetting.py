"""Finds the sides of the walls that have no samples, so that the mask can end at the wall.

At sites all over the walls, each side gets its medial ball: the largest ball that touches the wall
there and that no wall enters, up to a few sample spacings. Such a ball lies wholly on one side of
every wall, so the samples in it tell whether that side is wet or dry. This needs neither a closed
nor an oriented mesh, and a wall can be wet in one part and dry in another.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...cloud.bounds import within
from ...cloud.data import Data
from ...cloud.frame import Frame
from ...cloud.mask.support import Support
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.search import quick_tree
from ...parallel.team import Team
from ..kinds import Wall
from .bodies import warn_of_samples_inside
from .facets import (
    Facets,
    distinct_rows,
    facets_of_cells,
    facets_of_points,
    mark,
    open_edges,
    voxels_of,
    weld,
)
from .sides import CLEAR, SIGNS, Sides

# Lengths in radii of the support's balls, each of which holds about 15 independent samples.
SPACING = {1: 0.1, 2: 0.15, 3: 0.5}  # of the sites; finer where that is cheap
FINEST = 5  # marks in one plane are thinned to this many for each spacing of the sites
DEPTH = 2.0  # the largest medial ball. Samples cover places up to 1.5 away
SKIN = 0.01  # still on the wall: room for rounding, and for the true curve behind fine facets

CORE = 0.7  # samples count within this share of a ball's radius, so not those just behind a wall
WET = 0.4  # a wet side has this share of the samples that the seeding around it predicts
EVIDENCE = 0.15  # a ball that should hold fewer samples than this says nothing
PROBES = (1.5, 2.25, 3)  # in radii of the largest ball: out of reach of the other side's samples
SHRINKING_STEPS = 8  # flat walls take one, and corners a few
OVERLAP = 0.95  # balls overlap if this share of their radii does: those across a wall only touch
OWN_SHARE = 0.1  # of the largest ball's counts in each step, which keeps its pooling local
POOLING_STEPS = 30  # enough for the tip of a corner to hear from the balls that hold samples


def mask_behind_walls(
    walls: Sequence[Wall], data: Data, frame: Frame, support: Support, team: Team
) -> tuple[Support, list[str]]:
    """The support without the places behind the walls, and warnings. The same on every rank."""
    if not walls:
        return support, []
    radius = support.typical_radius
    vertices, cells, points = wall_geometry(walls, frame)
    box = support.box + 2 * DEPTH * support.radii.max() * np.array([[-1], [1]])
    spacing = SPACING[len(frame.axes)] * radius
    points = points[within(points, box)]
    origins, axes, roughness = facets_of_points(points, spacing / 2, 3 * DEPTH * radius)
    parts = [(origins, axes, np.zeros((len(origins), 3)))]
    if len(cells):
        parts.append(facets_of_cells(vertices[cells]))
    origins, axes, shapes = (np.concatenate(same) for same in zip(*parts, strict=True))
    facets = mark(origins, axes, shapes, box, spacing)
    if len(facets.marks) == 0:
        return support, []
    roughness = np.pad(roughness, (0, len(origins) - len(roughness)))
    sides = _find_sides(facets, roughness, spacing, data, support, team)
    texts = warn_of_samples_inside(vertices, cells, facets, radius, data, frame, team)
    return replace(support, sides=sides), texts


def wall_geometry(walls: Sequence[Wall], frame: Frame) -> tuple[Floats, Ints, Floats]:
    """The vertices and cells of all the meshes, and the bare points. A wire in 3D has no sides."""
    dimension = len(frame.axes)
    corners, points = [np.empty((0, dimension, dimension))], [np.empty((0, dimension))]
    for wall in walls:
        local = frame.to_local(wall.points).T
        if wall.cells is None or dimension == 1:
            points.append(local)
        elif wall.cells.shape[1] == dimension:
            corners.append(local[wall.cells])
        elif dimension == 2:  # a body drawn as an area
            vertices, cells = weld(local[wall.cells])
            corners.append(vertices[open_edges(cells)])
    return *weld(np.concatenate(corners)), np.concatenate(points)


def _find_sides(
    facets: Facets, roughness: Floats, spacing: float, data: Data, support: Support, team: Team
) -> Sides:
    chosen, site_of = _choose_sites(facets, spacing, SKIN * support.typical_radius)
    sites, own = facets.marks[chosen], facets.owners[chosen]
    normals = facets.axes[own, 2]
    # A mesh far finer than the seeding would only slow the searches and swell the saved fit.
    voxels = voxels_of(facets.marks, spacing / FINEST)[0]
    kept = distinct_rows(np.column_stack([site_of, voxels]))[0]
    facets, site_of = facets.select(kept), site_of[kept]
    ranks = list(range(1, min(8, len(support.radii)) + 1))
    distances, nearest = quick_tree(support.centres).query(sites, ranks)
    local_radii = support.radii[nearest].mean(axis=1)
    # In a cloud of very few samples, a larger ball's core would lie beyond them all.
    depths = np.minimum(DEPTH * local_radii, np.ptp(support.box, axis=0).max() / 2)
    skins = SKIN * local_radii + roughness[own]
    radii, dry = np.zeros((len(sites), 2)), np.zeros((len(sites), 2), dtype=bool)
    rows = np.flatnonzero(distances[:, 0] < 2 * depths)
    if len(rows):
        feet, largest, skin = (np.repeat(a[rows], 2, axis=0) for a in (sites, depths, skins))
        arms = (normals[rows, None] * SIGNS[:, None]).reshape(feet.shape) * largest[:, None]
        sizes = team.fill(
            (len(feet),), lambda part: _shrink(facets, feet[part], arms[part], skin[part]), 8192
        )
        centres, reach = feet + sizes[:, None] * arms, sizes * largest
        counts = _count(centres, CORE * reach, data, team)
        found, expected = _pool(counts, feet, centres, reach - skin, sizes).T
        wet = (found > WET * expected) | _faces_samples(facets, feet, arms, sizes == 1, support)
        tests = wet, expected > EVIDENCE, sizes == 1
        radii[rows], dry[rows] = reach.reshape(-1, 2), _is_dry(*(t.reshape(-1, 2) for t in tests))
    geometry = facets.origins, facets.axes, facets.shapes, facets.marks, facets.owners
    return Sides(*geometry, site_of, sites, normals, skins, depths, radii, dry)


def _choose_sites(facets: Facets, spacing: float, skin: float) -> tuple[Ints, Ints]:
    """The most central mark of each plane in each voxel, and the site of each mark.

    Planes are one if their normals agree to about 10°, and their heights to the skin.
    """
    normals = facets.axes[facets.owners, 2]
    normals *= np.where(normals @ [0.83, 0.47, 0.29][: normals.shape[1]] < 0, -1, 1)[:, None]
    voxels, offsets = voxels_of(facets.marks, spacing)
    heights = np.einsum("md,md->m", offsets, normals)
    planes = np.column_stack([voxels_of(normals, 0.2)[0], voxels_of(heights, 2 * skin)[0]])
    order = np.argsort(np.linalg.norm(offsets, axis=1).round(9), kind="stable")
    first, inverse = distinct_rows(np.hstack([voxels, planes])[order])
    return order[first], inverse[np.argsort(order)]


def _shrink(facets: Facets, feet: Floats, arms: Floats, skins: Floats) -> Floats:
    """The share of its arm, from foot to centre, at which no wall enters a ball.

    This is the shrinking-ball method: the ball shrinks to pass through the wall's closest point
    to its centre. For that point at q from the foot, the share is |q|² / (2 q·arm).
    """
    sizes, lengths = np.ones(len(feet)), np.linalg.norm(arms, axis=1)
    # A small ball goes first, as the search from afar can overlook the other skin of a thin body.
    for start in (1 / 8, 1):
        rows = np.flatnonzero(sizes == 1)
        trial = np.full(len(rows), start)
        for _ in range(SHRINKING_STEPS):
            to_centres = trial[:, None] * arms[rows]
            marks, offsets = facets.near(feet[rows] + to_centres)
            away = np.einsum("na,nad->nd", offsets[:, 0], facets.axes[facets.owners[marks[:, 0]]])
            entered = np.linalg.norm(away, axis=1) < CLEAR * trial * lengths[rows] - skins[rows]
            rows, q = rows[entered], (to_centres - away)[entered]
            sizes[rows] = trial = (q * q).sum(axis=1) / (2 * (q * arms[rows]).sum(axis=1))
    return sizes


def _count(centres: Floats, radii: Floats, data: Data, team: Team) -> Floats:
    """(n, 2): how many folds have a sample in each ball, and how many should have one.

    Folds are counted, so that a track is one witness. The median fold's nearest sample is at ρ, so
    in even seeding a share 1 - 2^-(r/ρ)^d of them has one within r.
    """

    def nearest(part: slice) -> Floats:
        return quick_tree(data.points[:, part].T).query(centres)[0]

    folds = [np.min(team.gather(own), axis=0) for own in team.map(nearest, data.fold_spans())]
    distances = np.array([fold for fold in folds if np.isfinite(fold[0])])
    volumes = (radii / np.maximum(np.median(distances, axis=0), 1e-12)) ** centres.shape[1]
    return np.column_stack([(distances < radii).sum(axis=0), len(distances) * (1 - 0.5**volumes)])


def _pool(counts: Floats, feet: Floats, centres: Floats, radii: Floats, sizes: Floats) -> Floats:
    """Averages the counts over balls that overlap, between which there can be no wall.

    A ball keeps less of its own the smaller its relative size: in corners and thin bodies it is
    too small to hold a sample, and must learn from the others.
    """
    most = min(12, len(radii))
    # By their feet too, or a row of small balls would not find the large one that holds them.
    others = np.hstack([cKDTree(points).query(points, most)[1] for points in (centres, feet)])
    distances = np.linalg.norm(centres[others] - centres[:, None], axis=2)
    rows, columns = np.nonzero(distances < OVERLAP * (radii[:, None] + radii[others]))
    links = csr_matrix((np.ones(len(rows)), (rows, others[rows, columns])), (len(radii),) * 2)
    links = links + links.T
    degrees = np.maximum(links @ np.ones((len(radii), 1)), 1)
    pooled, kept = counts, OWN_SHARE * sizes[:, None] ** 3
    for _ in range(POOLING_STEPS):
        pooled = kept * counts + (1 - kept) * (links @ pooled) / degrees
    return pooled


def _faces_samples(
    facets: Facets, feet: Floats, arms: Floats, unbounded: Bools, support: Support
) -> Bools:
    """Is a place straight out from the wall among samples, and too far from walls to borrow them?

    So a side is wet even if its seeding is far thinner than that on the other side.
    """
    faces = np.zeros(len(feet), dtype=bool)
    for step in PROBES:
        rows = np.flatnonzero(unbounded & ~faces)
        rows = rows[support.is_among(feet[rows] + step * arms[rows])]
        clearances = np.linalg.norm(facets.near(feet[rows] + step * arms[rows])[1][:, 0], axis=1)
        faces[rows] = clearances > 0.9 * step * np.linalg.norm(arms[rows], axis=1)
    return faces


def _is_dry(wet: Bools, known: Bools, unbounded: Bools) -> Bools:
    """For both sides (s, 2) of the sites. A side too narrow to tell is dry if the other is wet."""
    # Open space without samples on both sides is a gap in the seeding, which may be on either.
    in_gap = unbounded.all(axis=1, keepdims=True)
    return ~wet & ((wet & known)[:, ::-1] | (known & ~in_gap))
