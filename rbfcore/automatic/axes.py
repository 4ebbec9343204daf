"""The directions that a lattice takes. Both rules turn with the cloud, and so does the fit."""

import itertools

import numpy as np

from ..arrays import Floats


def snug_axes(points: Floats) -> Floats:
    """The axes (d, d) of a small box around points (d, n). In a loose box, patches are wasted."""
    axes = np.linalg.eigh(np.atleast_2d(np.cov(points)))[1].T
    for reach in np.pi / 4 * np.array([1, 1, 1, 0.1, 0.02]):
        angles = np.linspace(-reach, reach, 21)
        turns = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
        for pair in map(list, itertools.combinations(range(len(axes)), 2)):
            candidates = turns.transpose(2, 0, 1) @ axes[pair]
            # The slight preference for no turn decides between boxes that are as good.
            areas = np.ptp(candidates @ points, axis=2).prod(axis=1) * (1 + 1e-6 * angles**2)
            axes[pair] = candidates[areas.argmin()]
    return axes


def demanded_axes(axes: Floats, widths: Floats, demand: Floats) -> Floats:
    """The axes, turned towards those of the demand (d, d) where patches would gain from it."""
    demand = axes @ demand @ axes.T
    across = demand * np.outer(widths, widths)
    sizes = np.sqrt(np.maximum(across.diagonal(), 0) + 0.003 * across.diagonal().max())
    matters = (np.abs(across) > 0.25 * np.outer(sizes, sizes)) | np.eye(len(axes), dtype=bool)
    return np.linalg.eigh(demand * matters)[1].T @ axes
