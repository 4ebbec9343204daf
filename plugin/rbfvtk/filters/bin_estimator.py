"""Bin Estimator."""

from dataclasses import dataclass

import numpy as np

import rbfcore
from rbfcore.frontend import BinStatistics, Floats, grid_gradient

from .. import ranks
from ..arrays import Findings
from ..cache import Cache
from ..further import MomentSettings
from ..grid import Grid, GridSettings
from ..image_source import Estimate
from ..inputs.cloud import Cloud
from ..layout import Layout
from ..quantities import TurbulenceQuantities
from ..settings import choose
from .diameter import default_diameter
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
    SETTINGS = (*Sampler.SETTINGS, BinSettings, MomentSettings, TurbulenceQuantities)

    def __init__(self) -> None:
        super().__init__()
        self._bins: Cache[tuple[dict[str, Floats], Findings]] = Cache()

    def estimate(self, grid: Grid) -> Estimate:
        # Any rank may hold samples of any bin, so all ranks add up all bins.
        state = self.cloud_state(), *map(self.settings, (BinSettings, MomentSettings, GridSettings))
        arrays, findings = self._bins.get(state, lambda: self._bin(self.cloud(), grid))

        def cut(part: Grid) -> dict[str, Floats]:
            ids = grid.ids_of(part)
            return {name: values[ids] for name, values in arrays.items()}

        return Estimate(cut, self.cloud().findings | findings)

    def _bin(self, cloud: Cloud, grid: Grid) -> tuple[dict[str, Floats], Findings]:
        settings, samples, layout = self.settings(BinSettings), cloud.samples, cloud.layout
        diameter = settings.bin_diameter or default_diameter(samples)
        method = choose("method", settings.method, METHODS)
        with ranks.team():
            thick, layer = _thicken(grid, layout.axes, diameter / 4)
            centers = thick.nodes()[:, layout.axes]
        keywords = self.solver_keywords()
        keywords["order"] = self.settings(MomentSettings).highest_moment
        bins = rbfcore.bin_statistics(
            samples.points, samples.values, centers, diameter, method, **keywords
        )
        with ranks.team():
            arrays = _arrays(bins, thick, layout, settings.minimum_count)
            arrays = {name: values[layer] for name, values in arrays.items()}
        return arrays, {"Method": f"{settings.method} bins", "BinDiameter": diameter}


def _arrays(bins: BinStatistics, grid: Grid, layout: Layout, fewest: int) -> dict[str, Floats]:
    mean = np.where(bins.count[:, None] >= fewest, bins.mean, np.nan)
    shape = [grid.shape[axis] for axis in layout.axes]
    on_grid = mean.reshape(*shape, -1, order="F")
    gradient = grid_gradient(on_grid, grid.spacing[layout.axes].tolist())
    arrays = layout.mean_arrays(mean, gradient.reshape(grid.size, -1, len(shape), order="F"))
    for name, values, widen in (
        ("TripleCorrelation", bins.triple, layout.triples),
        ("Skewness", bins.skewness, layout.ratios),
        ("Flatness", bins.flatness, layout.ratios),
    ):
        arrays |= {} if values is None else {name: widen(values)}
    return arrays | layout.stress_arrays(bins.stress) | {"SampleCount": bins.count}


def _thicken(grid: Grid, axes: list[int], step: float) -> tuple[Grid, Floats]:
    """A slice through a cloud needs a layer of bins on each side for the gradient across it.

    Returns the grid with those layers, and the ids that the original nodes have in it.
    """
    thin = np.array([axis in axes and count == 1 for axis, count in enumerate(grid.shape)])
    shape = tuple(np.where(thin, 3, grid.shape).tolist())
    thick = Grid(shape, grid.origin - step * thin, np.where(thin, step, grid.spacing))
    ids = np.arange(thick.size).reshape(shape, order="F")
    return thick, ids[tuple(1 if padded else slice(None) for padded in thin)].ravel(order="F")
