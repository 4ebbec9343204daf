"""RBF Pressure."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkPolyData
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

import rbfcore
from rbfcore import InputError
from rbfcore.frontend import Floats, Progress, option, setting, spans

from .. import ranks
from ..arrays import Findings, add_findings, read_findings
from ..cache import Cache
from ..fit_source import FitSource
from ..fitted import NODES_PER_CHUNK, Fitted
from ..fluid import Fluid, FluidSettings, fluid_of
from ..grid import Grid, GridSettings, Places, Scatter
from ..image import valid_values
from ..image_source import Estimate
from ..inputs.upstream import input_state, request_piece
from ..inputs.walls import joined, read_walls
from ..layout import Layout
from ..quantities import Quantities
from ..settings import NONE, choose
from ..summary import entries
from ..surface import findings_of_loads, surface_of
from .follower import Follower

AVERAGE, POINT, BOX = REFERENCES = ("Average", "Point", "Box")
PLACES_IN_A_BOX = 24  # along each axis, over which the pressure is averaged
SOLVE_SHARE, LOADS_SHARE = 0.45, 0.4  # of what is left of the progress bar
PLANAR = "The cloud is flat: the mean flow is taken as planar, with no change across the plane."


@dataclass(frozen=True)
class LevelSettings:
    reference: str = AVERAGE
    reference_point: tuple[float, ...] = (0.0, 0.0, 0.0)
    reference_bounds: tuple[float, ...] = (0.0, 1.0, 0.0, 1.0, 0.0, 1.0)
    reference_pressure: float = 0.0
    reference_speed: float = 0.0  # 0: no coefficient


@dataclass(frozen=True)
class LoadSettings:
    moment_origin: tuple[float, ...] = (0.0, 0.0, 0.0)


class RBFPressure(FitSource, Follower):
    """The mean pressure of a fitted flow, and the wall shear, force and moment on a body."""

    LABEL = "RBF Pressure"
    SETTINGS = (*FitSource.SETTINGS, FluidSettings, LevelSettings, LoadSettings)
    KEYWORDS = {
        "walls": "Surface",
        "viscosity": "KinematicViscosity",
        "origin": "MomentOrigin",
        "value": "ReferencePressure",
    }

    def __init__(self) -> None:
        super().__init__(inputs=2)
        self.SetNumberOfOutputPorts(2)
        self._solved: Cache[rbfcore.Pressure] = Cache()
        self._loads: Cache[rbfcore.Loads | str] = Cache()

    def fitted(self) -> Fitted:
        return self.source().fitted()

    def origin(self) -> FitSource:
        return self.source().origin()

    def domain(self) -> tuple[Floats, Layout]:
        return self.producer().domain()

    def grid(self) -> Grid:
        return self.producer().grid() if self._has_its_grid() else super().grid()

    def _has_its_grid(self) -> bool:
        """Whether the grid is the source's."""
        own = self.settings(GridSettings)
        is_default = own.use_input_bounds and not any(own.sampling_dimensions)
        return is_default or own == self.producer().settings(GridSettings)

    def quantities(self) -> Quantities:
        return self.producer().quantities()

    def phases(self) -> list[float]:
        return self.producer().phases()

    def fluid(self) -> Fluid:
        return fluid_of(self.settings(FluidSettings), self.fitted().findings)

    def _is_laminar(self) -> bool:
        return bool(self.settings(FluidSettings).assume_laminar)

    def pressure(self) -> rbfcore.Pressure:
        """The density and the level are applied to the last solution."""
        fitted, fluid, level = self.fitted(), self.fluid(), self.settings(LevelSettings)
        places = _reference_places(level, fitted)

        flow = getattr(fitted.fit, "mean", fitted.fit) if self._is_laminar() else fitted.fit

        def solve() -> rbfcore.Pressure:
            with self._calling(SOLVE_SHARE) as keywords:
                return rbfcore.mean_pressure(flow, fluid.cloud_viscosity, **keywords)

        solved = self._solved.get((flow, fluid.cloud_viscosity), solve)
        pressure = replace(solved, density=fluid.cloud_density)
        return (
            pressure if places is None else pressure.relative_to(places, level.reference_pressure)
        )

    def sample(self, places: Places, report: Progress, errors: bool = False) -> dict[str, Floats]:
        """The source's arrays, and ours."""
        pressure, layout, length = self.pressure(), self.fitted().layout, self.fluid().length
        arrays = self._passed_on(places, report, errors)
        rows = np.flatnonzero(np.isfinite(arrays["MeanVelocity"][:, 0]))
        x, ours = places.nodes()[rows][:, layout.axes], list[dict[str, Floats]]()
        for span in spans(len(rows), NODES_PER_CHUNK // 8) or [slice(0, 0)]:
            report(span.start / max(len(rows), 1), "Sampling the pressure")
            value, gradient = pressure.value_and_gradient(x[span])
            found = {
                "Pressure": value,
                "PressureGradient": layout.directions(gradient) / length,
                "PressureStandardError": pressure.standard_error(x[span]),
                "MomentumResidual": layout.directions(pressure.residual(x[span])) / length,
            }
            if pressure.parts > 1:
                found["PressurePart"] = pressure.part(x[span]).astype(float)
            ours.append(found | self._coefficient(value))
        for name, first in ours[0].items():
            arrays[name] = np.full((places.size, *first.shape[1:]), np.nan)
            arrays[name][rows] = np.concatenate([found[name] for found in ours])
        return arrays

    def findings(self) -> Findings:
        fitted, fluid, pressure = self.fitted(), self.fluid(), self.pressure()
        found = fitted.findings | fluid.findings() | {"PressureParts": pressure.parts}
        texts = [fluid.assumption, *pressure.warnings]
        if not (isinstance(fitted.fit, rbfcore.Statistics) or self._is_laminar()):
            texts.append(
                "The fit has no stress, and is taken as laminar: if it is not, fit the stress. "
                f"If it is, say so with {setting('assume_laminar', True)}."
            )
        texts += [PLANAR] * (pressure.is_planar and len(fitted.layout.components) < 3)
        if isinstance(loads := self.loads(), str):
            texts.append(loads)
        else:
            texts += loads.warnings
            found |= findings_of_loads(loads, fitted, fluid)
        return found | {"PressureWarnings": "\n".join(filter(None, texts)) or NONE}

    def estimate(self, grid: Grid) -> Estimate:
        found = self.findings()
        self.warn_of_new("pressure", entries(found, "PressureWarnings"))
        return Estimate(lambda part: self.sample(part, self.report), found)

    def loads(self) -> rbfcore.Loads | str:
        """On the Surface, or else on the fit's walls. Or why those have none: empty without any."""
        fitted, pivot = self.fitted(), self.settings(LoadSettings).moment_origin
        pressure, is_given = self.pressure(), self.GetNumberOfInputConnections(1) > 0

        def find() -> rbfcore.Loads | str:
            walls = self.origin().walls()
            if is_given:
                with ranks.team() as team:
                    walls = read_walls(self, "", fitted, team)
            try:
                with self._calling(LOADS_SHARE) as keywords:
                    origin = np.take(pivot, fitted.layout.axes)
                    return (
                        rbfcore.surface_loads(pressure, joined(walls), origin, **keywords)
                        if walls
                        else ""
                    )
            except InputError as error:
                if is_given or not np.isfinite(pivot).all():
                    raise
                return f"The fit's walls get no loads. {error}"

        level = replace(self.settings(LevelSettings), reference_speed=0)
        return self._loads.get(
            (fitted, self.settings(FluidSettings), level, pivot, input_state(self, 1)), find
        )

    @contextmanager
    def _calling(self, share: float) -> Iterator[dict[str, Any]]:
        """The keywords for a call of rbfcore, whose warnings its result lists too."""
        with self.step(share), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            yield {"progress": self.report, "comm": ranks.communicator()}

    def _passed_on(self, places: Places, report: Progress, errors: bool) -> dict[str, Floats]:
        """From the input image, where that has the same nodes."""
        source, image = self.source(), self.GetInputDataObject(0, 0)
        extent = places.extent if isinstance(places, Grid) and places.size else None
        if not self._has_its_grid() or list(image.GetExtent()) != extent:
            return source.sample(places, report, errors)
        names = source.sample(Scatter(np.zeros((0, 3))), report)
        return {name: valid_values(image, name) for name in names}

    def _coefficient(self, pressure: Floats) -> dict[str, Floats]:
        level = self.settings(LevelSettings)
        if not level.reference_speed:
            return {}
        excess = pressure - level.reference_pressure * (level.reference != AVERAGE)
        head = self.fluid().cloud_density * level.reference_speed**2 / 2
        return {"PressureCoefficient": excess / head}

    def _surface(self, found: Findings) -> Any:
        """The first rank has all of it."""
        surface = vtkPolyData()
        if "Error" not in found and not isinstance(loads := self.loads(), str) and not ranks.rank():
            more = self._coefficient(loads.pressure)
            surface = surface_of(loads, self.fitted(), self.fluid(), more)
        add_findings(surface, {k: v for k, v in found.items() if k != "FirstPicture"})
        return surface

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkDataObject.DATA_TYPE_NAME(), "vtkPolyData" if port else "vtkImageData")
        return 1

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        self.GetOutputData(outputs, 1).Initialize()
        info = outputs.GetInformationObject(1)
        for key in (Pipeline.WHOLE_EXTENT(), Pipeline.TIME_STEPS(), Pipeline.TIME_RANGE()):
            info.Remove(key)
        info.Remove(self.CAN_PRODUCE_SUB_EXTENT())
        return super().RequestInformation(request, inputs, outputs)

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        if inputs[1].GetNumberOfInformationObjects():
            request_piece(inputs[1].GetInformationObject(0), 0, 1)
        return super().RequestUpdateExtent(request, inputs, outputs)

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        super().RequestData(request, inputs, outputs)
        found = read_findings(self.GetOutputData(outputs, 0))
        self.GetOutputData(outputs, 1).ShallowCopy(self._surface(found))
        return 1


def _reference_places(level: LevelSettings, fitted: Fitted) -> Floats | None:
    """In the fit's coordinates. None stands for the whole mask."""
    choose("reference", level.reference, dict.fromkeys(REFERENCES))
    if not (isfinite(level.reference_speed) and level.reference_speed >= 0):
        raise InputError(
            f"{option('reference_speed')} is {level.reference_speed}: give a speed, or 0."
        )
    axes = fitted.layout.axes
    if level.reference != BOX:
        return None if level.reference == AVERAGE else np.take(level.reference_point, axes)
    low, high = np.reshape(level.reference_bounds, (3, 2))[axes].T
    if not (np.isfinite([low, high]).all() and (low <= high).all()):
        raise InputError(
            f"{option('reference_bounds')} is no box: give each minimum, then its maximum. It is "
            f"{level.reference_bounds}."
        )
    box = np.clip(fitted.bounds[:, axes], low, high)
    steps = np.indices([PLACES_IN_A_BOX] * len(axes)).reshape(len(axes), -1).T + 0.5
    return box[0] + steps / PLACES_IN_A_BOX * (box[1] - box[0])
