"""VTK's readers and writers, made to fail with one message."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkIOGeometry import vtkOBJReader, vtkSTLReader
from vtkmodules.vtkIOPLY import vtkPLYReader
from vtkmodules.vtkIOXML import (
    vtkXMLImageDataWriter,
    vtkXMLPolyDataReader,
    vtkXMLPolyDataWriter,
    vtkXMLUnstructuredGridReader,
)

from rbfcore import InputError

from ..inputs.upstream import positions
from .ply import check_faces
from .truncation import check_whole

WALL_READERS = {
    ".stl": vtkSTLReader,
    ".ply": vtkPLYReader,
    ".obj": vtkOBJReader,
    ".vtp": vtkXMLPolyDataReader,
    ".vtu": vtkXMLUnstructuredGridReader,
}


def open_walls(path: str, scale: float) -> Any:
    if not 0 < scale < np.inf:
        raise InputError(f"--wall-scale is {scale}: give a positive factor, as 0.001 for mm to m.")
    kind = WALL_READERS.get(Path(path).suffix.lower())
    if kind is None or not os.path.isfile(path):
        raise InputError(f"Cannot open {path}: give an existing {', '.join(WALL_READERS)} file.")
    check_whole(Path(path))
    if kind is vtkPLYReader:
        check_faces(path)
    reader = kind()
    reader.SetFileName(path)
    with held_messages() as messages:
        reader.Update()
    walls = reader.GetOutput()
    if reader.GetErrorCode() or "ERROR" in messages.GetOutput() or walls.GetNumberOfPoints() == 0:
        raise InputError(f"{path} is damaged or holds no walls: export it again.")
    walls.GetPoints().SetData(numpy_to_vtk(scale * positions(walls), deep=True))
    return walls


def write_data(data: Any, path: Path, name: str) -> None:
    """`name` is what the user calls the file."""
    writer = vtkXMLImageDataWriter() if data.IsA("vtkImageData") else vtkXMLPolyDataWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(data)
    writer.SetHeaderTypeToUInt64()  # arrays may pass 4 GB
    writer.SetCompressionLevel(1)
    with held_messages():
        succeeded = writer.Write()
    if not succeeded or writer.GetErrorCode():
        raise InputError(f"Cannot write {name}: check the free space and the folder's permissions.")


@contextmanager
def held_messages() -> Iterator[Any]:
    """VTK's errors and warnings inside the block go to the string window that this gives."""
    held, window = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    vtkOutputWindow.SetInstance(held)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield held
    finally:
        vtkLogger.SetStderrVerbosity(verbosity)
        vtkOutputWindow.SetInstance(window)
