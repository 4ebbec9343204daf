"""The pipeline side of every filter that turns a cloud into an image."""

from typing import Any

from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkParallelCore import vtkMultiProcessController

from rbfcore import InputError
from rbfcore.arrays import Floats

from ..algorithm import Algorithm
from ..arrays import Findings, add_findings
from ..cache import Cache
from ..grid import Grid, GridSettings, make_grid
from ..image import make_image
from ..inputs.cloud import Cloud, read_cloud
from ..inputs.piece import InputSettings, TrackSettings
from ..inputs.upstream import input_state, request_everything
from ..settings import Threads

PARTICLE_TYPES = ("vtkDataSet", "vtkTable", "vtkCompositeDataSet")
WALL_TYPES = ("vtkDataSet", "vtkCompositeDataSet")


class Sampler(Algorithm):
    """Port 0 takes the particles; port 1, where there is one, optional walls."""

    SETTINGS: tuple[type, ...] = (InputSettings, GridSettings, Threads)

    def __init__(self, inputs: int = 1) -> None:
        super().__init__(inputs, "vtkImageData")
        self._cloud: Cache[Cloud] = Cache()
        self._problem: BaseException | None = None

    def sample(self, cloud: Cloud, grid: Grid) -> tuple[dict[str, Floats], Findings]:
        """The point arrays, NaN where there is no answer, and the field data."""
        raise NotImplementedError

    def cloud_state(self) -> object:
        return input_state(self, 0), self.settings(InputSettings), self.tracks()

    def tracks(self) -> TrackSettings:
        return TrackSettings(group_by_track=False)

    def workers(self) -> int | None:
        return self.settings(Threads).number_of_threads or None

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        info.Remove(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE())
        for name in WALL_TYPES if port else PARTICLE_TYPES:
            info.Append(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), name)
        info.Set(vtkAlgorithm.INPUT_IS_OPTIONAL(), port)
        return 1

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        # The extent must be known now, and it follows from the whole cloud: so that is read here.
        extent, self._problem = [0, -1] * 3, None
        try:
            extent = self._prepare()[1].extent
        except (Exception, KeyboardInterrupt) as error:
            self._problem = error  # told in RequestData, as ParaView comes here before Apply
        info = outputs.GetInformationObject(0)
        info.Set(Pipeline.WHOLE_EXTENT(), extent, 6)
        info.Remove(Pipeline.TIME_STEPS())
        info.Remove(Pipeline.TIME_RANGE())
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        for port in inputs:
            if port.GetNumberOfInformationObjects():
                request_everything(port.GetInformationObject(0))
        return 1

    def compute(self) -> Any:
        if self._problem is not None:
            raise self._problem
        cloud, grid = self._prepare()
        arrays, findings = self.sample(cloud, grid)
        image = make_image(grid, arrays)
        add_findings(image, cloud.findings | findings)
        if image.GetPointData().GetArray("vtkValidPointMask").GetRange()[1] == 0:
            self.warn(
                "The samples support no node of the grid, so all are hidden: check Sampling "
                "Bounds, Sampling Dimensions and any Bin Diameter."
            )
        return image

    def _prepare(self) -> tuple[Cloud, Grid]:
        cloud = self._cloud.get(self.cloud_state(), self._read)
        return cloud, make_grid(self.settings(GridSettings), cloud.bounds)

    def _read(self) -> Cloud:
        controller = vtkMultiProcessController.GetGlobalController()
        if controller is not None and controller.GetNumberOfProcesses() > 1:
            raise InputError("Each MPI rank would see only its own particles: run on one rank.")
        cloud = read_cloud(self, self.settings(InputSettings), self.tracks())
        for text in cloud.warnings:
            self.warn(text)
        return cloud
