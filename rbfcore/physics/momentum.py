"""The pressure gradient that the Reynolds-averaged momentum equation asks for, over the density.

    g = -(U·∇)U - ∇·R + ν∇²U                                                                (1)

Places are local (d, n), and all else is in the user's units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..cloud.folds import FOLDS
from ..cloud.frame import Frame
from ..constraints.walls.sides import Sides
from ..errors import InputError, require_number
from ..field import Field
from ..numerics.arrays import Bools, Floats
from ..parallel.team import Team
from ..regression.formula import Formula
from ..regression.solution import Solution
from ..statistics import Statistics
from ..tensors import entry_table

CHUNK, LEAST = 16384, 2048  # places in one task
NOISE_CHUNK = 2048
ON_WALL = 0.2  # in radii of the mask's balls: room for another mesh of the same body
LEAST_REYNOLDS = 1e-60  # far under any flow's, and far from where squared pressures overflow


@dataclass(frozen=True)
class Balance:
    mean: Field
    stress: Field | None  # None for a laminar flow
    viscosity: float

    @staticmethod
    def of(flow: Statistics | Field, viscosity: float) -> "Balance":
        mean, stress = (
            (flow.mean, flow._whole_stress()) if isinstance(flow, Statistics) else (flow, None)
        )
        if not isinstance(mean, Field) or mean.rank != 1:
            raise InputError(
                f"flow is {flow!r:.60}: give the result of fit_statistics, or that of fit for the "
                "velocity of a laminar flow."
            )
        balance = Balance(mean, stress, viscosity)
        if len(balance.frame.axes) < 2:
            raise InputError("The samples lie on a line: give a plane or a volume of them.")
        if not mean.bounds.shape[1] <= balance.components <= 3:
            raise InputError(
                "The fit is no velocity along all axes: give one component for each. It has "
                f"{balance.components}, in {mean.bounds.shape[1]} dimensions."
            )
        if not (isinstance(viscosity, Real) and viscosity == 0):
            remedy = "the kinematic viscosity, in the cloud's units, such as 1e-6 for water in m²/s"
            scale = balance.frame.scale * mean._solution.parts[0].units.max()
            require_number(viscosity, "viscosity", 0, scale / LEAST_REYNOLDS, remedy)
        return balance

    @property
    def frame(self) -> Frame:
        return self.mean._solution.frame

    @property
    def components(self) -> int:
        return self.mean._solution.components

    @property
    def axes(self) -> Floats:
        """(local d, c): the directions of the local axes among the velocity's components."""
        axes = self.frame.axes
        return np.pad(axes, [(0, 0), (0, self.components - axes.shape[1])])

    @property
    def fields(self) -> list[Field]:
        return [self.mean] if self.stress is None else [self.mean, self.stress]

    @property
    def walls(self) -> Sides | None:
        sides = self.mean._solution.support.sides
        return sides if isinstance(sides, Sides) else None

    def covers(self, local: Floats) -> Bools:
        return self.mean._covers(self.frame.to_world(local), self.fields)

    def is_on_walls(self, local: Floats) -> Bools:
        margins = np.full(local.shape[1], ON_WALL * self.mean._solution.support.typical_radius)
        return margins > (np.inf if self.walls is None else self.walls.clearances(local.T, margins))

    def resolution(self, local: Floats, mean_only: bool = False) -> Floats:
        """The finer of the fields', in local units."""
        fields = self.fields[:1] if mean_only else self.fields
        return np.fmin.reduce([field._lengths(local) for field in fields])

    def force(self, local: Floats, team: Team) -> Floats:
        """g (n, c). The derivatives are exact, so that its integrals lose nothing in the blend."""

        def work(part: slice) -> Floats:
            mean, stress = self._each(lambda s, order: s.values(local[:, part], order, True))
            return (self._advected(mean, mean) + self._diffused(mean) + self._stirred(stress)).T

        return team.fill((local.shape[1], self.components), work, CHUNK, LEAST)

    def noise(self, local: Floats, team: Team) -> Floats:
        """(n, folds, c): what each fold's noise adds to g."""

        def work(part: slice) -> Floats:
            mean = self.mean._solution.values(local[:, part], 1, False)[:, None]
            noise = self._each(lambda s, order: s.noise(local[:, part], order, False))
            return self._moved(mean, *noise).transpose(2, 0, 1)

        return team.fill((local.shape[1], FOLDS, self.components), work, NOISE_CHUNK, 256)

    def flux(self, local: Floats) -> Floats:
        """(1 + folds, c, c, n): UU + R - ν(∇U + ∇Uᵀ), and what each fold's noise adds to it."""
        mean = with_noise(self.mean._solution, local, 1)
        half = mean[0, :, :, None] * mean[0, :1, None]
        half[0] /= 2
        half -= self.viscosity / self.frame.scale * np.einsum("akin,aj->kijn", mean[1:], self.axes)
        flux = half + half.swapaxes(1, 2)
        if self.stress is not None:
            flux += with_noise(self.stress._solution, local, 0)[0][:, entry_table(self.components)]
        return flux

    def expansions(self, local: Floats) -> tuple[Floats, Floats | None]:
        """Of the mean and the stress, each as (terms, 1 + folds, components, n)."""
        return self._each(lambda solution, order: with_noise(solution, local, order))

    def force_of(self, mean: Floats, stress: Floats | None) -> Floats:
        """g (1 + folds, c, n), from `expansions`."""
        force = self._moved(mean[:, :1], mean, stress)
        force[:1] -= self._advected(mean[:, :1], mean[:, :1])  # which that has counted twice
        return force

    def _each(
        self, expand: Callable[[Solution | Formula, int], Floats]
    ) -> tuple[Floats, Floats | None]:
        """For the mean and the stress, with the order of the derivatives that (1) needs."""
        stress = None if self.stress is None else expand(self.stress._solution, 1)
        return expand(self.mean._solution, 2), stress

    def _moved(self, mean: Floats, mean_change: Floats, stress_change: Floats | None) -> Floats:
        """The change of g, to first order."""
        advected = self._advected(mean, mean_change) + self._advected(mean_change, mean)
        return advected + self._diffused(mean_change) + self._stirred(stress_change)

    # These take expansions (terms, ..., components, n) along the local axes, and give (..., c, n).

    def _advected(self, carrier: Floats, carried: Floats) -> Floats:
        """-(V·∇)U."""
        speeds = self.axes / self.frame.scale @ carrier[0]
        return -np.einsum("...an,a...cn->...cn", speeds, carried[1 : 1 + len(self.axes)])

    def _diffused(self, mean: Floats) -> Floats:
        """ν∇²U."""
        step = 1 + len(self.axes)
        return self.viscosity / self.frame.scale**2 * mean[step::step].sum(axis=0)

    def _stirred(self, stress: Floats | None) -> Floats | float:
        """-∇·R."""
        if stress is None:
            return 0.0
        table, axes = entry_table(self.components), self.axes / self.frame.scale
        return -sum(
            axes[a, j] * stress[1 + a][..., table[:, j], :]
            for a, j in zip(*np.nonzero(axes), strict=True)
        )


def with_noise(solution: Solution | Formula, local: Floats, order: int) -> Floats:
    """(terms, 1 + folds, c, n): the value and the folds' noise, with exact derivatives."""
    return np.hstack(
        [solution.values(local, order, True)[:, None], solution.noise(local, order, True)]
    )
