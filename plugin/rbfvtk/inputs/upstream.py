"""Fetches what is connected to an input port: every block of every time step."""

from collections.abc import Iterator
from typing import Any

from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from rbfcore.arrays import Floats

from .. import ranks


def input_state(algorithm: Any, port: int) -> object:
    """Differs whenever the data on the port may differ, but not from one time step to the next."""
    if algorithm.GetNumberOfInputConnections(port) == 0:
        return None
    connection = algorithm.GetInputConnection(port, 0)
    return connection, connection.GetProducer().GetExecutive().GetPipelineMTime()


def time_steps(algorithm: Any) -> list[float]:
    return list(algorithm.GetInputInformation(0, 0).Get(Pipeline.TIME_STEPS()) or [])


def fetch(algorithm: Any, time: float | None) -> Any:
    """Updates the producer of the first input, and returns this rank's data at that time."""
    connection, request = algorithm.GetInputConnection(0, 0), algorithm.GetInputInformation(0, 0)
    key = Pipeline.UPDATE_TIME_STEP()
    before = request.Get(key) if request.Has(key) else None
    request_piece(request, ranks.rank(), ranks.count())
    if time is not None:
        request.Set(key, time)
    connection.GetProducer().Update(connection.GetIndex())
    if before is None:
        request.Remove(key)
    else:
        request.Set(key, before)
    return algorithm.GetInputDataObject(0, 0)


def request_piece(request: Any, piece: int, pieces: int) -> None:
    """Without this, a structured input would be asked for the extent of the output image."""
    request.Set(Pipeline.UPDATE_PIECE_NUMBER(), piece)
    request.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), pieces)
    request.Set(Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), 0)
    if request.Has(Pipeline.WHOLE_EXTENT()):
        request.Set(Pipeline.UPDATE_EXTENT(), request.Get(Pipeline.WHOLE_EXTENT()), 6)


def blocks(data: Any) -> Iterator[Any]:
    """The data sets and tables in `data` that are not empty."""
    if data.IsA("vtkCompositeDataSet"):
        leaves = data.NewIterator()
        leaves.InitTraversal()
        while not leaves.IsDoneWithTraversal():
            yield from blocks(leaves.GetCurrentDataObject())
            leaves.GoToNextItem()
    elif data.GetNumberOfElements(data.ROW if data.IsA("vtkTable") else data.POINT):
        yield data


def positions(data_set: Any) -> Floats:
    """(n, 3) float64, also for images and other data sets whose points are implicit."""
    if not data_set.IsA("vtkPointSet"):
        structure = data_set.NewInstance()
        structure.CopyStructure(data_set)
        explicit = vtkAppendFilter()
        explicit.SetOutputPointsPrecision(explicit.DOUBLE_PRECISION)
        explicit.AddInputData(structure)
        explicit.Update()
        data_set = explicit.GetOutput()
    return vtk_to_numpy(data_set.GetPoints().GetData()).astype(float)
