"""Tells when a surface is too rough to be met exactly.

The points on a curved body's facets scatter about its smooth surface. A fit can only vanish at all
of them by losing its slope there, and with it the wall shear: a sphere of 1,000 triangles leaves a
tenth. Such a surface gets a mild penalty instead.
"""

import numpy as np

from ..constraints.conditions import Rows
from ..numerics import lapack
from ..numerics.arrays import Bools, Floats
from ..numerics.polynomials import Polynomials

SLOPE_LOST = 0.005  # by meeting a surface exactly, beside the mild penalty
# The most that it may be off the mild fit, in resolved lengths. More is a corner, or another speed.
ROUGHNESS = 0.05
FLAT, QUADRIC = 1e-5, 1e-4  # misfits that single precision leaves, relative to the size and the sag


def on_surfaces(rows: Rows) -> Bools:
    return rows.optional & ~rows.on_slope


def is_quadric(points: Floats) -> bool:
    """Whether the points (m, d) are on one or two planes, a sphere or the like: none is rough."""
    quadrics = Polynomials.of(points.shape[1], 2)
    if len(points) < quadrics.size:
        return True
    round_points, sizes, _ = lapack.svd(points - points.mean(axis=0), full_matrices=False)
    if sizes[-1] <= FLAT * sizes[0]:
        return True
    sizes = lapack.svd(quadrics.values(round_points.T * np.sqrt(len(points))), compute_uv=False)
    return bool(sizes[-1] < QUADRIC * sizes[0])


def is_rough(rows: Rows, terms: Floats, mild: Floats, exact: Floats) -> bool:
    """For the rows on surfaces, and two fits (c, size).

    `terms` (1 + d, size, rows) is the basis, with its slopes over the length that it resolves.
    """
    gentle, strict = np.einsum("mc,ktcm->ktm", rows.operators[:, 0], [mild @ terms, exact @ terms])
    slope, scatter = np.linalg.norm(gentle[1:]), np.linalg.norm(gentle[0] - rows.targets)
    locks = np.linalg.norm(strict[1:]) < (1 - SLOPE_LOST) * slope
    return bool(locks and scatter < ROUGHNESS * slope)
