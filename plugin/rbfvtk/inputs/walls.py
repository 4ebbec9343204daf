"""Turns a surface or a curve into rbfcore's wall constraints."""

import hashlib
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
from rbfcore.frontend import Floats, Team, cloud_extent, option

from ..arrays import named_arrays, to_numpy
from ..fitted import Fitted
from .cloud import FLAT, Cloud
from .upstream import blocks, each_step, positions


def read_walls(
    algorithm: Any, velocity_array: str, cloud: Cloud | Fitted, team: Team
) -> list[rbfcore.Wall]:
    """From port 1. Each rank asks for all the walls, but some sources give only its own."""
    walls = []
    for block in blocks(_at_rest(algorithm, velocity_array, team)):
        mesh = _simplices(block)
        for axis in sorted({0, 1, 2} - set(cloud.layout.axes)):
            mesh = _section(mesh, axis, cloud.bounds[0, axis])
        if mesh.GetNumberOfPoints():
            walls += _walls(mesh, _velocity(mesh, velocity_array, cloud), cloud)
    distinct = {pickle.dumps(own): own for own in team.gather(walls)}
    walls = [wall for own in distinct.values() for wall in own]
    if not walls:
        raise InputError(
            f"{option('walls')} is empty, or does not meet the plane: move it to the particles, "
            f"or do without walls. {cloud_extent(cloud.bounds)}"
        )
    return walls


def joined(walls: list[rbfcore.Wall]) -> rbfcore.Wall:
    """As one mesh, of the cells with the most corners."""
    meshes = [(wall.points, wall.cells) for wall in walls if wall.cells is not None]
    if not meshes:
        return walls[0]
    corners = max(cells.shape[1] for _, cells in meshes)
    points = np.concatenate(
        [points[cells] for points, cells in meshes if cells.shape[1] == corners]
    )
    numbers = np.arange(corners * len(points)).reshape(-1, corners)
    return rbfcore.Wall.from_mesh(points.reshape(numbers.size, -1), numbers)


def _at_rest(algorithm: Any, velocity_array: str, team: Team) -> Any:
    """The walls, which must be the same at all times, as the samples of all times are pooled."""
    shapes = set()
    for time, data in each_step(algorithm, team, 1):
        shape = hashlib.sha256()
        for block in blocks(data):
            shape.update(positions(block).tobytes())
            if velocity_array in (arrays := named_arrays(block.GetPointData())):
                shape.update(to_numpy(arrays[velocity_array]).tobytes())
        shapes.add(shape.digest())
        if any(team.gather(len(shapes) > 1)):
            raise InputError(
                f"{option('walls')} changes with time: give only the parts at rest. A mean over "
                f"all times has no moving wall, and this one has changed by time {time:g}. "
                "If it only slides or spins in place, apply Force Time to it, and give "
                f"{option('wall_velocity_array')}."
            )
    return data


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


def _velocity(mesh: Any, name: str, cloud: Cloud | Fitted) -> Floats | None:
    if not name:
        return None
    arrays = named_arrays(mesh.GetPointData())
    vectors = [key for key, array in arrays.items() if array.GetNumberOfComponents() == 3]
    if name not in vectors:
        raise InputError(
            f"{option('walls')} has no point array {name!r}: change "
            f"{option('wall_velocity_array')} to one of {vectors}, which have three components, "
            "or leave it empty for no slip."
        )
    return to_numpy(arrays[name])[:, cloud.layout.components]


def _walls(mesh: Any, velocity: Floats | None, cloud: Cloud | Fitted) -> list[rbfcore.Wall]:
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
