"""Turns a surface or a curve into rbfcore's wall constraints."""

import pickle
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkFiltersCore import (
    vtkCleanPolyData,
    vtkCutter,
    vtkFeatureEdges,
    vtkTriangleFilter,
)
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

import rbfcore
from rbfcore import InputError
from rbfcore.arrays import Floats
from rbfcore.team import Team
from rbfcore.wording import option

from ..arrays import named_arrays, to_numpy
from .cloud import FLAT, Cloud
from .upstream import blocks, positions


def read_walls(data: Any, velocity_array: str, cloud: Cloud, team: Team) -> list[rbfcore.Wall]:
    """Each rank has asked for all the walls, but some sources give it only its own, or none."""
    walls = []
    for block in blocks(data):
        mesh = _simplices(block)
        for axis in sorted({0, 1, 2} - set(cloud.layout.axes)):
            mesh = _section(mesh, axis, cloud.bounds[0, axis])
        if mesh.GetNumberOfPoints():
            walls += _walls(mesh, _velocity(mesh, velocity_array, cloud), cloud)
    distinct = {pickle.dumps(own): own for own in team.gather(walls)}
    walls = [wall for own in distinct.values() for wall in own]
    if not walls:
        raise InputError(
            f"{option('walls')} is empty, or does not meet the plane of the particles: "
            "move it there, or do without walls."
        )
    return walls


def _run(algorithm: Any, data: Any) -> Any:
    algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm.GetOutput()


def _simplices(block: Any) -> Any:
    """Triangles and segments; bare points stay as they are."""
    if block.GetNumberOfCells() == 0:
        return block
    return _run(vtkTriangleFilter(), _run(vtkDataSetSurfaceFilter(), block))


def _section(mesh: Any, axis: int, level: float) -> Any:
    """What a cloud that is flat along `axis` sees of the mesh."""
    if mesh.GetNumberOfPoints() == 0:
        return mesh
    low, high = mesh.GetBounds()[2 * axis : 2 * axis + 2]
    margin = FLAT * mesh.GetLength()
    if high - low <= 2 * margin:  # a drawing in a parallel plane
        return _outline(mesh) if mesh.IsA("vtkPolyData") and mesh.GetNumberOfPolys() else mesh
    if low - margin <= level <= high + margin:  # a cut exactly at an end would find nothing
        level = min(max(level, low + margin), high - margin)
    plane, cutter = vtkPlane(), vtkCutter()
    plane.SetNormal(np.eye(3)[axis])
    plane.SetOrigin(level * np.eye(3)[axis])
    cutter.SetCutFunction(plane)
    return _simplices(_run(cutter, mesh))


def _outline(mesh: Any) -> Any:
    edges = vtkFeatureEdges()
    edges.ExtractAllEdgeTypesOff()
    edges.BoundaryEdgesOn()
    edges.ColoringOff()
    # Triangles that do not share their corners would each have an outline of their own.
    return _run(edges, _run(vtkCleanPolyData(), mesh))


def _velocity(mesh: Any, name: str, cloud: Cloud) -> Floats | None:
    if not name:
        return None
    arrays = named_arrays(mesh.GetPointData())
    vectors = [key for key, array in arrays.items() if array.GetNumberOfComponents() == 3]
    if name not in vectors:
        raise InputError(
            f"{option('walls')} has no point array {name!r} of three components: set "
            f"{option('wall_velocity_array')} to one of {vectors}, or leave it empty for no slip."
        )
    return to_numpy(arrays[name])[:, cloud.layout.components]


def _walls(mesh: Any, velocity: Floats | None, cloud: Cloud) -> list[rbfcore.Wall]:
    vertices = positions(mesh)[:, cloud.layout.axes]
    kinds = [(mesh.GetPolys(), 3), (mesh.GetLines(), 2)] if mesh.IsA("vtkPolyData") else []
    walls = [
        rbfcore.Wall.from_mesh(
            vertices, vtk_to_numpy(cells.GetConnectivityArray()).reshape(-1, corners), velocity
        )
        for cells, corners in kinds
        if cells.GetNumberOfCells()
    ]
    return walls or [rbfcore.Wall(vertices, velocity)]
