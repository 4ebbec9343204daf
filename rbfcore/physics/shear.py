"""The shear stress on a wall.

A fit's slope is at its worst at the wall, where smoothing takes a tenth off a sphere's friction.
The momentum balance, integrated twice along the normal n up to a height h, needs no slope:

    τ_h = ν (U(h) - U(0)) / h - ⟨R·n - R(0)·n⟩ + ∫ (1 - y / h) (g̃ - ∇p) dy                   (5)

⟨ ⟩ is the average over the height, and g̃ is (1) without its terms in ∂²U/∂n² and ∂R/∂n. But τ_h is
noisy at high Reynolds numbers, and wrong where the flow is not in balance. So it only corrects the
fit's own τ_0, by the Wiener gain for a bias b in that:

    τ = τ_0 + b² / (b² + e²) (τ_h - τ_0),    e² = Var τ_h + (DOUBT |τ_2h - τ_h|)²            (6)
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import simpson
from scipy.special import expit

from ..cloud.folds import FOLDS
from ..cloud.samples import as_floats
from ..errors import InputError
from ..field import Field
from ..numerics.arrays import Floats
from ..parallel.team import Progress, Team
from ..statistics import Statistics
from ..tensors import entry_table
from .momentum import Balance, with_noise
from .pressure import Pressure, solve_pressure
from .reach import gaps_to_samples

HEIGHT = 2.0  # h, in resolved lengths: beyond the layer in which the fit is biased
STEPS = 4  # of Simpson's rule, up to h
# b is this share of τ_0, or so many of its standard errors if that is less, as it is on clean data.
BIAS_SHARE, BIAS_IN_ERRORS = 0.15, 10.0
DOUBT = 2.0  # an imbalance shows as a drift from h to 2h, and may be larger nearer to the wall
OUTSTANDING = 3.0  # a difference of more times what b and e explain shows that e is too small
WILD_SHARE, WILD_IN_ERRORS = 0.4, 2.0  # by which a wild slope is off the parabola, and its errors
LEAST_GAP = 0.05  # of h: the smallest patches that meet a wall exactly can be wild too
FARTHEST = 8.0  # in wall units: from there on, a turbulent profile is a tenth under its tangent
CHUNK = 256  # points of the wall in one task


@dataclass(frozen=True)
class Shear:
    stresses: Floats  # (m, 1 + folds, c): over the density. The value, then the folds' noise
    # (m,): from the wall to the nearest samples. NaN, as the stresses, if none are near.
    gaps: Floats
    viscosity: float

    @property
    def friction_velocity(self) -> Floats:
        return np.sqrt(np.linalg.norm(self.stresses[:, 0], axis=1))

    @property
    def gaps_in_wall_units(self) -> Floats:
        return self.gaps * self.friction_velocity / (self.viscosity or 1.0)

    def doubts(self, areas: Floats) -> list[str]:
        far = areas[self.gaps_in_wall_units > FARTHEST].sum() / (areas[self.gaps >= 0].sum() or 1)
        if far < 0.1:
            return []
        return [
            f"The samples are too far from the wall: do not believe its shear. On {far:.0%} of it, "
            f"the nearest are beyond y+ = {FARTHEST:g}, and the shear is likely too low."
        ]


def wall_shear(
    flow: Statistics | Field,
    points: ArrayLike,
    normals: ArrayLike,
    viscosity: float,
    density: float = 1.0,
    *,
    progress: Progress | None = None,
    comm: Any = None,
) -> Floats:
    """(m, c): the tangential force per area with which the fluid pulls at a wall.

    `points` (m, d) are on the wall, which should be a `Wall` of the fit. `normals` point into the
    fluid, and may be one for all. The result is NaN where no samples are near. The other arguments
    are those of `mean_pressure`, which each call computes.
    """
    balance = Balance.of(flow, viscosity)
    places, lead = balance.mean._places(points)
    directions = _unit_normals(normals, (*lead, places.shape[1]), balance)
    with Team(balance.mean._workers, comm, progress) as team:
        with team.stage(0, 0.7):
            pressure = solve_pressure(balance, density, team)
        with team.stage(0.7, 1, "Finding the wall shear"):
            shear = shear_on(pressure, balance.frame.to_local(places), directions, team)
    texts = shear.doubts(np.ones(len(places)))
    if missing := np.count_nonzero(np.isnan(shear.gaps)):
        texts.append(
            f"{missing:,} of {len(places):,} points have no samples near, and get NaN: check that "
            "they are on the wall, and that the normals point into the fluid."
        )
    team.announce(texts)
    return density * shear.stresses[:, 0].reshape(*lead, balance.components)


def _unit_normals(normals: ArrayLike, shape: tuple[int, ...], balance: Balance) -> Floats:
    """(local d, m)."""
    given = as_floats(normals, "normals")
    if given.shape not in (shape, shape[-1:]):
        raise InputError(f"normals has shape {given.shape}: give {shape}, as the points have.")
    local = balance.frame.axes @ np.broadcast_to(given, shape).reshape(-1, shape[-1]).T
    lengths = np.linalg.norm(local, axis=0)
    if len(bad := np.flatnonzero(~np.isfinite(lengths) | (lengths == 0))):
        raise InputError(f"normals has no direction in the cloud in row {bad[0]}: give one there.")
    return local / lengths


def shear_on(pressure: Pressure, feet: Floats, normals: Floats, team: Team) -> Shear:
    """At local places on a wall (d, m), with unit normals."""
    balance = pressure._balance
    gaps = gaps_to_samples(balance, feet, normals)
    rows = np.flatnonzero(gaps >= 0)
    stresses = np.full((len(gaps), 1 + FOLDS, balance.components), np.nan)
    stresses[rows] = team.fill(
        (len(rows), *stresses.shape[1:]),
        lambda part: _estimate(
            pressure, feet[:, rows[part]], normals[:, rows[part]], gaps[rows[part]]
        ),
        CHUNK,
        32,
    )
    gaps[np.isnan(stresses).any(axis=(1, 2))] = np.nan
    return Shear(stresses, gaps * balance.frame.scale, balance.viscosity)


def _estimate(pressure: Pressure, feet: Floats, normals: Floats, gaps: Floats) -> Floats:
    """(6), as (m, 1 + folds, c). Below, arrays are (1 + folds, c, m)."""
    balance = pressure._balance
    steps = np.arange(2 * STEPS + 1) / STEPS
    wanted = np.maximum(HEIGHT * _resolution_over(balance, feet, normals), 2 * gaps)
    # The balance holds only up to the next wall, or to the rim of the mask.
    above = feet[:, None] + steps[2:, None] * wanted * normals[:, None]
    covered = balance.mean._solution.support.covers(above.reshape(len(feet), -1))
    room = np.logical_and.accumulate(covered.reshape(-1, len(gaps))).sum(axis=0)
    heights = wanted * steps[1 + room] / 2
    places = feet[:, None] + steps[:, None] * heights * normals[:, None]
    velocity, traction, force = _profiles(pressure, places, normals)
    at_wall = with_noise(balance.mean._solution, feet, 1)
    own = _own_shear(balance, at_wall, feet, normals, np.maximum(gaps, LEAST_GAP * wanted))
    # Second derivatives are the least certain on the wall, and unknown under the samples.
    lowest = np.clip(np.ceil(STEPS * gaps / heights), 1, STEPS).astype(np.int64)
    force = force[:, :, np.maximum(np.arange(len(steps))[:, None], lowest), np.arange(len(gaps))]
    heights = heights * balance.frame.scale

    def balanced(top: int) -> Floats:
        """(5), for the height of that step."""
        shares, h = steps[: top + 1, None] / steps[top], steps[top] * heights
        terms = h * (1 - shares) * force[:, :, : top + 1] - traction[:, :, : top + 1]
        return balance.viscosity * velocity[:, :, top] / h + simpson(terms, dx=1 / top, axis=2)

    across = balance.axes.T @ normals
    own, near, far = (_tangential(a, across) for a in (own, balanced(STEPS), balanced(2 * STEPS)))
    bias = np.minimum(BIAS_SHARE**2 * _square(own[:1]), BIAS_IN_ERRORS**2 * _square(own[1:]))
    error = _square(near[1:]) + DOUBT**2 * _square(far[:1] - near[:1])
    error = np.maximum(error, _square(near[:1] - own[:1]) / OUTSTANDING**2 - bias)
    gain = np.where((room > 0) & np.isfinite(error), bias / (bias + error + 1e-300), 0)
    shear = own + gain * np.nan_to_num(near - own)
    return (shear + _tangential(_turning(balance, at_wall, across), across)).transpose(2, 0, 1)


def _own_shear(
    balance: Balance, at_wall: Floats, feet: Floats, normals: Floats, gaps: Floats
) -> Floats:
    """τ_0, from the fit's slope. In a gap under the samples, a fit can be wild.

    So it gives way to a parabola through the wall and the lowest samples, where they differ widely.
    """
    solution = balance.mean._solution
    low, high = (with_noise(solution, feet + k * gaps * normals, 0)[0] for k in (1, 2))
    slope = np.einsum("an,akcn->kcn", normals, at_wall[1:])
    parabola = (4 * low - high - 3 * at_wall[0]) / (2 * gaps)
    allowed = WILD_SHARE**2 * _square(parabola[:1]) + WILD_IN_ERRORS**2 * _square(slope[1:])
    trust = expit(-4 * (_square(slope[:1] - parabola[:1]) / (allowed + 1e-300) - 1))
    return balance.viscosity / balance.frame.scale * (parabola + trust * (slope - parabola))


def _resolution_over(balance: Balance, feet: Floats, normals: Floats) -> Floats:
    """The mean's coarsest near the wall. The small patches that meet it exactly say nothing."""
    radius = balance.mean._solution.support.typical_radius  # stands in where no patch reaches
    length = np.nan_to_num(balance.resolution(feet, mean_only=True), nan=radius)
    above = [balance.resolution(feet + k * length * normals, mean_only=True) for k in (1, 2)]
    return np.fmax.reduce([length, *above])


