"""The directions that a lattice takes. Both rules turn with the cloud, and so does the fit."""

import itertools

import numpy as np

from .. import lapack
from ..arrays import Floats
from ..engine.frame import FLAT, TIE
from ..engine.linear import principal_axes

# The turns to try, as shares of the widest, in order of preference: 0, 0.1, -0.1, 0.2, ...
TURNS = np.array(sorted(range(-10, 11), key=lambda step: (abs(step), -step))) / 10
# Turns between levels come in steps of about this angle, a quarter of a percent of the width of a
# patch ten times as long. Otherwise one level's rounding errors would move all patches of the next,
# which magnifies them about tenfold at each level.
TURN_STEP = 2.0**-12


def snug_axes(points: Floats) -> Floats:
    """The axes (d, d) of a small box around points (d, n). In a loose box, patches are wasted."""
    axes = principal_axes(np.atleast_2d(np.cov(points)))
    # Each axis points to the cloud's longer tail, so that a turn's sense also turns with the cloud.
    third_moments = ((axes @ (points - points.mean(axis=1, keepdims=True))) ** 3).mean(axis=1)
    axes[third_moments < -TIE] *= -1
    for reach in np.pi / 4 * np.array([1, 1, 1, 0.1, 0.02]):
        angles = reach * TURNS
        turns = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
        for pair in map(list, itertools.combinations(range(len(axes)), 2)):
            candidates = turns.transpose(2, 0, 1) @ axes[pair]
            areas = np.maximum(np.ptp(candidates @ points, axis=2), FLAT).prod(axis=1)
            # Turns of ±45° give the same box, and so do any ± turns of a symmetric cloud.
            axes[pair] = candidates[np.argmax(areas <= (1 + TIE) * areas.min())]
    return axes


def demanded_axes(axes: Floats, widths: Floats, demand: Floats) -> Floats:
    """The axes, turned towards those of the demand (d, d) where patches would gain from it."""
    demand = axes @ demand @ axes.T
    across = demand * np.outer(widths, widths)
    sizes = np.sqrt(np.maximum(across.diagonal(), 0) + 0.003 * across.diagonal().max())
    matters = (np.abs(across) > 0.25 * np.outer(sizes, sizes)) | np.eye(len(axes), dtype=bool)
    turn = np.rint(principal_axes(demand * matters) / TURN_STEP)
    left, _, right = lapack.svd(turn)  # the nearest orthogonal matrix
    return left @ right @ axes
