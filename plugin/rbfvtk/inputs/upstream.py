"""Fetches what is connected to an input port: every block of every time step."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vtkmodules.util.misc import calldata_type
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_STRING, vtkOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from rbfcore import InputError
from rbfcore.frontend import Floats, Team, option

from .. import ranks
from ..arrays import read_findings

# Python's warnings arrive as errors too, and a legacy file that is cut short only as a warning.
FAILURE = re.compile(r"^ERROR: In |^Traceback \(|Error reading")


def input_state(algorithm: Any, port: int) -> object:
    """Differs whenever the data on the port may differ, but not from one time step to the next."""
    if algorithm.GetNumberOfInputConnections(port) == 0:
        return None
    connection = algorithm.GetInputConnection(port, 0)
    return connection, connection.GetProducer().GetExecutive().GetPipelineMTime()


def time_steps(algorithm: Any, port: int = 0) -> list[float]:
    return list(algorithm.GetInputInformation(port, 0).Get(Pipeline.TIME_STEPS()) or [])


def each_step(algorithm: Any, team: Team, port: int = 0) -> Iterator[tuple[float | None, Any]]:
    """Each time of the input, with its data. All ranks must go through them together."""
    times: list[Any] = team.gather(time_steps(algorithm, port))[0] or [None]
    # The first step is usually there already, and its reader would not complain of it again.
    for index, time in enumerate([times[-1]] * (len(times) > 1) + times, -(len(times) > 1)):
        # The bar stands still: VTK sets it to 0 between this and the rest of the work.
        counter = f", step {index + 1} of {len(times)}" * (index > 0)
        algorithm.report(0, f"Reading {'walls' if port else 'particles'}{counter}")
        team.gather(None)  # the producer may need all ranks, so none goes on if one has failed
        data = _fetch(algorithm, time, port, is_series=len(times) > 1)
        if index >= 0:
            yield time, data


def _fetch(algorithm: Any, time: float | None, port: int, is_series: bool) -> Any:
    """Updates the input at that time. Returns this rank's share of port 0, and all of any other."""
    connection, request = (
        algorithm.GetInputConnection(port, 0),
        algorithm.GetInputInformation(port, 0),
    )
    key = Pipeline.UPDATE_TIME_STEP()
    before = request.Get(key) if request.Has(key) else None
    request_piece(request, *((0, 1) if port else (ranks.rank(), ranks.count())))
    if time is not None:
        request.Set(key, time)
    with _complaints() as complaints:
        succeeded = connection.GetProducer().GetExecutive().Update(connection.GetIndex())
    if before is None:
        request.Remove(key)
    else:
        request.Set(key, before)
    data = algorithm.GetInputDataObject(port, 0)
    require_success(data)
    # After a failure, the data is that of the step before, or a part of this one.
    if not succeeded or complaints:
        subject = option("walls") if port else "The input"
        if not is_series:
            raise InputError(f"{subject} could not be read: mend it, as its own message says.")
        raise InputError(
            f"{subject} fails at time {time:g}: mend that step, or leave it out. Its own message "
            "has the cause, and Extract Time Steps can pass over it."
        )
    return data


def require_success(data: Any) -> None:
    """Of one of our own algorithms."""
    if isinstance(message := read_findings(data).get("Error"), str):
        raise InputError(f"The input has failed: mend that first. Its message is: {message!r}")


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """The errors that VTK shows inside the block. Many readers report success after one."""
    window, texts = vtkOutputWindow.GetInstance(), list[str]()

    @calldata_type(VTK_STRING)
    def listen(caller: Any, event: str, text: str) -> None:
        if FAILURE.search(str(text)):
            texts.append(text)

    observers = [window.AddObserver(event, listen) for event in ("ErrorEvent", "WarningEvent")]
    try:
        yield texts
    finally:
        for observer in observers:
            window.RemoveObserver(observer)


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
