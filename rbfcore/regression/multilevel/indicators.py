"""What a patch's correction says of the resolution, and of the need for finer patches (23, 24).

Arrays have the patch as their first axis.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.linear import inverse_cholesky
from ...numerics.polynomials import Polynomials
from . import tuning
from .lattice import Lattice
from .modes import Modes
from .monitor import Errors
from .patch_sums import energy
from .problem import Problem
from .reference import ReferencePatch

JITTER = 1e-9  # of a patch's weight: makes the Gram matrix of few samples invertible


@dataclass(frozen=True)
class Correction:
    modes: Modes
    gram: Floats
    amplitudes: Floats  # (1 + folds, c, modes): what is added to the start
    gains: Floats  # (c, modes)
    variances: Floats  # (c, modes): σ² of (11)
    typical: Floats  # (c, 1): σ̄² of (12)

    def slope_tensors(self, lattice: Lattice) -> Floats:
        """(modes, d, d)."""
        return slope_tensors(lattice, self.gram, self.modes.shapes)

    def sizes(self, errors: Errors) -> Floats:
        """(c,): the squared size of each combination of components, once those are balanced."""
        return ((self.modes.unmixing @ errors.balance.T) ** 2).sum(axis=2)


def tail_energy(lower: Polynomials, fits: Floats, gram: Floats) -> Floats:
    """Σ w |fit|² of what the polynomials of the `lower` degree cannot follow."""
    size = lower.size
    whiten = inverse_cholesky(gram[:, :size, :size] + JITTER * gram[:, :1, :1] * np.eye(size))
    explained = whiten @ gram[:, :size] @ fits.swapaxes(1, 2)
    return energy(fits, gram) - (explained**2).sum(axis=(1, 2))


def slope_tensors(lattice: Lattice, gram: Floats, polynomials: Floats) -> Floats:
    """(n, d, d): Σ w ∇p ∇pᵀ for each of the polynomials (terms, n)."""
    basis = ReferencePatch.of(lattice).basis
    derivatives = basis.derivatives(np.eye(basis.size), 1)[1].transpose(1, 2, 0)
    along_x, lower = np.tensordot(lattice.patch_matrix.T, derivatives, 1), derivatives.shape[1]
    slopes = along_x[:, None] @ polynomials
    return np.einsum("apsn,bpsn->pnab", slopes, gram[:, :lower, :lower] @ slopes)


def half_wavelengths(
    lattice: Lattice, correction: Correction, slopes: Floats, errors: Errors
) -> Floats:
    """(28): of the finest mode that passes and carries something. `slopes` are the modes'."""
    carried = np.einsum("pcm,pc->pm", correction.amplitudes[:, 0] ** 2, correction.sizes(errors))
    presence = (
        correction.gains.max(axis=1) ** 2 * carried / (carried + errors.residual_variance + 1e-300)
    )
    wavenumbers = (presence * np.trace(slopes, axis1=2, axis2=3)).max(axis=1)
    return np.pi / np.sqrt(np.maximum(wavenumbers, (np.pi / lattice.widths.max()) ** 2))


def demands_of(
    problem: Problem,
    lattice: Lattice,
    correction: Correction,
    change: Floats,
    removed: Floats,
    slopes: Floats,
    misfit: Floats,
    errors: Errors,
    is_first: bool,
) -> tuple[Floats, Floats]:
    """(d, d): Q of (24), and 0 for a patch that is not marked; and τ / V_r of (23).

    That is infinite where a patch is marked for another reason than its tail.

    `change` (c, terms) is the correction with the conditions applied, and `misfit` theirs after it.
    What the smoothest extension has `removed` counts in the tail, but gives no direction.
    """
    change = errors.balance @ change
    demands = slope_tensors(lattice, correction.gram, change.swapaxes(1, 2)).sum(axis=1)
    if is_first:  # it is marked in any case
        return demands, np.full(len(demands), np.inf)
    violated = misfit > errors.times_variance(tuning.GROSSLY_VIOLATED)
    passed = correction.gains**2 * correction.variances
    passed = np.einsum("pcm,pc->pm", passed, correction.sizes(errors)) * ~violated[:, None]
    lower = Polynomials.of(lattice.dimension, lattice.degree - tuning.TAIL_DEGREES)
    tail = tail_energy(lower, change + errors.balance @ removed, correction.gram)
    marked = violated | _needs_its_top_degrees(problem, correction, tail, errors)
    demands = (demands - np.einsum("pm,pmab->pab", passed, slopes)) * marked[:, None, None]
    return demands, np.where(violated, np.inf, tail / (errors.residual_variance + 1e-100))


def _needs_its_top_degrees(
    problem: Problem, correction: Correction, tail: Floats, errors: Errors
) -> Bools:
    """(23). Only there can finer patches help."""
    mass = correction.gram[:, 0, 0]
    own_noise = np.einsum("pc,pc->p", correction.typical[:, :, 0], correction.sizes(errors))
    is_large = mass > tuning.LARGE_SHARE * problem.mass
    stands_out = (tail > tuning.TAIL_OWN_NOISE * own_noise) & errors.is_above_floor(tail, mass)
    return errors.is_worth_pursuing(tail, mass) | (is_large & stands_out)
