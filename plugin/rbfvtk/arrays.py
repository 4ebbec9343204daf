"""Between NumPy's arrays and VTK's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_CHAR, vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

from rbfcore.frontend import Floats

Findings = dict[str, float | str]


def add_arrays(attributes: Any, arrays: Mapping[str, Floats]) -> None:
    for name, values in arrays.items():
        # Probing an image fails unless its mask is of plain char.
        kind = VTK_CHAR if values.dtype == np.int8 else None
        array = numpy_to_vtk(np.ascontiguousarray(values), array_type=kind)  # keeps `values` alive
        array.SetName(name)
        attributes.AddArray(array)


def add_findings(data: Any, findings: Findings) -> None:
    """Stores each finding as a field array of one value."""
    for name, value in findings.items():
        if isinstance(value, str):
            array = vtkStringArray()
            array.SetName(name)
            array.InsertNextValue(value)
            data.GetFieldData().AddArray(array)
        else:
            add_arrays(data.GetFieldData(), {name: np.array([value])})


def read_findings(data: Any) -> Findings:
    arrays = named_arrays(data.GetFieldData()).items()
    return {name: a.GetValue(0) for name, a in arrays if a.GetNumberOfValues() == 1}


def point_cloud(
    points: Floats, velocity: Floats | None, others: Mapping[str, Floats]
) -> vtkPolyData:
    """Both are (n, 3). Each point gets a vertex cell, or ParaView would draw nothing."""
    cloud = vtkPolyData()
    cloud.SetPoints(vtkPoints())
    cloud.GetPoints().SetData(numpy_to_vtk(np.ascontiguousarray(points)))
    cloud.SetVerts(vtkCellArray())
    if len(points):
        cloud.GetVerts().SetData(1, numpy_to_vtk(np.arange(len(points), dtype=np.int64), deep=True))
    if velocity is not None:
        add_arrays(cloud.GetPointData(), {"Velocity": velocity})
        cloud.GetPointData().SetActiveScalars("Velocity")
        cloud.GetPointData().SetActiveVectors("Velocity")
    add_arrays(cloud.GetPointData(), others)
    return cloud


def to_numpy(array: Any) -> Floats:
    """A copy, which later changes upstream cannot reach. Text stays text."""
    if array.IsA("vtkDataArray"):
        return vtk_to_numpy(array).copy()
    values = [array.GetVariantValue(i).ToString() for i in range(array.GetNumberOfValues())]
    return np.array(values, dtype=str)


def named_arrays(attributes: Any) -> dict[str, Any]:
    arrays = (attributes.GetAbstractArray(i) for i in range(attributes.GetNumberOfArrays()))
    return {array.GetName(): array for array in arrays if array.GetName()}
