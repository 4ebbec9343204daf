"""Joins the ranks' pieces into the one image that is written."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from .. import ranks
from ..arrays import add_findings, named_arrays, read_findings
from ..grid import Grid
from ..image import MASK, make_image


def whole_image(piece: Any, whole: Grid) -> Any:
    """On the first rank. The others get None."""
    if ranks.count() == 1:
        return piece
    own = {name: vtk_to_numpy(a) for name, a in named_arrays(piece.GetPointData()).items()}
    own.pop("vtkGhostType", None)
    with ranks.team() as team:
        extents, names = zip(*team.gather((piece.GetExtent(), list(own))), strict=True)
        ids = [whole.ids_of(whole.part(extent)) for extent in extents if team.rank == 0]
        arrays: dict[str, Any] = {}
        for name in max(names, key=len):  # one at a time, as each is copied on its way
            parcels = team.send([own.get(name), *[None] * (team.size - 1)])
            for nodes, values in zip(ids, parcels, strict=False):
                if values is not None:
                    if name not in arrays:
                        arrays[name] = np.zeros((whole.size, *values.shape[1:]), values.dtype)
                    arrays[name][nodes] = values
        if team.rank > 0:
            return None
        valid = arrays.pop(MASK) == 1
        image = make_image(whole, arrays, valid)
        add_findings(image, read_findings(piece))
        return image
