"""What all the algorithms share: properties, progress, and one clean message on failure."""

import traceback
from typing import Any, ClassVar, TypeVar

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkOutputWindow

from rbfcore import InputError

from .arrays import add_findings
from .settings import add_accessors

Group = TypeVar("Group")


class Algorithm(VTKPythonAlgorithmBase):
    """On failure the output is empty but for the field array `Error`, which holds the message.

    The pipeline is told of success even then, or ParaView would keep showing the previous result.
    """

    LABEL: ClassVar[str]
    SETTINGS: tuple[type, ...] = ()

    def __init_subclass__(cls) -> None:
        for group in cls.SETTINGS:
            add_accessors(cls, group)

    def __init__(self, inputs: int, output_type: str) -> None:
        super().__init__(nInputPorts=inputs, nOutputPorts=1, outputType=output_type)
        self._settings = {group: group() for group in self.SETTINGS}
        self._error = ""
        self._error_time = 0

    def GetErrorMessage(self) -> str:
        """Why the last update gave no result; empty if it gave one."""
        return self._error

    def compute(self) -> Any:
        """Returns the output data object, or raises InputError."""
        raise NotImplementedError

    def settings(self, group: type[Group]) -> Group:
        return self._settings[group]

    def report(self, fraction: float, text: str) -> None:
        """rbfcore's progress callback."""
        self.SetProgressText(text)
        self.UpdateProgress(fraction)
        if self.GetAbortExecute():
            raise KeyboardInterrupt

    def warn(self, text: str) -> None:
        vtkOutputWindow.GetInstance().DisplayWarningText(f"{self.LABEL}: {text}\n")

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        output = self.GetOutputData(outputs, 0)
        try:
            output.ShallowCopy(self.compute())
            self._error = ""
        except (Exception, KeyboardInterrupt) as error:
            self._fail(output, _explain(error))
        return 1

    def _fail(self, output: Any, message: str) -> None:
        output.Initialize()
        add_findings(output, {"Error": message})
        # An empty image never satisfies a request, so every consumer asks again.
        failure = (message, self.GetExecutive().GetPipelineMTime())
        if failure != (self._error, self._error_time):
            vtkOutputWindow.GetInstance().DisplayErrorText(f"{self.LABEL}: {message}\n")
        self._error, self._error_time = failure


def _explain(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "Stopped before the result was complete."
    if isinstance(error, MemoryError):
        return "Out of memory: use fewer samples or smaller Sampling Dimensions."
    return "This is a fault in the plugin; please report it.\n" + traceback.format_exc()
