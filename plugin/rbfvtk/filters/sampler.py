"""The input side of every filter that turns a cloud into an image."""

from typing import Any

from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore.frontend import Floats

from .. import ranks
from ..cache import Cache
from ..image_source import ImageSource
from ..inputs.cloud import Cloud, read_cloud
from ..inputs.offers import offers
from ..inputs.piece import Extras, InputSettings, TrackSettings
from ..inputs.upstream import input_state, request_piece
from ..layout import Layout
from ..quantities import FlowQuantities
from ..settings import NONE, Threads
from ..summary import length_unit

PARTICLE_TYPES = ("vtkDataSet", "vtkTable", "vtkCompositeDataSet")
WALL_TYPES = ("vtkDataSet", "vtkCompositeDataSet")


class Sampler(ImageSource):
    """Port 0 takes the particles; port 1, where there is one, optional walls."""

    SETTINGS: tuple[type, ...] = (*ImageSource.SETTINGS, FlowQuantities, InputSettings, Threads)

    def __init__(self, inputs: int = 1) -> None:
        super().__init__(inputs)
        self._cloud: Cache[Cloud] = Cache()

    def cloud(self) -> Cloud:
        return self._cloud.get(self.cloud_state(), self._read)

    def cloud_state(self) -> object:
        return input_state(self, 0), self.settings(InputSettings), self.tracks(), self.extras()

    def domain(self) -> tuple[Floats, Layout]:
        cloud = self.cloud()
        return cloud.bounds, cloud.layout

    def tracks(self) -> TrackSettings:
        return TrackSettings(group_by_track=False, frame_array=NONE)

    def offers(self, name: str) -> list[str]:
        return offers(self, name)

    def extras(self) -> Extras:
        return Extras()

    def solver_keywords(self) -> dict[str, Any]:
        """Those that the fits and the bins both take."""
        return {
            "weights": self.cloud().samples.weights,
            "progress": self.report,
            "workers": self.settings(Threads).number_of_threads or None,
            "comm": ranks.communicator(),
        }

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        info.Remove(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE())
        for name in WALL_TYPES if port else PARTICLE_TYPES:
            info.Append(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), name)
        info.Set(vtkAlgorithm.INPUT_IS_OPTIONAL(), port)
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        # Each rank takes its share of the particles, and all of the walls.
        for port, share in zip(inputs, [(ranks.rank(), ranks.count()), (0, 1)], strict=False):
            if port.GetNumberOfInformationObjects():
                request_piece(port.GetInformationObject(0), *share)
                if self.is_periodic():  # our time is the phase, which means nothing upstream
                    port.GetInformationObject(0).Remove(Pipeline.UPDATE_TIME_STEP())
        return 1

    def _read(self) -> Cloud:
        with ranks.team() as team:
            settings = self.settings(InputSettings)
            cloud = read_cloud(self, settings, self.tracks(), self.extras(), team)
        self.vocabulary.unit = length_unit(cloud.findings)
        self.vocabulary.rows = cloud.samples.rows
        for text in cloud.warnings:
            self.warn(text)
        return cloud
