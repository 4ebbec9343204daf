"""What RBF Mean and RBF Reynolds Stress share: one cached fit, sampled on the grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import rbfcore
from rbfcore import InputError
from rbfcore.arrays import Floats
from rbfcore.team import spans

from ..arrays import Findings
from ..cache import Cache
from ..grid import Grid
from ..inputs.cloud import Cloud
from ..inputs.piece import TrackSettings
from ..inputs.upstream import input_state
from ..inputs.walls import read_walls
from ..layout import Layout
from ..settings import AUTOMATIC, NONE, choose
from .sampler import Sampler

NODES_PER_CHUNK = 100_000
RESOLUTIONS = {AUTOMATIC: False, "Manual": True}
CONSTRAINTS: dict[str, Callable[[], list[Any]]] = {
    NONE: lambda: [],
    "Divergence Penalty": lambda: [rbfcore.DivergenceFree()],
    "Divergence Penalty and Hull": lambda: [
        rbfcore.DivergenceFree(),
        rbfcore.DivergenceFree(points="hull"),
    ],
    "Curl Penalty": lambda: [rbfcore.CurlFree()],
}


@dataclass(frozen=True)
class FitSettings:
    resolution: str = AUTOMATIC
    smoothing: float = 1.0
    basis_radius: float = 0.0
    basis_count: int = 10_000
    patch_counts: tuple[int, ...] = (5, 5, 5)
    patch_overlap: float = 0.25
    condition_limit: float = 1e12
    constraints: str = NONE
    wall_velocity_array: str = ""  # no slip
    reject_outliers: bool = False


@dataclass(frozen=True)
class OutputSettings:
    compute_standard_errors: bool = True
    exact_derivatives: bool = False


class Regression(Sampler):
    SETTINGS = (*Sampler.SETTINGS, TrackSettings, FitSettings, OutputSettings)

    def __init__(self) -> None:
        super().__init__(inputs=2)
        self._fit: Cache[tuple[Any, Findings]] = Cache()

    def fit(self, cloud: Cloud, keywords: dict[str, Any]) -> tuple[Any, Findings]:
        """Calls rbfcore. `keywords` are those that all of its fits take."""
        raise NotImplementedError

    def evaluate(self, fit: Any, x: Floats, layout: Layout) -> dict[str, Floats]:
        """The point arrays at places that the fit covers."""
        raise NotImplementedError

    def tracks(self) -> TrackSettings:
        return self.settings(TrackSettings)

    def fit_state(self) -> object:
        """All that the fit depends on; the grid is no part of it."""
        return self.cloud_state(), input_state(self, 1), self.settings(FitSettings)

    def sample(self, cloud: Cloud, grid: Grid) -> tuple[dict[str, Floats], Findings]:
        fit, found = self._fit.get(self.fit_state(), lambda: self.fit(cloud, self._keywords(cloud)))
        arrays: dict[str, Floats] = {}
        for span in spans(grid.size, NODES_PER_CHUNK):
            self.report(span.start / grid.size, "Sampling the grid")
            x = grid.nodes(span)[:, cloud.layout.axes]
            covered = fit.covers(x)
            for name, values in self.evaluate(fit, x[covered], cloud.layout).items():
                if name not in arrays:
                    arrays[name] = np.full((grid.size, *values.shape[1:]), np.nan)
                arrays[name][span][covered] = values
        summary = fit.summary
        return arrays, found | {
            "SamplesUsed": summary.used,
            "SamplesStray": summary.strays,
            "SamplesRejected": summary.rejected,
        }

    def mean_arrays(self, mean: Any, x: Floats, layout: Layout) -> dict[str, Floats]:
        wanted = self.settings(OutputSettings)
        arrays = layout.mean_arrays(*mean.value_and_gradient(x, exact=wanted.exact_derivatives))
        arrays["MeanVelocityResolution"] = mean.resolution(x)
        if wanted.compute_standard_errors:
            arrays["MeanVelocityStandardError"] = layout.vectors(mean.standard_error(x))
        return arrays

    def _keywords(self, cloud: Cloud) -> dict[str, Any]:
        settings = self.settings(FitSettings)
        constraints = choose("Constraints", settings.constraints, CONSTRAINTS)()
        if self.GetNumberOfInputConnections(1):
            walls = self.GetInputDataObject(1, 0)
            constraints += read_walls(walls, settings.wall_velocity_array, cloud)
        keywords = {
            "constraints": constraints,
            "groups": cloud.samples.groups,
            "weights": cloud.samples.weights,
            "reject": bool(settings.reject_outliers),
            "progress": self.report,
            "workers": self.workers(),
        }
        if choose("Resolution", settings.resolution, RESOLUTIONS):
            return keywords | {"resolution": _manual_resolution(settings, cloud.layout)}
        return keywords | {"smoothing": settings.smoothing}


def _manual_resolution(settings: FitSettings, layout: Layout) -> rbfcore.Resolution:
    if settings.basis_radius == 0:
        raise InputError("Basis Radius is 0: give a length, or set Resolution to Automatic.")
    return rbfcore.Resolution(
        radius=settings.basis_radius,
        bases=settings.basis_count,
        patches=tuple(settings.patch_counts[axis] for axis in layout.axes),
        overlap=settings.patch_overlap,
        max_condition=settings.condition_limit,
    )
