"""The smoothest extension (31 to 33): what a patch does where its samples decide nothing.

Between planes, across a sheet and beyond a rim, many polynomials fit the samples equally well. Of
those, a patch takes the one with the least bending energy.
Arrays have the patch as their first axis.
"""

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Floats
from ...numerics.polynomials import Polynomials
from . import tuning
from .indicators import Correction, tail_energy
from .lattice import Lattice
from .patch_sums import energy
from .problem import Problem
from .reference import ReferencePatch

# The weights λ / W that are tried fall from the largest by this ratio. A bisection picks one.
LARGEST_WEIGHT, WEIGHT_RATIO, BISECTIONS = 1e-2, 8.0, 4
JITTER = 1e-12  # of a patch's weight: well over the rounding errors of its Gram matrix
MOST_ASPECT = 300.0  # in (31): thinner patches would make B ill-conditioned


def bending_matrix(lattice: Lattice) -> Floats:
    """B of (31)."""
    squares = ReferencePatch.of(lattice).mass_matrix
    bending = np.zeros_like(squares)
    for weight in tuning.BENDING_WEIGHTS:
        squares = _of_gradient(lattice, squares)
        bending += weight * squares
    return bending


def _of_gradient(lattice: Lattice, squares: Floats) -> Floats:
    """From the quadratic forms (..., size, size) of a polynomial to those of its gradient.

    Lengths are those of the flow, so a thin patch is stiff across its thickness.
    """
    basis, total = ReferencePatch.of(lattice).basis, np.zeros_like(squares)
    steepness = np.minimum(lattice.widths.max() / lattice.widths, MOST_ASPECT)
    for lowered, factors in zip(basis.lowered, (steepness * basis.exponents).T, strict=True):
        total += squares[..., lowered[:, None], lowered] * np.outer(factors, factors)
    return total


def undetermined_part(
    problem: Problem, lattice: Lattice, correction: Correction, start: Floats, change: Floats
) -> Floats:
    """(33): what to subtract from `start` + `change`. All three are (1 + folds, c, size)."""
    removed = np.zeros_like(change)
    own = np.flatnonzero(correction.modes.leverage.max(axis=1) > tuning.UNEVEN_LEVERAGE)
    if len(own) == 0:
        return removed
    start, change, gram = start[own], change[own], correction.gram[own]
    # The components are compared in units of their noise.
    mixing = correction.modes.mixing[own].swapaxes(1, 2)
    noise = correction.typical[own].sum(axis=(1, 2))
    lower = Polynomials.of(lattice.dimension, lattice.degree - tuning.TAIL_DEGREES)
    thinness = lattice.widths.max() / lattice.widths[~lattice.split].min(initial=np.inf)
    share = np.clip(tuning.SLAB_BUDGET * thinness, *tuning.NOISE_BUDGETS)
    tail = tuning.TAIL_BUDGET * tail_energy(lower, mixing @ change[:, 0], gram)
    budget = share * noise + np.clip(tail, 0, tuning.RESIDUAL_BUDGET * gram[:, 0, 0] * noise)
    mass_matrix = ReferencePatch.of(lattice).mass_matrix
    gram = gram + JITTER * gram[:, :1, :1] * mass_matrix
    bending = bending_matrix(lattice)
    weights = _largest_weights(gram, bending, mixing @ (start + change)[:, 0], budget)
    penalty = weights[:, None, None] * bending
    if problem.data.on_curved_sheet:
        penalty += tuning.SHEET_SCATTER**2 * gram[:, :1, :1] * _of_gradient(lattice, mass_matrix)
    part = lapack.solve(gram + penalty, penalty).swapaxes(1, 2)[:, None]
    # The start may know more than these samples do, such as the slope between two planes.
    inherited = start @ part
    mixed = mixing[:, None] @ inherited
    squares = np.einsum("pkcs,pkcs->pk", mixed @ mass_matrix, mixed)
    doubt = tuning.TRUSTED_SIGNAL * squares[:, 1:].sum(axis=1)
    shares = doubt / (doubt + squares[:, 0] + 1e-300)
    removed[own] = change @ part + shares[:, None, None, None] * inherited
    return removed


def _largest_weights(gram: Floats, bending: Floats, fits: Floats, budget: Floats) -> Floats:
    """λ of (32): the largest that changes the `fits` at the samples by less than the budget."""
    forces, steps = (fits @ bending).swapaxes(1, 2), np.zeros(len(gram))

    def weights(steps: Floats) -> Floats:
        return LARGEST_WEIGHT * gram[:, 0, 0] / WEIGHT_RATIO**steps

    for stride in 2 ** np.arange(BISECTIONS)[::-1]:
        tried = weights(steps + stride - 1)[:, None, None]
        removed = lapack.solve(gram + tried * bending, tried * forces).swapaxes(1, 2)
        steps += stride * (energy(removed, gram) > budget)
    return weights(steps)
