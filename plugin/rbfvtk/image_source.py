"""The output side of every algorithm that gives an image: its extent, and each rank's piece."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from math import isfinite
from typing import Any, NamedTuple

from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore import InputError
from rbfcore.frontend import Floats, Team, cloud_extent, option

from . import ranks
from .algorithm import Algorithm
from .arrays import Findings, add_findings
from .cache import Cache
from .failures import explain
from .grid import Grid, GridSettings, make_grid
from .image import make_image, valid_nodes
from .layout import Layout
from .quantities import FlowQuantities, Quantities, TurbulenceQuantities
from .settings import property_name
from .survey import survey

MOST_PHASES = 3600


@dataclass(frozen=True)
class PhaseSettings:
    phase_shift: float = 0.0  # in degrees
    phase_steps: int = 24


class Estimate(NamedTuple):
    # The point arrays of any part of the grid, NaN where there is no answer. Needs no other rank.
    arrays: Callable[[Grid], dict[str, Floats]]
    findings: Findings


class ImageSource(Algorithm):
    """`domain` and `estimate` must keep their results: the pipeline may ask a single rank again."""

    SETTINGS: tuple[type, ...] = (GridSettings,)

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs, "vtkImageData")
        self._problem: BaseException | None = None
        self._overview: tuple[object, Findings] = (None, {})
        self._whole: Cache[Grid] = Cache()

    def domain(self) -> tuple[Floats, Layout]:
        """The bounds (2, 3) of the samples, and their layout."""
        raise NotImplementedError

    def estimate(self, grid: Grid) -> Estimate:
        raise NotImplementedError

    def quantities(self) -> Quantities:
        turbulence = self._settings.get(TurbulenceQuantities, TurbulenceQuantities())
        return Quantities(self.settings(FlowQuantities), turbulence, self.domain()[1])

    def is_periodic(self) -> bool:
        return False

    def phases(self) -> list[float]:
        """The time steps of the output, which are degrees of a cycle."""
        if not self.is_periodic():
            return []
        shift, count = astuple(self.settings(PhaseSettings))
        if not (count in range(1, MOST_PHASES + 1) and isfinite(shift)):
            raise InputError(
                f"The phases are invalid: give 1 to {MOST_PHASES} as {option('phase_steps')}, "
                f"and a finite {option('phase_shift')}. They are {count} and {shift}."
            )
        return [360 * step / count for step in range(int(count))]

    def phase(self) -> float:
        """The one that is asked for, in degrees."""
        time = self.GetOutputInformation(0).Get(Pipeline.UPDATE_TIME_STEP())
        return (time or 0.0) + self.settings(PhaseSettings).phase_shift

    def no_node(self) -> str:
        settings = "sampling_bounds", "sampling_dimensions", "bin_diameter"
        named = [option(name) for name in settings if hasattr(self, f"Get{property_name(name)}")]
        return (
            f"The samples support no node of the grid: check {' and '.join(named)}. "
            f"{cloud_extent(self.domain()[0])}"
        )

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        # The extent must be known now, and it follows from the whole input: so that is read here.
        extent, phases, self._problem = [0, -1] * 3, list[float](), None
        try:
            extent, phases = self.attempt(lambda: (self.grid().extent, self.phases()))
        except (Exception, KeyboardInterrupt) as error:
            self._problem = error  # told in RequestData, as ParaView comes here before Apply
            # RequestData does not come if the input fails again, and the old result must not stay.
            self.fail(self.GetOutputData(outputs, 0), explain(error), quietly=True)
        info = outputs.GetInformationObject(0)
        info.Set(Pipeline.WHOLE_EXTENT(), extent, 6)
        if ranks.count() > 1:
            info.Set(self.CAN_PRODUCE_SUB_EXTENT(), 1)
        info.Remove(Pipeline.TIME_STEPS())
        info.Remove(Pipeline.TIME_RANGE())
        if phases:
            info.Set(Pipeline.TIME_STEPS(), phases, len(phases))
            info.Set(Pipeline.TIME_RANGE(), [phases[0], phases[-1]], 2)
        return 1

    def compute(self) -> Any:
        if self._problem is not None:
            raise self._problem
        whole, quantities = self.grid(), self.quantities()
        self.warn_of_new("quantities", quantities.check())
        estimate, part = self.estimate(whole), whole
        if ranks.count() > 1:
            extent = self.GetOutputInformation(0).Get(Pipeline.UPDATE_EXTENT())
            part = whole.part(extent or [0, -1] * 3)  # none, if only another port is asked for
        # Only the first request in a state is sure to come to all ranks.
        is_first = self._overview[0] != self.state()
        with ranks.team() if is_first else Team(workers=1) as team:
            arrays = estimate.arrays(part)
            valid = valid_nodes(arrays)
            image = make_image(part, arrays | quantities.arrays(arrays, part), valid)
            if is_first:
                overview = survey(whole, part, arrays, valid, estimate.findings, team)
        if is_first:
            self._overview = (self.state(), overview)
            if overview.get("ValidFraction") == 0:
                self.warn(self.no_node())
        add_findings(image, estimate.findings | self._overview[1])
        return image

    def grid(self) -> Grid:
        """The whole one, whichever piece this rank makes."""
        bounds = self.domain()[0]

        def make() -> Grid:
            with ranks.team():  # machines differ in memory, so one rank alone may refuse the grid
                return make_grid(self.settings(GridSettings), bounds)

        return self._whole.get((self.settings(GridSettings), bounds.tolist()), make)
