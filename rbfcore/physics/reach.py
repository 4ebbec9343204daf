"""How near the samples come to a wall."""

import numpy as np

from ..numerics.arrays import Bools, Floats
from .momentum import Balance

# In radii of the mask's balls: heights at which to look for samples. Reflections often leave a gap.
PROBES = np.array([0.25, 0.75, 1.5, 2.5, 4.0, 6.0])
NEIGHBOURS = 16  # balls around the first covered height, of which the lowest gives the gap
IN_SIGHT = 0.5  # of its height: a probe that is nearer to some wall may be beyond it


def probe(balance: Balance, feet: Floats, normals: Floats) -> Bools:
    """(probes, m): are they covered, and in sight? For local places (d, m) and unit normals."""
    support, walls = balance.mean._solution.support, balance.walls
    covered = np.zeros((len(PROBES), feet.shape[1]), dtype=bool)
    rows = np.flatnonzero(np.abs(feet).max(axis=0) < 1e6)
    for level, height in enumerate(PROBES * support.typical_radius):
        places = feet[:, rows] + height * normals[:, rows]
        if walls is not None and level > 0:
            in_sight = walls.clearances(places.T, np.full(len(rows), height)) > IN_SIGHT * height
            rows, places = rows[in_sight], places[:, in_sight]
        covered[level, rows] = found = support.covers(places)
        stays = ~found
        if walls is not None and level == 0:
            stays &= ~walls.hides(places.T)
        rows = rows[stays]
    return covered


def gaps_to_samples(balance: Balance, feet: Floats, normals: Floats) -> Floats:
    """(m,): the height of the lowest samples over each foot, or NaN if there are none in reach.

    A fit keeps only the centroids of small groups of samples, so this errs on the high side.
    """
    support, covered = balance.mean._solution.support, probe(balance, feet, normals)
    rows = np.flatnonzero(covered.any(axis=0))
    feet, normals = feet[:, rows].T, normals[:, rows].T
    first = PROBES[covered.argmax(axis=0)[rows], None] * support.typical_radius
    near = support.centres[support.nearest_balls(feet + first * normals, NEIGHBOURS)]
    heights = np.einsum("mkd,md->mk", near - feet[:, None], normals)
    gaps = np.full(covered.shape[1], np.nan)
    # On a curved wall, a neighbour can be under the tangent plane.
    gaps[rows] = np.abs(heights).min(axis=1)
    return gaps
