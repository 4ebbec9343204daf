"""Reads one file with the reader that VTK has for it."""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore import InputError

from ..inputs.columns import Arrays
from ..inputs.upstream import blocks
from .files import held_messages
from .ply import read_ply

_XML = {
    "vtp": "PolyData",
    "vtu": "UnstructuredGrid",
    "vti": "ImageData",
    "vts": "StructuredGrid",
    "vtr": "RectilinearGrid",
    "vtt": "Table",
}
# The module, then the readers in order of preference.
READERS = {
    **{f".{suffix}": f"XML.vtkXML{kind}Reader" for suffix, kind in _XML.items()},
    **{f".p{suffix}": f"XML.vtkXMLP{kind}Reader" for suffix, kind in _XML.items()},
    **dict.fromkeys([".vtm", ".vtmb"], "XML.vtkXMLMultiBlockDataReader"),
    ".vtpd": "XML.vtkXMLPartitionedDataSetReader",
    ".vtpc": "XML.vtkXMLPartitionedDataSetCollectionReader",
    ".vtk": "Legacy.vtkGenericDataObjectReader",
    **dict.fromkeys([".vtkhdf", ".hdf"], "HDF.vtkHDFReader"),
    **dict.fromkeys([".e", ".ex2", ".exo"], "Exodus.vtkExodusIIReader"),
    # The generic one crashes VTK 9.7.
    ".case": "EnSight.vtkEnSightGoldCombinedReader.vtkGenericEnSightReader",
    **dict.fromkeys([".xmf", ".xdmf"], "Xdmf2.vtkXdmfReader"),
}


def has_reader(path: Path) -> bool:
    if path.suffix.lower() == ".hdf":  # any HDF5 file may be called so
        with suppress(OSError), path.open("rb") as file:
            return b"VTKHDF" in file.read(4096)
        return False
    return path.suffix.lower() in (*READERS, ".ply")


def read_steps(path: Path) -> Iterator[Any]:
    """The data at each of the file's time steps. Most files have one."""
    if path.suffix.lower() == ".ply":
        yield read_ply(path)
        return
    reader = _reader(path)
    with _refusing_damage(path):
        reader.UpdateInformation()
    if reader.IsA("vtkExodusIIReader"):
        reader.SetAllArrayStatus(reader.NODAL, 1)
    for time in reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) or [None]:
        with _refusing_damage(path):
            reader.Update() if time is None else reader.UpdateTimeStep(time)
        data = reader.GetOutputDataObject(0)
        if not (data and any(map(data.IsA, ("vtkDataSet", "vtkTable", "vtkCompositeDataSet")))):
            raise InputError(f"{path} holds neither points nor a table: export the particles.")
        if reader.IsA("vtkDataReader") and not _is_whole(path, data):
            raise InputError(f"{path} is damaged (it is cut short): export it again.")
        copy = data.NewInstance()
        copy.DeepCopy(data)  # the reader may use its arrays again
        yield copy


def _is_whole(path: Path, data: Any) -> bool:
    """VTK 9.7 says nothing if a binary legacy file ends early. So find each array in the file."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if [content.readline() for _ in range(3)][2].strip().upper() != b"BINARY":
            return True
        for array in (a for block in blocks(data) for a in Arrays(block).by_name.values()):
            if array.IsA("vtkDataArray") and array.GetDataTypeSize() > 1:
                values = vtk_to_numpy(array)
                stored = ">i4" if array.IsA("vtkIdTypeArray") else values.dtype.newbyteorder(">")
                if content.find(values.astype(stored).tobytes(), 0) < 0:
                    return False
    return True


def _reader(path: Path) -> Any:
    if not has_reader(path):
        raise InputError(f"{path} is in no format that is known here: save the particles as .vtp.")
    module, *names = READERS[path.suffix.lower()].split(".")
    try:
        kinds = import_module(f"vtkmodules.vtkIO{module}")
        reader = next(getattr(kinds, name) for name in names if hasattr(kinds, name))()
    except (ImportError, StopIteration):
        raise InputError(f"{path}: this VTK has no reader for it. Save it as .vtp.") from None
    (reader.SetCaseFileName if module == "EnSight" else reader.SetFileName)(str(path))
    if module == "Legacy":  # or it skips all but the first array of each kind
        for kind in ("Scalars", "Vectors", "Normals", "Fields"):
            getattr(reader, f"ReadAll{kind}On")()
    return reader


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    """Of a file that is cut short, a reader may only warn, and give arrays that it never filled."""
    with held_messages() as messages:
        yield
    if lines := messages.GetOutput().strip().splitlines():
        said = re.sub(r"^\w+ \(\w+\): ", "", lines[:2][-1]).strip(" .")
        raise InputError(f"{path} is damaged, or not for this VTK ({said}): export it again.")
