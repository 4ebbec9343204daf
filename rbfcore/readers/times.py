"""Checks that a column which is named like a time is one."""

import numpy as np

from ..numerics.arrays import Floats
from .track_order import Tracks


def fault_of_times(label: str, values: dict[str, Floats]) -> str:
    """Why values["time"] is no time, or nothing. The other roles' columns stand beside it."""
    time = values["time"]
    rises, ids = np.diff(time), values.get("track_id")
    if not (rises < 0).any() or not (rises > 0).any():
        return ""  # the rows are in its order
    if "frame" in values:
        in_order = time[np.lexsort((time, values["frame"]))]
        # Runs in one file may start anew. But a frame's particles share their time, or nearly.
        is_time = np.mean(np.diff(in_order) < 0) == 0 or _is_shared(time) and _rises(time, values)
        return "" if is_time else "it does not rise with the frames"
    if ids is not None:
        by_row = Tracks.of(np.nan_to_num(ids, nan=-1), None)
        if by_row.starts.all():
            return "it differs between particles that are each seen once"
        by_time = Tracks.of(np.nan_to_num(ids, nan=-1), time)
        is_time = _path(by_time, values) <= 1.2 * _path(by_row, values)
        return "" if is_time else "it does not rise along the tracks"
    if _is_shared(time) and not label.startswith("T[") and label != "T":
        return ""
    return "it is neither shared by a frame's particles, nor in the order of the rows"


def _is_shared(time: Floats) -> bool:
    return 2 * len(np.unique(time)) <= len(time)


def _rises(time: Floats, values: dict[str, Floats]) -> bool:
    """From each frame of a track to the next. Without tracks, from row to row."""
    ids = values.get("track_id")
    tracks = Tracks.of(np.zeros(len(time)) if ids is None else np.nan_to_num(ids, nan=-1), None)
    ticks, frames = (np.sign(np.diff(a[tracks.order])) for a in (time, values["frame"]))
    return bool(np.mean((ticks == frames) | tracks.starts[1:]) > 0.99)


def _path(tracks: Tracks, values: dict[str, Floats]) -> float:
    """The length of all tracks. The order of time gives the shortest."""
    squares = sum(np.diff(values[axis][tracks.order]) ** 2 for axis in "xyz" if axis in values)
    return float(np.nansum(np.sqrt(squares)[~tracks.starts[1:]]))
