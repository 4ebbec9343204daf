"""What RBF Mean and RBF Reynolds Stress share: one cached fit, sampled on the grid."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import rbfcore
from rbfcore.frontend import Floats, Samples

from .. import ranks
from ..arrays import Findings
from ..cache import Cache
from ..fit_file import check_name, write_fit
from ..fit_source import FitSource
from ..fitted import Fitted, OutputSettings, findings_of, warnings_of
from ..grid import Grid
from ..image_source import Estimate
from ..inputs.cloud import Cloud
from ..inputs.piece import TrackSettings
from ..inputs.upstream import input_state
from ..inputs.walls import read_walls
from ..layout import Layout
from ..settings import AUTOMATIC, NONE, choose
from .sampler import Sampler

FIT_SHARE = 0.65  # of the progress bar; the sampling has the rest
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
    basis_radius: float = 0.0  # 0, here and in the two counts: chosen by held-out error
    basis_count: int = 10_000
    patch_counts: tuple[int, ...] = (5, 5, 5)
    patch_overlap: float = 0.25
    condition_limit: float = 1e12
    constraints: str = NONE
    wall_velocity_array: str = ""  # no slip
    reject_outliers: bool = False


@dataclass(frozen=True)
class SaveSettings:
    save_fit: str = ""  # a file name


class Regression(Sampler, FitSource):
    SETTINGS = (*Sampler.SETTINGS, TrackSettings, FitSettings, OutputSettings, SaveSettings)

    def __init__(self) -> None:
        super().__init__(inputs=2)
        self._fitted: Cache[Fitted] = Cache()
        self._read_walls: Cache[list[rbfcore.Wall]] = Cache()
        self._saved: object = None

    def fit(self, samples: Samples, keywords: dict[str, Any]) -> tuple[Any, Findings]:
        """Calls rbfcore. `keywords` are those that all of its fits take."""
        raise NotImplementedError

    def tracks(self) -> TrackSettings:
        return self.settings(TrackSettings)

    def domain(self) -> tuple[Floats, Layout]:
        self.walls()  # already now: if they fail to read, VTK does not come for the data
        return super().domain()

    def fit_state(self) -> object:
        """All that the fit depends on; the grid is no part of it."""
        return self.cloud_state(), input_state(self, 1), self.settings(FitSettings)

    def fitted(self) -> Fitted:
        return self._fitted.get(self.fit_state(), self._fit)

    def estimate(self, grid: Grid) -> Estimate:
        if path := str(self.settings(SaveSettings).save_fit):
            check_name(path)
        fitted = self.fitted()
        if path and self._saved != (self.fit_state(), path):
            with ranks.team() as team:
                if team.rank == 0:
                    write_fit(fitted, path)
        self._saved = (self.fit_state(), path)
        return Estimate(lambda part: self.sample(part, self.report), fitted.findings)

    def _fit(self) -> Fitted:
        cloud = self.cloud()
        with self.step(FIT_SHARE), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the summary lists them
            fit, found = self.fit(cloud.samples, self._keywords(cloud))
        for text in warnings_of(fit, cloud.layout):
            self.warn(text)
        findings = cloud.findings | found | findings_of(fit, cloud.layout)
        return Fitted(fit, cloud.layout, cloud.bounds, findings, cloud.quantiles)

    def walls(self) -> list[rbfcore.Wall]:
        cloud, array = self.cloud(), self.settings(FitSettings).wall_velocity_array

        def read() -> list[rbfcore.Wall]:
            with ranks.team() as team:
                return read_walls(self, array, cloud, team)

        state = self.cloud_state(), input_state(self, 1), array
        return self._read_walls.get(state, read) if self.GetNumberOfInputConnections(1) else []

    def _keywords(self, cloud: Cloud) -> dict[str, Any]:
        settings = self.settings(FitSettings)
        constraints = choose("constraints", settings.constraints, CONSTRAINTS)()
        constraints += self.walls()
        keywords = self.solver_keywords() | {
            "constraints": constraints,
            "groups": cloud.samples.groups,
            "frames": cloud.samples.frames,
            "reject": bool(settings.reject_outliers),
        }
        if choose("resolution", settings.resolution, RESOLUTIONS):
            return keywords | {"resolution": _manual_resolution(settings, cloud.layout)}
        return keywords | {"smoothing": settings.smoothing}


def _manual_resolution(settings: FitSettings, layout: Layout) -> rbfcore.Resolution:
    return rbfcore.Resolution(
        radius=settings.basis_radius,
        bases=settings.basis_count,
        patches=tuple(settings.patch_counts[axis] for axis in layout.axes),
        overlap=settings.patch_overlap,
        max_condition=settings.condition_limit,
    )
