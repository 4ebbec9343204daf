"""What the panels' lists offer: only the arrays that could serve."""

from typing import Any

import numpy as np

from ..settings import AUTOMATIC, NONE, TIME_STEPS
from .columns import Arrays
from .upstream import blocks, time_steps

LOOKED_AT = 1000  # rows of an array


def offers(algorithm: Any, name: str) -> list[str]:
    """For the property of that name. It asks no other rank, as ParaView asks only the first."""
    data = algorithm.GetInputDataObject(0, 0) if algorithm.GetNumberOfInputConnections(0) else None
    block = None if data is None else next(blocks(data), None)
    arrays = [] if block is None else _usable(Arrays(block), name)
    if name == "FrameArray":
        words = [
            AUTOMATIC,
            NONE,
            *[TIME_STEPS] * (block is not None and len(time_steps(algorithm)) > 1),
        ]
    else:
        words = [NONE if name in ("WeightArray", "PhaseArray") else AUTOMATIC]
    # ParaView would silently replace a choice that its list lacks.
    return list(dict.fromkeys([*words, *arrays, getattr(algorithm, f"Get{name}")()]))


def _usable(arrays: Arrays, name: str) -> list[str]:
    widths = (2, 3) if name == "VelocityArray" else (1,)
    return [
        key
        for key in arrays.named(*widths)
        if not key.startswith("vtk")
        and not arrays.is_geometry(key)
        and _suits(arrays.by_name[key], name)
    ]


def _suits(array: Any, name: str) -> bool:
    if not array.IsA("vtkDataArray"):
        return name == "TrackArray"
    if name == "TrackArray":
        rows = range(min(array.GetNumberOfTuples(), LOOKED_AT))
        return not np.nan_to_num(np.array([array.GetTuple1(row) for row in rows]) % 1).any()
    return name != "WeightArray" or array.GetRange()[0] >= 0
