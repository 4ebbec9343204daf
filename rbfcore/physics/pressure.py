"""The mean pressure, from the momentum balance of a fitted flow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cloud.folds import FOLDS
from ..errors import InputError, require_number
from ..field import Field
from ..numerics import lapack
from ..numerics.arrays import Bools, Floats, Ints
from ..parallel.team import Progress, Team
from ..statistics import Statistics
from ..wording import cloud_extent, option
from .blend import Blend, Pairs
from .integration import Nodal, integrate
from .momentum import Balance
from .network import build_network

NOTABLE_CRUMBS = 0.02  # of the mask's volume
THIN = 2.0  # in radii of the mask's balls. At 1, the viscous term's noise is a tenth of a pressure
MOST_DENSITY = 1e60  # in any units, and far from where squared loads overflow
PLANAR = (
    "The cloud is flat: the mean flow is taken as planar. Its changes across the plane were not "
    "measured, and count as 0 in the momentum balance."
)


@dataclass(frozen=True, eq=False, repr=False)
class Pressure:
    """Made by `mean_pressure`. The methods take places x (m, d), as those of a `Field` do.

    They give NaN far from the samples, and `covers` says which values to trust.
    """

    density: float
    _balance: Balance
    _blend: Blend
    _nodal: Nodal
    _levelled: int = 0  # the number of parts whose level a reference has set

    def __repr__(self) -> str:
        return (
            f"<Pressure in {self.bounds.shape[1]}D, from {self._balance.mean.summary.used} samples>"
        )

    @property
    def bounds(self) -> Floats:
        return self._balance.mean.bounds

    @property
    def viscosity(self) -> float:
        return self._balance.viscosity

    @property
    def parts(self) -> int:
        """How many parts of the mask no path connects. Each has a level of its own."""
        return int(self._blend.network.parts.max()) + 1

    @property
    def is_planar(self) -> bool:
        return len(self._balance.frame.axes) < 3

    @property
    def warnings(self) -> tuple[str, ...]:
        texts = [PLANAR] * (self.is_planar and self._balance.components == 3)
        if self._is_a_thin_slab():
            texts.append(
                "The cloud is only a few samples thick: check the pressure's standard errors. The "
                "derivatives across it are mostly noise."
            )
        if self.parts > 1:
            texts.append(
                f"The mask has {self.parts} parts that do not connect: compare no pressures "
                f"between them. Each has a level of its own, and {self.parts - self._levelled} of "
                "them a zero average."
            )
        if (share := self._blend.network.left_out) > NOTABLE_CRUMBS:
            texts.append(f"{share:.0%} of the mask is in crumbs, which get no pressure.")
        return tuple(texts)

    def __call__(self, x: ArrayLike) -> Floats:
        """(m,)."""
        return self.value_and_gradient(x)[0]

    def gradient(self, x: ArrayLike) -> Floats:
        """(m, d): that of the integrated pressure, and so free of curl."""
        return self.value_and_gradient(x)[1]

    def value_and_gradient(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """Both, for the cost of one."""
        matrix = self._balance.frame.matrix
        both = self.density * self._at(x, lambda at: at.value(self._nodal), (1 + len(matrix),))
        return both[..., 0], both[..., 1:] @ matrix

    def standard_error(self, x: ArrayLike) -> Floats:
        """(m,): of the difference from the reference, and without the fit's smoothing bias."""
        return self.density * self._at(
            x, lambda at: np.linalg.norm(at.noise(self._nodal), axis=1), ()
        )

    def replicates(self, x: ArrayLike) -> Floats:
        """(16, m): as `Field.replicates`. They give the standard error of any difference."""

        def moved(at: Pairs) -> Floats:
            return at.value(self._nodal)[:, :1] + at.noise(self._nodal)

        return self.density * np.moveaxis(self._at(x, moved, (FOLDS,)), -1, 0)

    def residual(self, x: ArrayLike) -> Floats:
        """(m, d): the gradient less that which the momentum balance asks for.

        Where it is as large as the gradient, the fit is not in balance.
        """
        balance, dimension = self._balance, self.bounds.shape[1]
        in_plane = balance.axes.T @ balance.frame.axes
        force = balance.mean._at(
            x, lambda local: balance.force(local, Team(1)) @ in_plane, (dimension,)
        )
        return self.gradient(x) - self.density * force

    def covers(self, x: ArrayLike) -> Bools:
        """(m,): do the samples support an answer here?"""
        return (self.part(x) >= 0) & self._balance.mean._covers(x, self._balance.fields)

    def part(self, x: ArrayLike) -> Ints:
        """(m,): which of the `parts` each place is in, from the largest down, or -1."""
        return np.nan_to_num(self._at(x, lambda at: at.parts, ()), nan=-1).astype(np.int64)

    def relative_to(self, reference: ArrayLike, value: float = 0.0) -> "Pressure":
        """With this value at a place (d,), or on average over the covered ones of places (m, d)."""
        require_number(value, "value", -np.inf, np.inf, "a finite number")
        places = self._balance.mean._places(reference)[0]
        covered = self.covers(places)
        if not covered.any():
            raise InputError(
                f"{option('reference')} is not among the samples: move it, or check its unit. "
                f"{cloud_extent(self.bounds)}"
            )
        at = self._blend.pairs(self._balance.frame.to_local(places[covered]))
        found = np.column_stack(
            [at.value(self._nodal)[:, 0] - value / self.density, at.noise(self._nodal)]
        )
        nodal = _lowered(self._nodal, self._blend.network.parts, found, at.parts, np.ones(at.count))
        return replace(self, _nodal=nodal, _levelled=len(np.unique(at.parts)))

    def _is_a_thin_slab(self) -> bool:
        support = self._balance.mean._solution.support
        thickness, width = np.sqrt(12 * np.abs(lapack.eigvalsh(np.cov(support.centres.T))[:2]))
        return not self.is_planar and thickness < min(THIN * support.typical_radius, width / 5)

    def _at(self, x: ArrayLike, work: Callable[[Pairs], Floats], shape: tuple[int, ...]) -> Floats:
        return self._balance.mean._at(x, lambda local: work(self._blend.pairs(local)), shape)


