"""How one patch obeys its conditions: the KKT system, solved as a correction to the free fit.

With coefficients p = p̂ + S ξ, the problem is

    minimise |ξ|² + Σ_soft ω (B p - β)² + pᵀ Ψ p    subject to    B p = β for the hard rows.

S Sᵀ is the uncertainty of the free fit p̂, so the change goes where the samples say least.
"""

import numpy as np

from ..numerics import lapack
from ..numerics.arrays import Floats
from ..numerics.linear import inverse_cholesky

# Directions that matter only below this misfit, relative to the size of the values, are left free.
# That is what makes nearly redundant conditions harmless.
GOAL = 2e-8
STRONG = 1e-4  # of the largest singular value: such directions also pin down the folds' noise
ROUNDING = 1e-14


def obey(
    fit: Floats,
    spread: Floats,
    penalty: Floats | None,
    system: tuple[Floats, Floats],
    weights: Floats,
    scale: float,
) -> tuple[Floats, Floats]:
    """The new fit, and the rows' misfits.

    `fit` (1 + folds, n) holds p̂, then the folds' noise in it, whose targets are 0. `spread` is S,
    `penalty` Ψ, and `system` B and β. Hard rows have infinite `weights`.
    """
    matrix, targets = system
    wanted = np.zeros((len(targets), len(fit)))
    wanted[:, 0] = targets
    hard = np.isinf(weights)
    if penalty is not None or not hard.all():
        roots = np.sqrt(weights[~hard, None])
        fit, spread = _penalised(fit, spread, penalty, roots * matrix[~hard], roots * wanted[~hard])
    if hard.any():
        fit = _projected(fit, spread, matrix[hard], wanted[hard], GOAL * scale)
    return fit, np.abs(matrix @ fit[0] - targets)


def _penalised(
    fit: Floats, spread: Floats, penalty: Floats | None, rows: Floats, wanted: Floats
) -> tuple[Floats, Floats]:
    """The minimum without the hard rows, and the uncertainty that is left."""
    # The normal equations are formed for ξ, not for the coefficients, whose rounding errors
    # `spread` would magnify twice over where it is large: in modes that no sample sees.
    design = rows @ spread
    cost, pull = design.T @ design, design.T @ (wanted - rows @ fit.T)
    if penalty is not None:
        half = spread.T @ penalty
        cost, pull = cost + half @ spread, pull - half @ fit.T
    whiten = inverse_cholesky(_with_prior(cost))
    spread = spread @ whiten.T
    return fit + (spread @ (whiten @ pull)).T, spread


def obey_penalties(fits: Floats, spreads: Floats, roots: Floats) -> Floats:
    """`obey` for several patches with nothing but a penalty Ψ = RᵀR, along a first axis.

    With J = R S, the solution is ξ = -Jᵀ (I + J Jᵀ)⁻¹ R p̂: a system as small as the rank of Ψ.
    """
    design = roots @ spreads
    system = _with_prior(design @ design.swapaxes(1, 2))
    multipliers = lapack.solve(system, roots @ fits.swapaxes(1, 2))
    return fits - multipliers.swapaxes(1, 2) @ design @ spreads.swapaxes(1, 2)


def _with_prior(cost: Floats) -> Floats:
    """Adds the identity, which stands for |ξ|², to matrices (..., n, n), in place."""
    diagonal = np.einsum("...ii->...i", cost)
    diagonal += 1 + ROUNDING * diagonal.sum(axis=-1, keepdims=True)
    return cost


def _projected(fit: Floats, spread: Floats, rows: Floats, wanted: Floats, goal: float) -> Floats:
    """The least |ξ| that meets the rows, by a truncated singular value decomposition."""
    left, strength, right = lapack.svd(rows @ spread, full_matrices=False)
    rank = _rank_needed(left, strength, (wanted - rows @ fit.T)[:, 0], goal)
    inverse = spread @ (right[:rank].T / strength[:rank])
    for _ in range(2):  # the second round removes the rounding errors of the first
        fit = fit + (inverse @ (left[:, :rank].T @ (wanted - rows @ fit.T))).T
    return fit


def _rank_needed(left: Floats, strength: Floats, misfit: Floats, goal: float) -> int:
    """The fewest singular directions that bring every misfit under the goal."""
    usable = np.count_nonzero(strength > ROUNDING * strength[0])
    remaining = misfit[:, None] - np.cumsum(left[:, :usable] * (misfit @ left[:, :usable]), axis=1)
    enough = np.flatnonzero(np.abs(remaining).max(axis=0, initial=0) <= goal)
    strong = np.count_nonzero(strength > STRONG * strength[0])
    return int(max(enough[0] + 1, strong)) if len(enough) else int(usable)
