"""What all the algorithms share: properties, progress, and one clean message on failure."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkOutputWindow

from rbfcore import InputError
from rbfcore.wording import Vocabulary, speaking

from . import ranks
from .arrays import add_findings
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
        self._error_time = 0
        self._failed: tuple[object, str] | None = None
        # A caller that has its own way to show messages sets this, and gets the warnings in it.
        self.held_warnings: list[str] | None = None
        self.vocabulary: Vocabulary = Labels(self)

    def GetErrorMessage(self) -> str:
        """Why the last update gave no result; empty if it gave one."""
        return self._error

    def compute(self) -> Any:
        """Returns the output data object, or raises InputError."""
        raise NotImplementedError

    def settings(self, group: type[Group]) -> Group:
        return self._settings[group]

    def state(self) -> object:
        """All that the output depends on. Unlike the MTime, it changes on all ranks or on none."""
        inputs = [input_state(self, port) for port in range(self.GetNumberOfInputPorts())]
        return list(self._settings.values()), inputs

    def attempt(self, work: Callable[[], Result]) -> Result:
        """Under MPI, what has failed is not tried again until the state changes.

        The pipeline may ask a single rank again, which would wait for the others for ever.
        """
        if self._failed is not None and self._failed[0] == self.state():
            raise InputError(self._failed[1])
        self._failed = None
        try:
            return work()
        except (Exception, KeyboardInterrupt) as error:
            if ranks.count() > 1:
                self._failed = (self.state(), explain(error))
            raise

    def report(self, fraction: float, text: str) -> None:
        """rbfcore's progress callback."""
        self.SetProgressText(text)
        self.UpdateProgress(fraction)
        # The last report comes after the ranks have parted, when one cannot stop the others.
        if self.GetAbortExecute() and fraction < 1:
            raise KeyboardInterrupt(STOPPED)

    def warn(self, text: str) -> None:
        if self.held_warnings is not None:
            self.held_warnings.append(text)
        elif ranks.rank() == 0:
            vtkOutputWindow.GetInstance().DisplayWarningText(f"{self.LABEL}: {text}\n")

    def ProcessRequest(self, request: Any, inputs: Any, outputs: Any) -> int:
        with speaking(self.vocabulary):
            return super().ProcessRequest(request, inputs, outputs)

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        output = self.GetOutputData(outputs, 0)
        try:
            output.ShallowCopy(self.attempt(self.compute))
            self._error = ""
        except (Exception, KeyboardInterrupt) as error:
            told_by_first_rank = ranks.rank() > 0 and isinstance(error, InputError | RuntimeError)
            self._fail(output, explain(error), told_by_first_rank or self.held_warnings is not None)
        return 1

    def _fail(self, output: Any, message: str, quietly: bool) -> None:
        output.Initialize()
        add_findings(output, {"Error": message})
        # An empty image never satisfies a request, so every consumer asks again.
        failure = (message, self.GetExecutive().GetPipelineMTime())
        if failure != (self._error, self._error_time) and not quietly:
            vtkOutputWindow.GetInstance().DisplayErrorText(f"{self.LABEL}: {message}\n")
        self._error, self._error_time = failure


class ParticleSource(Algorithm):
    """Under MPI, every rank runs it and gives its own share of the particles."""

    def __init__(self) -> None:
        super().__init__(0, "vtkPolyData")

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        if ranks.count() > 1:
            outputs.GetInformationObject(0).Set(self.CAN_HANDLE_PIECE_REQUEST(), 1)
        return 1
