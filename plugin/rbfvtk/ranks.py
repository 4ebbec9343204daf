"""ParaView's MPI ranks, as rbfcore wants them.

Ranks wait for each other in `with team()` blocks and in rbfcore's calls that take `comm`. A failure
inside one reaches all ranks. They must follow each other, never nest, and whatever can fail on one
rank alone belongs inside one.
"""

from typing import Any

from vtkmodules.vtkParallelCore import vtkMultiProcessController

from rbfcore import InputError
from rbfcore.frontend import Team


def count() -> int:
    controller = vtkMultiProcessController.GetGlobalController()
    return 1 if controller is None else max(controller.GetNumberOfProcesses(), 1)


def rank() -> int:
    return (
        0 if count() == 1 else vtkMultiProcessController.GetGlobalController().GetLocalProcessId()
    )


def communicator() -> Any:
    """That of mpi4py, or None on a single rank."""
    if count() == 1:
        return None
    try:
        from mpi4py import MPI  # noqa: F401 (the conversion needs it loaded)
        from vtkmodules.vtkParallelMPI4Py import vtkMPI4PyCommunicator
    except ImportError:
        raise InputError(
            "Several MPI ranks need mpi4py, which this ParaView's Python lacks: "
            "install it (on Debian, python3-mpi4py), or run on one rank."
        ) from None
    controller = vtkMultiProcessController.GetGlobalController()
    return vtkMPI4PyCommunicator.ConvertToPython(controller.GetCommunicator())


def team() -> Team:
    return Team(workers=1, comm=communicator())
