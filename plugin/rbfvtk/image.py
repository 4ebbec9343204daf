"""Builds the output image, with the nodes that have no answer masked and hidden."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataSetAttributes, vtkImageData

from rbfcore.frontend import Bools, Floats, finite_rows

from .arrays import add_arrays, to_numpy
from .components import NAMES
from .grid import Grid

MASK = "vtkValidPointMask"
DECIDING = (
    *("MeanVelocity", "Gradient", "MeanVelocityStandardError", "MeanVelocityResolution"),
    *("ReynoldsStress", "ReynoldsStressDivergence", "ReynoldsStressStandardError"),
    *("ReynoldsStressResolution", "Pressure", "MomentumResidual"),
)


def valid_nodes(arrays: Mapping[str, Floats]) -> Bools:
    """Those at which the main arrays are finite. Others are NaN where they are undefined."""
    main = (arrays[name] for name in DECIDING if name in arrays)
    return np.logical_and.reduce(
        [finite_rows(values if values.ndim > 1 else values[:, None]) for values in main]
    )


def make_image(grid: Grid, arrays: Mapping[str, Floats], valid: Bools) -> vtkImageData:
    """Sets the arrays to zero, in place, at the nodes that are not valid.

    NaN would tear contours and blind volume rendering, and the mask array alone hides nothing.
    """
    if grid.size == 0:  # more ranks than cells
        return vtkImageData()
    for values in arrays.values():
        if values.dtype.kind == "f":
            values[~valid] = 0
    image = vtkImageData()
    image.SetExtent(grid.extent)
    image.SetOrigin(grid.origin)
    image.SetSpacing(grid.spacing)
    point_data = image.GetPointData()
    add_results(point_data, arrays, valid)
    add_arrays(point_data, _ghosts(valid, vtkDataSetAttributes.HIDDENPOINT))
    add_arrays(image.GetCellData(), _ghosts(_cells(valid, grid), vtkDataSetAttributes.HIDDENCELL))
    return image


def add_results(point_data: Any, arrays: Mapping[str, Floats], valid: Bools) -> None:
    add_arrays(point_data, {**arrays, MASK: valid.astype(np.int8)})
    for name in NAMES.keys() & arrays.keys():
        for index, label in enumerate(NAMES[name]):
            point_data.GetArray(name).SetComponentName(index, label)
    point_data.SetActiveScalars(main_array(arrays))
    point_data.SetActiveVectors("MeanVelocity" if "MeanVelocity" in arrays else "WallShearStress")


def main_array(arrays: Mapping[str, Floats]) -> str:
    """That by which a result is first coloured."""
    first = "Pressure", "PhaseAveragedVelocity", "TKE", "MeanVelocity"
    return next(name for name in first if name in arrays)


def valid_values(image: vtkImageData, name: str) -> Floats:
    """A point array, with NaN again at the nodes that are not valid."""
    values, mask = (to_numpy(image.GetPointData().GetArray(key)) for key in (name, MASK))
    values[mask == 0] = np.nan
    return values


def _ghosts(valid: Bools, flag: int) -> dict[str, Floats]:
    return {vtkDataSetAttributes.GhostArrayName(): np.where(valid, 0, flag).astype(np.uint8)}


def _cells(valid: Bools, grid: Grid) -> Bools:
    """The cells whose corners are all valid."""
    cells = valid.reshape(grid.shape, order="F")
    for _ in grid.shape:
        cells = np.moveaxis(cells[1:] & cells[:-1] if len(cells) > 1 else cells, 0, -1)
    return cells.ravel(order="F")
