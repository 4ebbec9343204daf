"""The header and the vertices of a PLY file. VTK's reader drops the vertices' velocities."""

from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData

from rbfcore import InputError
from rbfcore.frontend import Floats

from ..arrays import add_arrays

# Those that NumPy does not know, or knows in another size.
TYPES = {"char": "i1", "uchar": "u1", "int": "i4", "uint": "u4", "float": "f4"}


class Element(NamedTuple):
    """One kind of record, such as the vertices or the faces."""

    name: str
    records: int
    types: dict[str, list[np.dtype]]  # of each property; a list has its length's and its items'


def read_ply(path: Path) -> Any:
    """The vertices with all their properties, as vtkPolyData."""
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


def read_header(file: BinaryIO) -> tuple[str, list[Element]]:
    """The encoding and the elements. The file is left at its first record."""
    form, elements = "", list[Element]()
    for line in file:
        match line.decode("latin-1").split():
            case ["format", name, _]:
                form = name
            case ["element", name, records]:
                elements.append(Element(name, int(records), {}))
            case ["property", *types, name]:
                order: Any = ">" if form == "binary_big_endian" else "<"
                elements[-1].types[name] = [
                    np.dtype(TYPES.get(t, t)).newbyteorder(order) for t in types if t != "list"
                ]
            case ["end_header"]:
                return form, elements
    raise ValueError("its header does not end")


def check_faces(path: str) -> None:
    """VTK's reader crashes on faces whose list of corners has another name."""
    with open(path, "rb") as file:
        faces = [element for element in read_header(file)[1] if element.name == "face"]
    if faces and not faces[0].types.keys() & {"vertex_indices", "vertex_index"}:
        raise InputError(f"The faces have no vertex_indices: export the mesh as STL. It is {path}.")


def binary_size(data: bytes, form: str, elements: list[Element]) -> int:
    """How many bytes the records need. It is more than `data` has if they end early."""
    order: Literal["big", "little"] = "big" if form == "binary_big_endian" else "little"
    end = 0
    for element in elements:
        sizes = [[kind.itemsize for kind in types] for types in element.types.values()]
        if all(len(size) == 1 for size in sizes):
            end += element.records * sum(size[0] for size in sizes)
            continue
        for _ in range(element.records):
            for size, *item in sizes:
                end += size + (
                    item[0] * int.from_bytes(data[end : end + size], order) if item else 0
                )
            if end > len(data):
                return end
    return end


def _vertices(file: BinaryIO) -> dict[str, Floats]:
    form, (vertices, *_) = read_header(file)
    if vertices.name != "vertex":
        raise ValueError("it does not begin with vertices")
    row = np.dtype([(name, kind) for name, (kind,) in vertices.types.items()])
    if form == "ascii" and vertices.records:
        rows = np.loadtxt(islice(filter(bytes.strip, file), vertices.records), row, ndmin=1)
    else:
        rows = np.frombuffer(file.read(), row, vertices.records)
    return {name: rows[name].astype(float) for name in vertices.types}
