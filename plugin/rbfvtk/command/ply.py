"""The vertices of a PLY file. VTK's reader drops their velocities, and crashes on a cut file."""

from itertools import islice, takewhile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData

from rbfcore import InputError
from rbfcore.frontend import Floats

from ..arrays import add_arrays

# Those that NumPy does not know, or knows in another size.
TYPES = {"char": "i1", "uchar": "u1", "int": "i4", "uint": "u4", "float": "f4"}


def read_ply(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            arrays = _vertices(file)
        points = np.column_stack([arrays.pop(axis) for axis in "xyz"])
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}): export it again.") from None
    if {"nx", "ny", "nz"} <= arrays.keys():
        arrays["Normals"] = np.column_stack([arrays.pop(f"n{axis}") for axis in "xyz"])
    data = vtkPolyData()
    data.SetPoints(vtkPoints())
    data.GetPoints().SetData(numpy_to_vtk(points, deep=True))
    add_arrays(data.GetPointData(), arrays)
    data.GetPointData().SetActiveNormals("Normals")
    return data


def _vertices(file: BinaryIO) -> dict[str, Floats]:
    head, end, _ = file.read(2**16).partition(b"end_header")
    file.seek(len(head))
    file.readline()
    lines = [line.split() for line in head.decode("latin-1").splitlines()]
    lines = [words for words in lines if words[:1] in (["format"], ["element"], ["property"])]
    if not end or lines[1][:2] != ["element", "vertex"]:
        raise ValueError("it does not begin with vertices")
    form, count = lines[0][1], int(lines[1][2])
    order: Any = ">" if form == "binary_big_endian" else "<"
    properties = takewhile(lambda words: words[0] == "property", lines[2:])
    row = np.dtype(
        [(w[-1], np.dtype(TYPES.get(w[1], w[1])).newbyteorder(order)) for w in properties]
    )
    if form == "ascii":
        text = [line for line in islice(file, count) if line.endswith(b"\n")]
        rows = np.loadtxt(text, row, ndmin=1) if text else np.zeros(0, row)
    else:
        rows = np.frombuffer(file.read(), row, count)
    if len(rows) != count:
        raise ValueError(f"it holds {len(rows)} whole vertices of {count}")
    return {name: rows[name].astype(float) for name in row.names or ()}
