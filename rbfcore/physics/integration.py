"""The pressure at the nodes of a network, by weighted least squares.

    minimise ∫ w |∇p - g|² ≈ Σ_edges (w A / h) (p_j - p_i - ∫ g·dl)²                        (2)

A is the face's area, and h the distance between the cells' centres. There is no boundary condition.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags

from ..numerics.arrays import Floats
from ..numerics.multigrid import Multigrid
from ..parallel.team import Team
from .momentum import Balance
from .network import Network

# The weights (3). In brackets are errors with other values. With these, the Cylinder's is 1.1%, and
# the Stokes sphere's 2.4%.
# Only the curl of an error shows in the misfit, but a bias does too. [0: the sphere 14%]
MISFIT_FACTOR = 10.0
# Under 1, as errors in g are mostly derivatives of small ones, which cancel under smooth weights.
POWER = 2 / 3  # [1: the Cylinder 2%. ½: the sphere 2.7%]
TAPER = 8.0  # in resolved lengths: the depth in the mask at which the weight is halved
SMOOTHING_STEPS = 2  # of the errors over neighbours, as 16 folds leave them uncertain by a third
WEIGHT_RANGE = 1e4  # either side of the median: a still region must not make the rest singular
TOLERANCE, NOISE_TOLERANCE = 1e-8, 3e-3


@dataclass(frozen=True)
class Nodal:
    """The kinematic pressure's Taylor series at each node, along the local axes."""

    values: Floats  # (n, 1 + folds): the value, then what each fold's noise adds
    slopes: Floats  # (n, 1 + folds, d)
    curvatures: Floats  # (n, d, d): of the value


def integrate(balance: Balance, network: Network, team: Team) -> Nodal:
    to_local, nodes = balance.frame.scale * balance.axes.T, network.nodes
    with team.stage(0, 0.4, "Balancing the momentum"):
        places = np.hstack([nodes, nodes[:, network.first] + network.steps / 2])
        force, middle = np.split(balance.force(places, team) @ to_local, [len(network)])
    with team.stage(0.4, 0.8):
        noise = balance.noise(nodes, team) @ to_local
    # A bin can be empty, though the samples cover its place.
    force, middle, noise = (np.nan_to_num(a, copy=False) for a in (force, middle, noise))
    forces = np.concatenate([force[:, None], noise], axis=1)
    rises = _trapezoids(network, forces)
    rises[:, 0] = (rises[:, 0] + 2 * np.einsum("ed,de->e", middle, network.steps)) / 3  # Simpson
    unit = float(np.abs(rises[:, 0]).max()) or 1.0
    with team.stage(0.8, 1, "Integrating the pressure"):
        lengths = np.nan_to_num(balance.resolution(nodes), nan=0)
        variances = np.einsum("nkd,nkd->n", noise, noise) / unit**2
        values = unit * _reweighted(network, rises / unit, variances, lengths, team)
    # ∇p is g, and what the solution has changed in the rises.
    slopes = forces + network.slopes(network.differences @ values - rises)
    curvatures = network.slopes(network.differences @ slopes[:, 0])
    return Nodal(values, slopes, (curvatures + curvatures.swapaxes(1, 2)) / 2)


def _trapezoids(network: Network, forces: Floats) -> Floats:
    """(edges, k): the integrals of forces (n, k, d) along the edges."""
    sums = (network.ends.T @ forces.reshape(len(forces), -1)).reshape(-1, *forces.shape[1:])
    return (sums @ network.steps.T[:, :, None])[:, :, 0] / 2


def _reweighted(
    network: Network, rises: Floats, variances: Floats, lengths: Floats, team: Team
) -> Floats:
    """The solution (n, k) for the rises (edges, k), with the weights (3) of the first column."""
    taper = 1 + TAPER * lengths / network.depths()

    def solver_for(squares: Floats) -> Callable[[Floats, float], Floats]:
        errors = _smoothed(network, squares) ** POWER * taper
        errors = np.clip(errors / (np.median(errors) or 1.0), 1 / WEIGHT_RANGE, WEIGHT_RANGE)
        # Half of an edge is in each cell, and resistances in series add up.
        weights = 2 * network.areas / (network.ends.T @ (errors * network.tree.sides))
        solver, pulls = _solver(network, weights), network.differences.T @ diags(weights)
        return lambda rises, tolerance: solver.solve(pulls @ rises, tolerance, team.report)

    value, noise = rises[:, :1], rises[:, 1:]
    left = network.slopes(network.differences @ solver_for(variances)(value, TOLERANCE) - value)
    team.report(0.4)
    solve = solver_for(variances + MISFIT_FACTOR * np.einsum("nkd,nkd->n", left, left))
    return np.hstack([solve(value, TOLERANCE), solve(noise, NOISE_TOLERANCE)])


def _solver(network: Network, weights: Floats) -> Multigrid:
    """The pressure is 0 at the best connected node of each part, which changes no difference."""
    laplacian = network.laplacian(weights)
    degrees, pins = laplacian.diagonal(), np.zeros(len(network))
    order = np.argsort(-degrees, kind="stable")
    pinned = order[np.unique(network.parts[order], return_index=True)[1]]
    pins[pinned] = degrees[pinned]
    return Multigrid(laplacian + diags(pins), np.vstack([network.tree.levels, network.tree.index]))


def _smoothed(network: Network, values: Floats) -> Floats:
    degrees = 2 * (network.ends @ np.ones(len(network.first)))
    for _ in range(SMOOTHING_STEPS):
        values = network.ends @ (network.ends.T @ values) / degrees
    return values
