"""Words for what went wrong, and where they are shown."""

import re
import traceback

from vtkmodules.vtkCommonCore import vtkOutputWindow

from rbfcore import InputError
from rbfcore.frontend import option

STOPPED = "Stopped before the result was complete."

# Outside ParaView, VTK on Windows shows messages in a pop-up window, which closes with the script.
if vtkOutputWindow.GetInstance().GetClassName() == "vtkWin32OutputWindow":
    vtkOutputWindow.SetInstance(vtkOutputWindow())


def explain(error: BaseException) -> str:
    """One line, unless the fault is ours: then the traceback follows."""
    from_another_rank = isinstance(error, RuntimeError) and re.match(r"Rank \d+: ", str(error))
    if isinstance(error, InputError) or from_another_rank:
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return STOPPED
    if isinstance(error, MemoryError):
        return f"Out of memory: use fewer samples or smaller {option('sampling_dimensions')}."
    trace = "".join(traceback.format_exception(error))
    return f"This is a fault in the plugin: please report it. It is {error!r}.\n{trace}"
