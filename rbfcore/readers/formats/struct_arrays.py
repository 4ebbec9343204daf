"""MATLAB's struct arrays and cell arrays."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from .. import names
from .named_arrays import could_be_particles, has_positions


def of_struct_array(name: str, fields: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Its elements are tracks, unless its name says that they are frames."""
    if not re.search(r"(^|[_/])(frame|snapshot)s?$", name, re.IGNORECASE):
        return _joined_tracks(fields)
    elements = zip(*fields.values(), strict=True)
    return {str(i): dict(zip(fields, values, strict=True)) for i, values in enumerate(elements, 1)}


def with_cells(arrays: dict[str, Any], cells: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Each cell as a variable of its own, unless the particles are in the other variables."""
    shapes = {name: a.shape for name, a in arrays.items() if isinstance(a, np.ndarray)}
    matrices = {name: shape for name, shape in shapes.items() if 1 not in shape}
    if has_positions(shapes) or (could_be_particles(matrices) and not has_positions(cells)):
        return arrays | dict.fromkeys(cells)
    arrays = dict(arrays)
    for name, values in cells.items():
        if any(isinstance(v, dict) or (np.size(v) > 1 and v.dtype.kind in "fiub") for v in values):
            arrays |= {f"{name}{{{number}}}": value for number, value in enumerate(values, 1)}
        else:
            arrays[name] = None
    return arrays


def _joined_tracks(fields: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """The columns of a struct array that has a track in each element."""
    columns: dict[str, Any] = dict.fromkeys(fields)
    parts = {
        name: [np.atleast_1d(np.squeeze(value)) for value in values]
        for name, values in fields.items()
        if all(value is not None and np.asarray(value).dtype.kind in "fiub" for value in values)
    }
    leading = next((name for name in parts if _is_position(name)), None)
    if leading is None:
        leading = max(parts, key=lambda name: sum(map(len, parts[name])), default=None)
    if leading is None:
        return columns
    for name, values in parts.items():
        # Squeezing made a lone sample of a vector look like three samples of a scalar.
        if widths := {value.shape[1] for value in values if value.ndim == 2}:
            parts[name] = [v if v.ndim == 2 else v.reshape(-1, min(widths)) for v in values]
    counts = [len(value) for value in parts[leading]]
    for name, values in parts.items():
        per_track = names.parse(name).key not in names.SCALARS["frame"][0] | {"t", "time"}
        if all(len(value) == count for value, count in zip(values, counts, strict=True)):
            columns[name] = np.concatenate([value for value in values if len(value)] or values)
        elif per_track and all(v.size == 1 or not n for v, n in zip(values, counts, strict=True)):
            columns[name] = np.repeat([v.flat[0] if v.size else 0 for v in values], counts)
        elif names.is_known(name) and per_track:
            raise InputError(
                f"The field {name!r} has the wrong length: save one value for each sample. It has "
                f"not as many values as {leading!r} in every track."
            )
    if not names.keys(fields) & set().union(*names.SCALARS["track_id"]):
        columns["track_id"] = np.repeat(np.arange(len(counts)), counts)
    return columns


def _is_position(name: str) -> bool:
    return has_positions([name, name.lower().replace("x", "y")])
