"""VTK's data always has three axes; rbfcore gets only those in which the cloud extends."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbfcore.frontend import Floats
from rbfcore.tensors import TRIPLES, entry_table, pack, triple_table, unpack


@dataclass(frozen=True)
class Layout:
    """The axis (0, 1, 2 for x, y, z) of each of rbfcore's coordinates and velocity components.

    The components begin with `axes`; any others point out of the cloud's plane. The methods
    widen rbfcore's arrays to three dimensions, with zeros for what was not measured.
    """

    axes: list[int]
    components: list[int]

    def vectors(self, values: Floats) -> Floats:
        if self.components == [0, 1, 2]:
            return values.copy()
        wide = np.zeros((len(values), 3))
        wide[:, self.components] = values
        return wide

    def directions(self, values: Floats) -> Floats:
        """For vectors along the coordinates, such as a scalar's gradient."""
        return Layout(self.axes, self.axes).vectors(values)

    def gradients(self, values: Floats) -> Floats:
        """(m, c, d) to (m, 9), where entry 3i + j is ∂u_i/∂x_j."""
        return self._matrices(values, self.axes).reshape(-1, 9)

    def tensors(self, packed: Floats) -> Floats:
        if self.components == [0, 1, 2]:
            return packed.copy()
        wide = np.zeros((len(packed), 6))
        wide[:, pack(entry_table(3)[np.ix_(self.components, self.components)])] = packed
        return wide

    def triples(self, packed: Floats) -> Floats:
        wide, own = np.zeros((len(packed), 10)), TRIPLES[len(self.components)]
        wide[:, triple_table(3)[tuple(np.take(self.components, own))]] = packed
        return wide

    def ratios(self, values: Floats) -> Floats:
        """For one number of each component, which has no value where that was not measured."""
        wide = np.full((len(values), 3), np.nan)
        wide[:, self.components] = values
        return wide

    def along_axes(self, gradient: Floats, widen: Callable[[Floats], Floats]) -> Floats:
        """(m, ..., d) to (m, 3 k), where entry 3i + j is that of widened entry i along x_j."""
        slopes = np.stack([widen(slope) for slope in np.moveaxis(gradient, -1, 0)], axis=-1)
        wide = np.zeros((*slopes.shape[:-1], 3))
        wide[..., self.axes] = slopes
        return wide.reshape(len(wide), math.prod(wide.shape[1:]))

    def measured(self, vectors: Floats, tensors: Floats) -> tuple[Floats, Floats]:
        """Undoes `vectors` and `tensors`."""
        kept = self.components
        return vectors[:, kept], pack(unpack(tensors)[:, kept][:, :, kept])

    def mean_arrays(self, mean: Floats, gradient: Floats) -> dict[str, Floats]:
        wide = self.gradients(gradient)
        return {
            "MeanVelocity": self.vectors(mean),
            "Gradient": wide,
            "Divergence": wide[:, 0] + wide[:, 4] + wide[:, 8],
        }

    def stress_arrays(self, stress: Floats) -> dict[str, Floats]:
        wide = self.tensors(stress)
        return {"ReynoldsStress": wide, "TKE": (wide[:, 0] + wide[:, 1] + wide[:, 2]) / 2}

    def stress_divergence(self, gradient: Floats) -> Floats:
        """∂R_ij/∂x_j from the gradient (m, packed, d) of the stress."""
        rows, axes = entry_table(len(self.components)), range(len(self.axes))
        return self.vectors(
            np.column_stack([sum(gradient[:, row[j], j] for j in axes) for row in rows])
        )

    def _matrices(self, values: Floats, columns: list[int]) -> Floats:
        if self.components == columns == [0, 1, 2]:
            return values
        wide = np.zeros((len(values), 3, 3))
        wide[:, np.array(self.components)[:, None], columns] = values
        return wide
