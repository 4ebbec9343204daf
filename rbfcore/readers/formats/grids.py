"""Arrays with several axes, such as frames × particles × 3, or a grid for each frame."""

from itertools import combinations
from typing import Any

import numpy as np

from .. import names

Shape = tuple[int, ...]
_TIMES = {"t", "time", "frame"}
_PARTNERS = {"x": "y", "u": "v", "v": "u"}  # beside its partner, such a name is one component


def is_vector(name: str, keys: set[str]) -> bool:
    """Whether an array of this name holds all components, among arrays with these keys."""
    return names.is_known(f"{name}:0") and _PARTNERS.get(names.parse(name).key) not in keys


def flattened(arrays: dict[str, Any]) -> dict[str, Any]:
    """With one value for each node, in the arrays whose axes can be told by their lengths.

    The nodes are those of the largest position or velocity. If they lie along one axis, nothing
    changes.
    """
    keys = names.keys(arrays)
    split: dict[str, Any] = {}
    for name, array in arrays.items():
        array = np.squeeze(array)
        short = [axis for axis, length in enumerate(array.shape) if length in (2, 3)]
        if short and array.ndim > 1 and is_vector(name, keys):
            split |= {
                f"{name}:{i}": part for i, part in enumerate(np.moveaxis(array, short[-1], 0))
            }
        else:
            split[name] = array
    known = [array.shape for name, array in split.items() if names.is_known(name) and array.size]
    nodes: Shape = max(known, key=np.prod, default=())
    if len(nodes) < 2 or not names.has_positions(split):
        return arrays
    placed = {name: _axes(array.shape, nodes) for name, array in split.items()}
    columns = {
        name: _spread(array, axes, nodes) if (axes := placed[name]) else array
        for name, array in split.items()
    }
    if "ids" in columns and "id" not in keys:
        columns["id"] = columns.pop("ids")
    return columns | _implied(placed, nodes, names.keys(columns))


def _implied(placed: dict[str, Shape], nodes: Shape, keys: set[str]) -> dict[str, Any]:
    """The frame or the track id that an axis stands for, where no array gives it."""
    positions = set().union(*names.POSITIONS)
    moving = {
        a for name, axes in placed.items() if names.parse(name).key in positions for a in axes
    }
    timed = {a for name, axes in placed.items() if names.parse(name).key in _TIMES for a in axes}
    role, axes = "frame", set(range(len(nodes))) - moving  # the grid stays the same along it
    if keys & _TIMES:
        is_tracked = len(timed) == 1 and timed < moving and len(nodes) == 2
        role, axes = "track_id", (moving - timed if is_tracked else set())
    if len(axes) != 1 or keys & set().union(*names.SCALARS[role]):
        return {}
    axis = axes.pop()
    return {role: _spread(np.arange(nodes[axis]), (axis,), nodes)}


def _axes(shape: Shape, nodes: Shape) -> Shape:
    """The axes of the nodes that an array runs along, or none if that is not clear."""
    choices = combinations(range(len(nodes)), len(shape))
    fitting = [axes for axes in choices if tuple(nodes[axis] for axis in axes) == shape]
    return fitting[0] if len(fitting) == 1 else ()


def _spread(array: Any, axes: Shape, nodes: Shape) -> Any:
    shape = [length if axis in axes else 1 for axis, length in enumerate(nodes)]
    return np.broadcast_to(array.reshape(shape), nodes).ravel()