def _profiles(pressure: Pressure, places: Floats, normals: Floats) -> list[Floats]:
    """U and R·n, each less its value at the wall, and g̃ - ∇p.

    They are (1 + folds, c, steps, m), at the places (d, steps, m).
    """
    balance, (dimension, steps, count) = pressure._balance, places.shape
    flat, along = places.reshape(dimension, -1), np.tile(normals, steps)
    mean, stress = balance.expansions(flat)
    twice = np.einsum("an,bn->abn", along, along).reshape(-1, 1, 1, flat.shape[1])
    mean[1 + dimension :] -= twice * (twice * mean[1 + dimension :]).sum(axis=0)
    traction = np.zeros_like(mean[0])
    if stress is not None:
        stress[1:] -= along[:, None, None] * np.einsum("an,aken->ken", along, stress[1:])
        table = entry_table(balance.components)
        traction = np.einsum("kijn,jn->kin", stress[0][:, table], balance.axes.T @ along)
    at = pressure._blend.pairs(flat)
    slopes = np.hstack([at.value(pressure._nodal)[:, None, 1:], at.slope_noise(pressure._nodal)])
    force = balance.force_of(mean, stress)
    force -= (slopes @ balance.axes / balance.frame.scale).transpose(1, 2, 0)
    velocity, traction, force = (
        a.reshape(1 + FOLDS, -1, steps, count) for a in (mean[0], traction, force)
    )
    changes = [a - a[:, :, :1] for a in (velocity, traction)]
    return [*changes, force]


def _turning(balance: Balance, at_wall: Floats, across: Floats) -> Floats:
    """ν ∇(U·n), the other half of the strain. It is 0 but on a curved wall that moves."""
    slopes = at_wall[1:] / balance.frame.scale
    return balance.viscosity * np.einsum("akjn,jn,ai->kin", slopes, across, balance.axes)


def _tangential(vectors: Floats, normals: Floats) -> Floats:
    return vectors - normals * np.einsum("kcn,cn->kn", vectors, normals)[:, None]


def _square(vectors: Floats) -> Floats:
    return np.einsum("kcn,kcn->n", vectors, vectors)
