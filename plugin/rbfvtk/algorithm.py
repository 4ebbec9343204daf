"""What all the algorithms share: properties, progress, and one clean message on failure."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore import InputError
from rbfcore.frontend import speaking

from . import ranks
from .arrays import add_findings, read_findings
from .failures import STOPPED, explain
from .inputs.upstream import input_state
from .labels import Labels
from .settings import add_accessors

Group = TypeVar("Group")
Result = TypeVar("Result")


class Algorithm(VTKPythonAlgorithmBase):
    """On failure the output is empty but for the field array `Error`, which holds the message.

    The pipeline is told of success even then, or ParaView would keep showing the previous result.
    """

    LABEL: ClassVar[str]
    SETTINGS: tuple[type, ...] = ()
    KEYWORDS: ClassVar[dict[str, str]] = {}  # rbfcore's that mean another property here

    def __init_subclass__(cls) -> None:
        for group in cls.SETTINGS:
            add_accessors(cls, group)

    def __init__(self, inputs: int, output_type: str) -> None:
        super().__init__(nInputPorts=inputs, nOutputPorts=1, outputType=output_type)
        self._settings = {group: group() for group in self.SETTINGS}
        self._error = ""
        self._last_told: object = ""
        self._runs = self._edits = 0
        self._failed: tuple[object, str] | None = None
        self._span = (0.0, 1.0)  # the part of the progress bar that the present step fills
        # A caller that has its own way to show messages sets this, and gets the warnings in it.
        self.held_warnings: list[str] | None = None
        self._warned: dict[str, list[str]] = {}
        self.vocabulary = Labels(self)

    def GetErrorMessage(self) -> str:
        """Why the last update gave no result; empty if it gave one."""
        return self._error

    def GetSummary(self) -> str:
        """The last result in a few lines, or why there is none."""
        output = self.GetOutputDataObject(0)
        found = {} if output is None else read_findings(output)
        return self._error or str(found.get("Summary", ""))

    def GetStopped(self) -> int:
        return int(self._error.endswith(STOPPED))

    def RunAgain(self) -> None:
        """After an abort, where nothing is to be changed."""
        self._runs += 1
        self.Modified()

    def Update(self, *arguments: Any) -> Any:
        """After an abort this runs again, unlike the requests that a pipeline makes to render."""
        if self.GetStopped():
            self.RunAgain()
        return super().Update(*arguments)

    def Modified(self) -> None:
        # Counted apart from the MTime, which VTK's abort flag raises too.
        self._edits += 1
        super().Modified()

    def offers(self, name: str) -> list[str]:
        """What a panel's list offers for the property of that name."""
        raise NotImplementedError

    def compute(self) -> Any:
        """Returns the output data object, or raises InputError."""
        raise NotImplementedError

    def settings(self, group: type[Group]) -> Group:
        return self._settings[group]

    def state(self) -> object:
        """All that the output depends on. Unlike the MTime, it changes on all ranks or on none."""
        inputs = [input_state(self, port) for port in range(self.GetNumberOfInputPorts())]
        return list(self._settings.values()), inputs, self._runs

    def attempt(self, work: Callable[[], Result]) -> Result:
        """Some failures are not tried again until something changes.

        That goes for an abort. Under MPI it goes for all: the pipeline may ask a single
        rank again, which would wait for the others for ever.
        """
        if self._failed is not None and self._failed[0] == self._occasion():
            raise InputError(self._failed[1])
        self._failed = None
        try:
            return work()
        except (Exception, KeyboardInterrupt) as error:
            message = explain(error)
            if stopped := message.endswith(STOPPED):
                self.SetProgressText(None)
                super().Modified()  # as the abort flag has done, but on all ranks
            if ranks.count() > 1 or stopped:
                self._failed = (self._occasion(), message)
            raise

    def _occasion(self) -> object:
        return self.state(), self._edits if ranks.count() == 1 else None

    @contextmanager
    def step(self, share: float) -> Iterator[None]:
        """Reports inside the block fill this share of what is left of the progress bar."""
        start, end = self._span
        self._span = (start, middle := start + share * (end - start))
        try:
            yield
        finally:
            self._span = (middle, end)

    def report(self, fraction: float, text: str) -> None:
        """rbfcore's progress callback."""
        start, end = self._span
        self.SetProgressText(text)
        self.UpdateProgress(start + fraction * (end - start))
        # The last report comes after the ranks have parted, when one cannot stop the others.
        if self.GetAbortExecute() and fraction < 1:
            raise KeyboardInterrupt(STOPPED)

    def warn_of_new(self, topic: str, texts: list[str]) -> None:
        """Of those that the last call on this topic did not have."""
        told, self._warned[topic] = self._warned.get(topic, []), texts
        for text in texts:
            if text not in told:
                self.warn(text)

    def warn(self, text: str) -> None:
        if self.held_warnings is not None:
            self.held_warnings.append(text)
        elif ranks.rank() == 0:
            vtkOutputWindow.GetInstance().DisplayWarningText(f"{self.LABEL}: {text}\n")

    def ProcessRequest(self, request: Any, inputs: Any, outputs: Any) -> int:
        self._span = (0.0, 1.0)
        if request.Has(Pipeline.REQUEST_INFORMATION()) or request.Has(Pipeline.REQUEST_DATA()):
            self.SetAbortExecute(0)  # it was meant for an earlier run, and newer VTKs leave it set
        with speaking(self.vocabulary):
            return super().ProcessRequest(request, inputs, outputs)

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        output = self.GetOutputData(outputs, 0)
        try:
            output.ShallowCopy(self.attempt(self.compute))
            self._error = self._last_told = ""
            info = outputs.GetInformationObject(0)
            if info.Has(Pipeline.TIME_STEPS()):  # or it may take an input's time for its own
                time = info.Get(Pipeline.UPDATE_TIME_STEP()) or 0.0
                output.GetInformation().Set(output.DATA_TIME_STEP(), time)
        except (Exception, KeyboardInterrupt) as error:
            told_by_first_rank = ranks.rank() > 0 and isinstance(error, InputError | RuntimeError)
            self.fail(output, explain(error), told_by_first_rank or self.held_warnings is not None)
        return 1

    def fail(self, output: Any, message: str, quietly: bool) -> None:
        output.Initialize()
        add_findings(output, {"Error": message})
        self._error = message
        # An empty image never satisfies a request, so every consumer asks again.
        failure = (message, self._occasion())
        if failure != self._last_told and not quietly:
            vtkOutputWindow.GetInstance().DisplayErrorText(f"{self.LABEL}: {message}\n")
            self._last_told = failure


class ParticleSource(Algorithm):
    """Under MPI, every rank runs it and gives its own share of the particles."""

    def __init__(self) -> None:
        super().__init__(0, "vtkPolyData")

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        if ranks.count() > 1:
            outputs.GetInformationObject(0).Set(self.CAN_HANDLE_PIECE_REQUEST(), 1)
        return 1
