"""The budget of the turbulent kinetic energy k, as far as velocities alone can tell it.

0 = -U·∇k - R:∇U - ½ ∂⟨u'_i u'_i u'_j⟩/∂x_j + ν∇²k + remainder
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import tensors
from ..errors import InputError
from ..numerics.arrays import Floats
from ..parallel.team import spans
from ..statistics import Statistics
from ..wording import option
from .momentum import Balance

CHUNK = 16384  # places whose replicates are held at once


class Budget(NamedTuple):
    """Gains of k, (m,) each, which add up to 0. Across a flat cloud, derivatives count as 0."""

    advection: Floats
    production: Floats
    turbulent_transport: Floats
    viscous_diffusion: Floats
    dissipation_and_pressure_transport: Floats  # the remainder, with the errors of all the others


def tke_budget(
    stats: Statistics, x: ArrayLike, viscosity: float, *, standard_error: bool = False
) -> Budget:
    """At places x (m, d), or else the terms' standard errors. It takes a fit of `order` 3 or 4."""
    if not isinstance(stats, Statistics):
        raise InputError(f"stats is {stats!r:.60}: give the result of fit_statistics.")
    if stats.is_periodic:
        raise InputError(
            f"A periodic flow has no budget here: fit it without {option('phase')}. The wave "
            "feeds the turbulence too, which takes the stress at each phase."
        )
    Balance.of(stats, viscosity)  # for its checks
    mean, stress, triple = stats.mean, stats.stress, stats.triple
    places, lead = mean._places(x)
    parts = []
    for span in spans(len(places), CHUNK) or [slice(0, 0)]:
        at = places[span]
        own = *mean.value_and_gradient(at), *stress._derivatives(at, 2, False), triple.gradient(at)
        terms = _terms(viscosity, *own)
        if standard_error:
            moved = *mean.replicates(at, 1), *stress.replicates(at, 2), triple.replicates(at, 1)[1]
            terms = np.linalg.norm(_terms(viscosity, *moved) - terms[:, None], axis=1)
        parts.append(terms)
    return Budget(*np.hstack(parts).reshape(len(Budget._fields), *lead))


def _terms(viscosity: float, *fields: Floats) -> Floats:
    """(5, ...), from U, ∇U, R, ∇R, ∇∇R and the triple correlations' gradient."""
    u, gradient, stress, slopes, curvatures, triple_slopes = fields
    size, dimension = gradient.shape[-2:]
    advection = -np.einsum("...j,...ij->...", u[..., :dimension], slopes[..., :size, :]) / 2
    production = -np.einsum("...ij,...ij->...", tensors.unpack(stress)[..., :dimension], gradient)
    fluxes = np.einsum("iij->ij", tensors.triple_table(size))[:, :dimension]
    transport = -triple_slopes[..., fluxes, np.arange(dimension)].sum(axis=(-2, -1)) / 2
    diffusion = viscosity * np.einsum("...ijj->...", curvatures[..., :size, :, :]) / 2
    known = np.array([advection, production, transport, diffusion])
    return np.concatenate([known, -known.sum(axis=0, keepdims=True)])
