"""Bin Estimator."""

from dataclasses import dataclass

import numpy as np

import rbfcore
from rbfcore.arrays import Floats
from rbfcore.bins import grid_gradient, suggest_diameter

from ..arrays import Findings
from ..grid import Grid
from ..inputs.cloud import Cloud
from ..settings import choose
from .sampler import Sampler

METHODS = {"Gaussian": "gaussian", "Top-Hat": "top-hat", "Polynomial": "polynomial"}


@dataclass(frozen=True)
class BinSettings:
    method: str = "Gaussian"
    bin_diameter: float = 0.0  # 0: from the seeding
    minimum_count: int = 10


class BinEstimator(Sampler):
    """The mean flow and the Reynolds stress of a particle cloud, in a bin around each node."""

    LABEL = "Bin Estimator"
    SETTINGS = (*Sampler.SETTINGS, BinSettings)

    def sample(self, cloud: Cloud, grid: Grid) -> tuple[dict[str, Floats], Findings]:
        settings, samples, layout = self.settings(BinSettings), cloud.samples, cloud.layout
        diameter = settings.bin_diameter or suggest_diameter(samples.points)
        thick, layer = _thicken(grid, layout.axes, diameter / 4)
        bins = rbfcore.bin_statistics(
            samples.points,
            samples.values,
            thick.nodes()[:, layout.axes],
            diameter,
            choose("Method", settings.method, METHODS),
            weights=samples.weights,
            progress=self.report,
            workers=self.workers(),
        )
        mean = np.where(bins.count[:, None] >= settings.minimum_count, bins.mean, np.nan)
        shape = [thick.shape[axis] for axis in layout.axes]
        on_grid = mean.reshape(*shape, -1, order="F")
        gradient = grid_gradient(on_grid, thick.spacing[layout.axes].tolist())
        gradient = gradient.reshape(thick.size, -1, len(shape), order="F")
        arrays = layout.mean_arrays(mean[layer], gradient[layer])
        arrays |= layout.stress_arrays(bins.stress[layer])
        return arrays | {"SampleCount": bins.count[layer]}, {"BinDiameter": diameter}


def _thicken(grid: Grid, axes: list[int], step: float) -> tuple[Grid, Floats]:
    """A slice through a cloud needs a layer of bins on each side for the gradient across it.

    Returns the grid with those layers, and the ids that the original nodes have in it.
    """
    thin = np.array([axis in axes and count == 1 for axis, count in enumerate(grid.shape)])
    shape = tuple(np.where(thin, 3, grid.shape).tolist())
    thick = Grid(shape, grid.origin - step * thin, np.where(thin, step, grid.spacing))
    ids = np.arange(thick.size).reshape(shape, order="F")
    return thick, ids[tuple(1 if padded else slice(None) for padded in thin)].ravel(order="F")
