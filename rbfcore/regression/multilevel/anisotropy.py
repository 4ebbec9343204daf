"""The directions and widths of the lattices. The rules turn with the cloud, and so does the fit."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...cloud.frame import FLAT, TIE
from ...numerics import lapack
from ...numerics.arrays import Bools, Floats
from ...numerics.linear import principal_axes
from . import tuning
from .lattice import Lattice

# The turns to try, as shares of the widest, in order of preference: 0, 0.1, -0.1, 0.2, ...
TURNS = np.array(sorted(range(-10, 11), key=lambda step: (abs(step), -step))) / 10
# Turns between levels come in steps of about this angle, a quarter of a percent of the width of a
# patch ten times as long. Otherwise one level's rounding errors would move all patches of the next,
# which magnifies them about tenfold at each level.
TURN_STEP = 2.0**-12
REACHES = np.pi / 4 * np.array([1, 1, 1, 0.1, 0.02])  # the widest turn in each round of the search

BoxAlong = Callable[[Floats], Floats]  # from axes to the box (2, d) along them


class _Turned(NamedTuple):
    axes: Floats
    box: Floats
    widths: Floats  # of the old patches, along the new axes
    demands: Floats  # (d,): along them


def snug_axes(points: Floats) -> Floats:
    """The axes (d, d) of a small box around points (d, n). In a loose box, patches are wasted."""
    axes = principal_axes(np.atleast_2d(np.cov(points)))
    # Each axis points to the cloud's longer tail, so that a turn's sense also turns with the cloud.
    third_moments = ((axes @ (points - points.mean(axis=1, keepdims=True))) ** 3).mean(axis=1)
    axes[third_moments < -TIE] *= -1
    for reach in REACHES:
        angles = reach * TURNS
        turns = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
        for pair in map(list, itertools.combinations(range(len(axes)), 2)):
            candidates = turns.transpose(2, 0, 1) @ axes[pair]
            areas = np.maximum(np.ptp(candidates @ points, axis=2), FLAT).prod(axis=1)
            # Turns of ±45° give the same box, and so do any ± turns of a symmetric cloud.
            axes[pair] = candidates[np.argmax(areas <= (1 + TIE) * areas.min())]
    return axes


def demanded_axes(axes: Floats, widths: Floats, demand: Floats, fixed: Bools) -> Floats:
    """The axes, turned towards those of the demand (d, d) where patches would gain from it.

    The `fixed` ones keep their direction.
    """
    demand = axes @ demand @ axes.T
    across = demand * np.outer(widths, widths)
    sizes = np.sqrt(np.maximum(across.diagonal(), 0) + TIE * across.diagonal().max())
    matters = np.abs(across) > tuning.OBLIQUE_DEMAND * np.outer(sizes, sizes)
    matters &= ~(fixed | fixed[:, None])
    np.fill_diagonal(matters, True)
    turn = np.rint(principal_axes(demand * matters) / TURN_STEP)
    left, _, right = lapack.svd(turn)  # the nearest orthogonal matrix
    return left @ right @ axes


def refined(lattice: Lattice, demand: Floats, box_along: BoxAlong) -> Lattice:
    """Halves the patches in the direction of the greatest demand (d, d), and the others by less."""
    turned = _turned(lattice, lattice.widths, demand, box_along)
    across = turned.demands * turned.widths**2
    factors = 2 * np.minimum(2 * across / across.max(), 1) ** tuning.REFINEMENT_POWER
    return Lattice.over(turned.axes, turned.box, turned.widths / np.maximum(factors, 1))


def stretched(
    old: Lattice, tried: Lattice, demand: Floats, width: float, box_along: BoxAlong
) -> Lattice | None:
    """Longer patches than those `tried` over the `old`, if those found one direction only."""
    turned = _turned(old, tried.widths, demand, box_along)
    most = turned.demands.max()
    lengths = width * np.sqrt(most / np.maximum(turned.demands, most / tuning.MOST_STRETCH**2))
    widths = np.minimum(turned.widths, lengths)
    if not widths.prod() > tuning.STRETCH_GAIN * tried.widths.prod():
        return None
    return Lattice.over(turned.axes, turned.box, widths)


def _turned(lattice: Lattice, lengths: Floats, demand: Floats, box_along: BoxAlong) -> _Turned:
    """To suit the demand, for patches of these `lengths`."""
    # Patches that are turned out of a thin slab would be mostly empty.
    is_thin = ~lattice.split & (tuning.THIN_SLAB * lattice.widths < lengths.max())
    axes = demanded_axes(lattice.axes, lengths, demand, is_thin)
    box = box_along(axes)
    across = np.linalg.norm(lattice.patch_matrix[lattice.split] @ axes.T, axis=0)
    widths = 2 / np.maximum(across, 2 / (box[1] - box[0]))
    return _Turned(axes, box, widths, np.maximum(np.einsum("ai,ij,aj->a", axes, demand, axes), 0))
