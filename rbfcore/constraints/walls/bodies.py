"""Warns of samples inside a closed body, which show that a wall is not where it should be."""

import numpy as np

from ...cloud.bounds import within
from ...cloud.data import Data
from ...cloud.folds import lots
from ...cloud.frame import Frame
from ...numerics import lapack
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.search import linked_groups
from ...parallel.team import Team, spans
from ...wording import cloud_size, format_point
from .facets import WELD, Facets, open_edges

MOST_DRAWN, MOST_TESTED = 200_000, 500  # samples, in all and for a body: shares to about 2%
NOISE = 0.25  # in radii of the support's balls: position noise can put a sample this far across
FEWEST, LEAST_SHARE = 10, 0.05  # fewer samples than either are taken for ghosts


def warn_of_samples_inside(
    vertices: Floats,
    cells: Ints,
    facets: Facets,
    radius: float,
    data: Data,
    frame: Frame,
    team: Team,
) -> list[str]:
    """One text if a closed body has many samples inside and, unlike a tank, many outside."""
    bodies = _closed_bodies(len(vertices), cells)
    if not bodies:
        return []
    total, lot = int(team.sum(len(data))), lots(data.points, data.folds)
    drawn = np.vstack(team.gather(np.vstack([data.points, lot]).T[lot * total < MOST_DRAWN]))
    drawn = drawn[np.lexsort(drawn.T), :-1]  # in the order of their lots, on any ranks
    counts = np.zeros(len(bodies))
    for index, body in enumerate(bodies):
        corners = vertices[body]
        box = np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
        around = drawn[within(drawn, box + NOISE * radius * np.array([[-1], [1]]))]
        if len(around) < FEWEST:
            continue
        x = around[:MOST_TESTED]
        clear = np.linalg.norm(facets.near(x)[1][:, 0], axis=1) > NOISE * radius
        enclosed = _encloses(corners, x)
        inside = len(around) * np.mean(clear & enclosed)
        outside = len(drawn) - len(around) * np.mean(~clear | enclosed)
        many_inside = inside >= max(FEWEST, LEAST_SHARE * len(around))
        if many_inside and outside >= max(FEWEST, LEAST_SHARE * len(drawn)):
            counts[index] = inside * total / len(drawn)
    if not counts.any():
        return []
    corners = vertices[bodies[counts.argmax()]]
    centre = frame.to_world((corners.min(axis=(0, 1)) + corners.max(axis=(0, 1))) / 2)
    centre[np.abs(centre) < WELD * frame.scale] = 0
    sides = frame.scale * np.ptp(data.extent(np.eye(len(data.points)), team), axis=0)
    return [
        "Many samples lie inside a closed wall: check its units and origin. There are about "
        f"{float(f'{counts.max():.2g}'):,.0f} in the body at {format_point(centre)}. "
        f"{cloud_size(sides)}"
    ]


def _closed_bodies(count: int, cells: Ints) -> list[Ints]:
    """The cells of each connected part of a welded mesh that has no open edge."""
    if len(cells) == 0:
        return []
    labels = linked_groups(count, cells[:, :-1].ravel(), cells[:, 1:].ravel())
    parts = labels[cells[:, 0]]
    return [cells[parts == part] for part in np.setdiff1d(parts, labels[open_edges(cells)])]


def _encloses(corners: Floats, x: Floats) -> Bools:
    """The even-odd rule, for cells (k, d, d) and rays from x (n, d) along the first axis."""
    x = x + [0, 3.1e-9, 1.7e-9][: x.shape[1]]  # samples on a grid must not hit edges exactly
    low, high = corners.min(axis=1).T[1:, None], corners.max(axis=1).T[1:, None]
    crossings = np.zeros(len(x), dtype=np.intp)
    for part in spans(len(x), 32):
        across = x[part].T[1:, :, None]
        rays, met = np.nonzero(((low < across) & (across < high)).all(axis=0))
        arms = corners[met] - x[part][rays, None]
        # The ray crosses a cell if it is a positive sum of the arms to its corners (Cramer's rule).
        minors = [lapack.det(np.delete(arms, i, axis=1)[:, :, 1:]) for i in range(x.shape[1])]
        weights = np.transpose(minors) * [1, -1, 1][: x.shape[1]]
        hits = (weights * lapack.det(arms)[:, None] > 0).all(axis=1)
        crossings[part] = np.bincount(rays[hits], minlength=part.stop - part.start)
    return crossings % 2 == 1
