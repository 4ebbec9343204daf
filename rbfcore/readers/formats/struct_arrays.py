"""MATLAB's struct arrays of tracks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from .. import names
from .named_arrays import has_positions


def joined_tracks(fields: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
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
                f"the field {name!r} has not as many values as {leading!r} in every track. "
                "Save one value for each sample."
            )
    if not names.keys(fields) & set().union(*names.SCALARS["track_id"]):
        columns["track_id"] = np.repeat(np.arange(len(counts)), counts)
    return columns


def _is_position(name: str) -> bool:
    return has_positions([name, name.lower().replace("x", "y")])
