"""Compares samples with their neighbours."""

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Floats, Ints
from .survey import Survey

PROBES = 600  # samples whose neighbours are looked at
NEIGHBOURS, OUTSIDER = 24, 64  # ranks by distance


def twinning(survey: Survey, folds: Ints) -> float:
    """The `likeness` of near samples in different folds, beyond chance.

    That shows tracks whose positions are too noisy to be linked. A sample is compared with the most
    alike of its neighbours, and so are two controls: its mirror image in their centre, which skewed
    values fool, and a sample from farther off, which an uneven flow fools. The lesser gap counts.
    """
    points, values, probes = survey.dense.points, survey.dense.values, survey.core[:PROBES]
    if len(probes) < PROBES:
        return 0.0
    near = survey.dense.tree.query(points[probes], [*range(1, NEIGHBOURS + 2), OUTSIDER])[1]
    own, outsider, near = near[:, :1], near[:, -1:], near[:, 1:-1]
    around = values[near]
    spread = around.var(axis=1).sum(axis=1)
    # Where a plane explains much of the spread, the rest may be curvature and not turbulence.
    rough = (linear_residuals(points[near], around) ** 2).sum(axis=2).mean(axis=1) > 0.7 * spread
    # Equal values come from rounding and from fill values, and leave chance too few to choose from.
    rough &= (np.diff(np.sort(around.sum(axis=2), axis=1), axis=1) != 0).mean(axis=1) > 0.5
    others = (folds[near] != folds[own]) & (around != values[own]).any(axis=2)
    rough &= others.any(axis=1)
    if rough.sum() < PROBES // 4:
        return 0.0
    mirror = 2 * around.mean(axis=1, keepdims=True) - values[own]
    twins, *controls = (
        np.where(others, ((around - target) ** 2).sum(axis=2), np.inf).min(axis=1)[rough]
        for target in (values[own], mirror, values[outsider])
    )
    return min(likeness(twins, control) for control in controls)


def linear_residuals(points: Floats, values: Floats) -> Floats:
    """(n, k, c): about a plane through each set of k samples, scaled to the size of the noise."""
    offsets, values = (a - a.mean(axis=1, keepdims=True) for a in (points, values))
    count, dimension = offsets.shape[1:]
    gram = offsets.swapaxes(1, 2) @ offsets
    gram += (1e-9 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-30) * np.eye(dimension)
    residuals = values - offsets @ lapack.solve(gram, offsets.swapaxes(1, 2) @ values)
    return residuals * np.sqrt(count / (count - dimension - 1))


def likeness(squares: Floats, controls: Floats) -> float:
    """From -1 to 1: how far squared differences lie under their controls."""
    return float(np.mean((controls - squares) / (controls + squares + 1e-300)))
