"""The Reynolds stress: the local mean of the products of the fluctuations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tensors
from ..cloud.data import Data, unit_for
from ..constraints.kinds import Constraint
from ..numerics.arrays import Floats
from ..parallel.team import Team
from .binned import BinLayer, binned_products
from .layers import Fit
from .mean import Mean
from .multilevel import tuning
from .multilevel.layer import noise_type
from .prepared import PreparedCloud
from .residuals import absorbed_noise
from .solution import Solution

SMALLEST_FLUCTUATION = 1e-12  # of the velocity's unit: a flow without any still needs a unit


def fluctuations_of(mean: Mean, unbiased: bool) -> Data:
    """In a unit of their own, because they may be tiny beside the mean."""
    team, data, layers = mean.cloud.team, mean.data, mean.fit.layers
    values = absorbed_noise(data, layers, team, noise_type(layers)) if unbiased else 0 * data.values
    values += mean.residuals()
    scale = unit_for(values, team, SMALLEST_FLUCTUATION)
    values /= scale
    return replace(data, values=values, unit=data.unit * scale)


def products_of(fluctuations: Data, noise: Floats | None, team: Team) -> Data:
    """u'_i u'_j - δ_ij σ_i², scaled so that their norm is that of the tensor.

    `noise` (c, n) has the σ_i, in the user's units. It is independent between the components.
    """
    entries = len(tensors.PAIRS[len(fluctuations.values)][0])
    products = np.empty((entries, len(fluctuations)))

    def multiply(part: slice) -> None:
        own = products[:, part]
        tensors.products(fluctuations.values[:, part].T, out=own.T)
        if noise is not None:
            own[: len(noise)] -= (noise[:, part] / fluctuations.unit) ** 2
        own *= tensors.norm_weights(entries)[:, None]

    team.run(multiply, fluctuations.chunks())
    return replace(fluctuations, values=products, unit=fluctuations.unit**2)


def regressed_stress(cloud: PreparedCloud, products: Data, walls: Sequence[Constraint]) -> Solution:
    return _unscaled(regressed_products(cloud, products, 2, walls))


def regressed_products(
    cloud: PreparedCloud, products: Data, rank: int, walls: Sequence[Constraint] = ()
) -> Solution:
    """Of any two fluctuations."""
    solution = cloud.solve(products, rank, walls)
    most = tuning.STRESS_ERROR_FACTOR * cloud.error_factor
    fit = replace(solution.fit, error_factor=min(solution.fit.error_factor, most))
    return replace(solution, fit=fit)


def binned_stress(
    cloud: PreparedCloud, fluctuations: Data, diameter: float, walls: Sequence[Constraint] | None
) -> Solution:
    """The average products in bins, which are regressed in turn unless `walls` is None."""
    radius, team = diameter / 2 / cloud.frame.scale, cloud.team
    if walls is not None:
        products = binned_products(fluctuations, cloud.box, radius, cloud.frame.scale, team)
        return regressed_stress(cloud, products, walls)
    fit = Fit((BinLayer.of(fluctuations, radius, team),))
    solution = cloud.noting(resolution=None).solution(fit, fluctuations, 2)
    entries = len(tensors.PAIRS[len(fluctuations.values)][0])
    return _unscaled(replace(solution, units=np.full(entries, fluctuations.unit**2)))


def _unscaled(solution: Solution) -> Solution:
    return replace(solution, units=solution.units / tensors.norm_weights(len(solution.units)))
