"""The output side of every algorithm that gives an image: its extent, and each rank's piece."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore.arrays import Bools, Floats
from rbfcore.team import Team
from rbfcore.wording import option

from . import ranks
from .algorithm import Algorithm
from .arrays import Findings, add_findings
from .cache import Cache
from .grid import Grid, GridSettings, make_grid
from .image import make_image, valid_nodes
from .layout import Layout
from .quantities import FlowQuantities, Quantities, TurbulenceQuantities


def no_node() -> str:
    return (
        f"The samples support no node of the grid: check {option('sampling_bounds')}, "
        f"{option('sampling_dimensions')} and any {option('bin_diameter')}."
    )


class Estimate(NamedTuple):
    # The point arrays of any part of the grid, NaN where there is no answer. Needs no other rank.
    arrays: Callable[[Grid], dict[str, Floats]]
    findings: Findings


class ImageSource(Algorithm):
    """`domain` and `estimate` must keep their results: the pipeline may ask a single rank again."""

    SETTINGS: tuple[type, ...] = (GridSettings, FlowQuantities)

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs, "vtkImageData")
        self._problem: BaseException | None = None
        self._coverage: tuple[object, Findings] = (None, {})
        self._whole: Cache[Grid] = Cache()
        self._warnings: list[str] = []

    def domain(self) -> tuple[Floats, Layout]:
        """The bounds (2, 3) of the samples, and their layout."""
        raise NotImplementedError

    def estimate(self, grid: Grid) -> Estimate:
        raise NotImplementedError

    def quantities(self) -> Quantities:
        turbulence = self._settings.get(TurbulenceQuantities, TurbulenceQuantities())
        return Quantities(self.settings(FlowQuantities), turbulence, self.domain()[1])

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        # The extent must be known now, and it follows from the whole input: so that is read here.
        extent, self._problem = [0, -1] * 3, None
        try:
            extent = self.attempt(self.grid).extent
        except (Exception, KeyboardInterrupt) as error:
            self._problem = error  # told in RequestData, as ParaView comes here before Apply
        info = outputs.GetInformationObject(0)
        info.Set(Pipeline.WHOLE_EXTENT(), extent, 6)
        if ranks.count() > 1:
            info.Set(self.CAN_PRODUCE_SUB_EXTENT(), 1)
        info.Remove(Pipeline.TIME_STEPS())
        info.Remove(Pipeline.TIME_RANGE())
        return 1

    def compute(self) -> Any:
        if self._problem is not None:
            raise self._problem
        whole, quantities = self.grid(), self.quantities()
        warnings = quantities.check()
        for text in warnings if warnings != self._warnings else ():
            self.warn(text)
        self._warnings = warnings
        estimate, part = self.estimate(whole), whole
        if ranks.count() > 1:
            part = whole.part(self.GetOutputInformation(0).Get(Pipeline.UPDATE_EXTENT()))
        # Only the first request in a state is sure to come to all ranks.
        is_first = self._coverage[0] != self.state()
        with ranks.team() if is_first else Team(workers=1) as team:
            arrays = estimate.arrays(part)
            valid = valid_nodes(arrays)
            image = make_image(part, arrays | quantities.arrays(arrays, part), valid)
            coverage = _coverage(whole, part, valid, team) if is_first else self._coverage[1]
        self._coverage = (self.state(), coverage)
        add_findings(image, estimate.findings | coverage)
        if is_first and coverage.get("ValidFraction") == 0:
            self.warn(no_node())
        return image

    def grid(self) -> Grid:
        """The whole one, whichever piece this rank makes."""
        bounds = self.domain()[0]

        def make() -> Grid:
            with ranks.team():  # machines differ in memory, so one rank alone may refuse the grid
                return make_grid(self.settings(GridSettings), bounds)

        return self._whole.get((self.settings(GridSettings), bounds.tolist()), make)


def _coverage(whole: Grid, part: Grid, valid: Bools, team: Team) -> Findings:
    """The valid share of the whole grid, unless only some of it was asked for."""
    nodes = np.full(whole.shape, -1, dtype=np.int8)
    for piece, mask in team.gather((part, valid)):
        nodes[piece.slices] = mask.reshape(piece.shape, order="F")
    return {"ValidFraction": float(nodes.mean())} if nodes.min() >= 0 else {}