def mean_pressure(
    flow: Statistics | Field,
    viscosity: float,
    density: float = 1.0,
    *,
    reference: ArrayLike | None = None,
    progress: Progress | None = None,
    comm: Any = None,
) -> Pressure:
    """Integrates the Reynolds-averaged momentum equation over the mask, around the fit's walls.

    flow: a `Statistics`, or the mean velocity of a laminar flow. A flat cloud's is taken as planar.
    viscosity: kinematic, in the units of the cloud. So is the result: Pa for m, s and kg/m³.
    reference: where the pressure is 0, as in `Pressure.relative_to`. By default its average is.
    progress, comm: as in `fit_statistics`. Every rank passes the same flow.
    """
    workers = getattr(getattr(flow, "mean", flow), "_workers", None)
    with Team(workers, comm, progress) as team:
        pressure = solve_pressure(Balance.of(flow, viscosity), density, team)
        if reference is not None:
            pressure = pressure.relative_to(reference)
    team.announce(pressure.warnings)
    return pressure


def solve_pressure(balance: Balance, density: float, team: Team) -> Pressure:
    require_number(
        density, "density", 0, MOST_DENSITY, "a number above zero, such as 998 for water"
    )
    with team.stage(0, 0.2, "Laying paths through the mask"):
        network = build_network(balance, team)
    with team.stage(0.2, 1):
        nodal = integrate(balance, network, team)
    volumes = network.volumes_in(balance.mean._solution.support.box)
    nodal = _lowered(nodal, network.parts, nodal.values, network.parts, volumes)
    return Pressure(float(density), balance, Blend(network, balance.walls), nodal)


def _lowered(nodal: Nodal, parts: Ints, values: Floats, owners: Ints, weights: Floats) -> Nodal:
    """Each of the nodes' `parts` by the weighted average of the `values` that it owns, if any."""
    count = parts.max() + 1
    totals = np.column_stack([np.bincount(owners, weights * column, count) for column in values.T])
    levels = totals / np.maximum(np.bincount(owners, weights, count), 1e-300)[:, None]
    return replace(nodal, values=nodal.values - levels[parts])
