"""Builds inputs for the filters and reads their outputs."""

from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkMultiBlockDataSet, vtkPolyData, vtkTable
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

from rbfvtk.arrays import add_arrays, named_arrays
from rbfvtk.inputs.upstream import positions

ROOT = Path(__file__).resolve().parents[2]
# No two entries are alike, so that any mix-up of components shows.
SLOPE = np.array([[1.0, 2.0, -3.0], [0.5, -1.5, 4.0], [-2.5, 3.5, 0.8]])
MIXING = np.array([[1.0, 0.0, 0.0], [0.5, 0.6, 0.0], [-0.3, 0.7, 1.2]])
STRESS = (MIXING @ MIXING.T)[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


def linear_flow(count=3000, noise=0.0, seed=0):
    """Points in the unit cube, with the gradient SLOPE and the stress noise² STRESS."""
    rng = np.random.default_rng(seed)
    points = rng.random((count, 3))
    return points, points @ SLOPE.T + noise * rng.standard_normal((count, 3)) @ MIXING.T


def planar_flow(count=2000, noise=0.1, seed=0):
    """The same in the plane z = 0, with all three components and a wave. It is quick to fit."""
    points, velocity = linear_flow(count, noise, seed)
    flat = points * [1, 1, 0]
    return flat, velocity + (flat - points) @ SLOPE.T + np.sin(5 * points[:, [1, 0, 1]])


def write_csv(path, header, *blocks):
    np.savetxt(path, np.column_stack(blocks), delimiter=",", header=header, comments="")
    return str(path)


def write_series(folder, header, *blocks, files=4):
    parts = np.array_split(np.column_stack(blocks), files)
    return [write_csv(folder / f"frame{8 + i}.csv", header, part) for i, part in enumerate(parts)]


def open_image(path):
    return Result(output_of(configure(vtkXMLImageDataReader(), FileName=str(path))))


def cloud(points, velocity=None, **arrays):
    data = vtkPolyData()
    data.SetPoints(vtkPoints())
    data.GetPoints().SetData(numpy_to_vtk(np.ascontiguousarray(points), deep=True))
    add_arrays(
        data.GetPointData(), arrays if velocity is None else {"Velocity": velocity, **arrays}
    )
    return data


def table(names, *blocks):
    data = vtkTable()
    add_arrays(data.GetRowData(), dict(zip(names, np.column_stack(blocks).T, strict=True)))
    return data


def with_text_column(data, name, texts):
    column = vtkStringArray()
    column.SetName(name)
    for text in texts:
        column.InsertNextValue(text)
    data.AddColumn(column)
    return data


def multiblock(*blocks):
    data = vtkMultiBlockDataSet()
    for index, block in enumerate(blocks):
        data.SetBlock(index, block)
    return data


def configure(algorithm, **properties):
    for name, value in properties.items():
        getattr(algorithm, f"Set{name}")(value)
    return algorithm


def connect(kind, data, walls=None, **properties):
    algorithm = configure(kind(), **{"SamplingDimensions": (7, 6, 5), **properties})
    algorithm.SetInputDataObject(0, data)
    if walls is not None:
        algorithm.SetInputDataObject(1, walls)
    return algorithm


def output_of(algorithm):
    algorithm.Update()
    return algorithm.GetOutputDataObject(0)


def run(kind, data, walls=None, **properties):
    return result_of(connect(kind, data, walls, **properties))


def result_of(algorithm):
    image = output_of(algorithm)
    assert algorithm.GetErrorMessage() == ""
    return Result(image)


class Result:
    """`result[name]` is a point array at the valid nodes, whose positions are `result.x`."""

    def __init__(self, image):
        self.image = image.NewInstance()
        self.image.DeepCopy(image)
        point_arrays = named_arrays(self.image.GetPointData())
        self.arrays = {name: vtk_to_numpy(array) for name, array in point_arrays.items()}
        fields = named_arrays(self.image.GetFieldData())
        self.found = {name: array.GetValue(0) for name, array in fields.items()}
        self.valid = self.arrays["vtkValidPointMask"] == 1
        assert self.valid.any()
        self.nodes = positions(image)
        self.x = self.nodes[self.valid]

    def __getitem__(self, name):
        return self.arrays[name][self.valid]


def assert_same(result, expected, atol=1e-9):
    np.testing.assert_allclose(result.nodes, expected.nodes, rtol=0, atol=atol)
    assert result.arrays.keys() == expected.arrays.keys()
    for name, values in expected.arrays.items():
        np.testing.assert_allclose(result.arrays[name], values, rtol=0, atol=atol, err_msg=name)
