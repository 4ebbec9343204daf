"""The input side of the filters that evaluate the fit of another, and never fit themselves."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore import InputError
from rbfcore.frontend import Bools, Floats, cloud_extent

from .. import ranks
from ..algorithm import Algorithm
from ..fit_source import FitSource
from ..grid import Scatter
from ..image import valid_nodes
from ..inputs.upstream import request_piece, require_success
from ..summary import length_unit

FIT_TYPES = ("vtkImageData",)
# How far from a flat cloud a point still counts as on it, relative to the cloud's size.
OFF_PLANE = 1e-4


class Follower(Algorithm):
    """Port 0 takes RBF Mean, RBF Reynolds Stress, RBF Fit Reader or RBF Pressure."""

    def source(self) -> FitSource:
        """The algorithm on port 0, which has its fit ready."""
        producer = self.producer()
        require_success(self.GetInputDataObject(0, 0))
        self.vocabulary.unit = length_unit(producer.fitted().findings)
        return producer

    def producer(self) -> FitSource:
        """The same, but perhaps before its fit."""
        producer = self.GetInputAlgorithm(0, 0)
        while producer.IsA("vtkPVPostFilter"):  # ParaView puts one behind every source
            producer = producer.GetInputAlgorithm(0, 0)
        if not isinstance(producer, FitSource):
            raise InputError(
                "The input holds no fit: add this to an RBF filter or a saved fit. Nothing may "
                "stand between the two, and an image from a file has only the sampled values."
            )
        return producer

    def evaluate(self, points: Floats, errors: bool = False) -> tuple[dict[str, Floats], Bools]:
        """The source's arrays at the points (m, 3), with NaN at those that are not valid."""
        source = self.source()
        low, high = source.fitted().bounds
        off = np.abs(points - low)[:, low == high] > OFF_PLANE * np.linalg.norm(high - low)
        places = Scatter(np.where(off.any(axis=1, keepdims=True), np.nan, points))
        arrays = source.sample(places, self.report, errors)
        valid = valid_nodes(arrays)
        arrays |= source.quantities().arrays(arrays, Scatter(points))
        for values in arrays.values():
            values[~valid] = np.nan
        return arrays, valid

    def outside(self, subject: str) -> str:
        """The warning that no point is valid."""
        return (
            f"{subject} misses the particles: move it, or check its unit. "
            f"{cloud_extent(self.source().fitted().bounds)}"
        )

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        # Any kind, so that a wrong one gets our message instead of VTK's.
        info.Set(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), "vtkDataObject")
        info.Set(vtkAlgorithm.INPUT_IS_OPTIONAL(), port)
        return 1

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        info = outputs.GetInformationObject(0)
        # RequestData does not come if an input fails, and the old result must not stay.
        self.GetOutputData(outputs, 0).Initialize()
        info.Remove(Pipeline.WHOLE_EXTENT())
        info.Remove(self.CAN_PRODUCE_SUB_EXTENT())
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        # The piece that is usually there already, so that the source need not sample again.
        request_piece(inputs[0].GetInformationObject(0), ranks.rank(), ranks.count())
        return 1
