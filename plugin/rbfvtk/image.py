"""Builds the output image, with the nodes that have no answer masked and hidden."""

from collections.abc import Mapping

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataSetAttributes, vtkImageData

from rbfcore.arrays import Bools, Floats
from rbfcore.samples import finite_rows

from .arrays import add_arrays, add_findings
from .grid import Grid


def make_image(grid: Grid, arrays: Mapping[str, Floats]) -> vtkImageData:
    """A node is valid where all arrays are finite. Elsewhere they are set to zero, in place.

    NaN would tear contours and blind volume rendering, and the mask array alone hides nothing.
    """
    valid = np.ones(grid.size, dtype=bool)
    for values in arrays.values():
        valid &= finite_rows(values.reshape(grid.size, -1))
    for values in arrays.values():
        if values.dtype.kind == "f":
            values[~valid] = 0
    image = vtkImageData()
    image.SetExtent(grid.extent)
    image.SetOrigin(grid.origin)
    image.SetSpacing(grid.spacing)
    point_data = image.GetPointData()
    add_arrays(point_data, {**arrays, "vtkValidPointMask": valid.astype(np.int8)})
    add_arrays(point_data, _ghosts(valid, vtkDataSetAttributes.HIDDENPOINT))
    add_arrays(image.GetCellData(), _ghosts(_cells(valid, grid), vtkDataSetAttributes.HIDDENCELL))
    point_data.SetActiveScalars("TKE" if "TKE" in arrays else "MeanVelocity")
    point_data.SetActiveVectors("MeanVelocity")
    add_findings(image, {"ValidFraction": float(valid.mean())})
    return image


def _ghosts(valid: Bools, flag: int) -> dict[str, Floats]:
    return {vtkDataSetAttributes.GhostArrayName(): np.where(valid, 0, flag).astype(np.uint8)}


def _cells(valid: Bools, grid: Grid) -> Bools:
    """The cells whose corners are all valid."""
    cells = valid.reshape(grid.shape, order="F")
    for _ in grid.shape:
        cells = np.moveaxis(cells[1:] & cells[:-1] if len(cells) > 1 else cells, 0, -1)
    return cells.ravel(order="F")
