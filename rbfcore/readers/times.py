"""Checks that a column which is named like a time is one, and turns dates into seconds."""

import numpy as np

from ..numerics.arrays import Floats, Ints
from .table import FEW_ROWS
from .track_order import Tracks

_ROWS_TO_JUDGE = 10_000


def seconds_of_dates(dates: np.ndarray) -> Floats:
    """Seconds since the start of the earliest date's year, and NaN for a missing date.

    Counted from 1970, a float would round the steps of a fast camera by parts in a thousand.
    """
    known = dates[~np.isnat(dates)]
    start = known.min().astype("M8[Y]") if len(known) else np.datetime64(0, "Y")
    return (dates - start) / np.timedelta64(1, "s")


def is_coarser_than_frames(values: dict[str, Floats]) -> bool:
    """Whether most times stand for several frames, as those of a clock in whole seconds do."""
    if "frame" not in values:
        return False
    times, frames = (len(np.unique(values[role][:_ROWS_TO_JUDGE])) for role in ("time", "frame"))
    return 2 * times <= frames


def fault_of_times(label: str, values: dict[str, Floats]) -> str:
    """Why values["time"] is no time, or nothing. The other roles' columns stand beside it."""
    time = values["time"]
    rises, ids = np.diff(time), values.get("track_id")
    if not (rises < 0).any() or not (rises > 0).any():
        return ""  # the rows are in its order
    if "frame" in values:
        # Runs in one file may start anew. But a frame's particles share their time, or nearly.
        is_time = (
            _follows_frames(time, values["frame"]) or _is_shared(time) and _rises(time, values)
        )
        return "" if is_time else "it does not rise with the frames"
    if ids is not None:
        by_row = Tracks.of(np.nan_to_num(ids, nan=-1), None)
        if by_row.starts.all():
            return "it differs between particles that are each seen once"
        by_time = Tracks.of(np.nan_to_num(ids, nan=-1), time)
        is_time = _path(by_time, values) <= 1.2 * _path(by_row, values)
        is_time = is_time or _is_nearly_sorted(np.argsort(by_row.order)[by_time.order])
        return "" if is_time else "it does not rise along the tracks"
    if _is_shared(time) and not label.startswith("T[") and label != "T":
        return ""
    if _is_nearly_sorted(np.argsort(time, kind="stable")):
        return ""
    return "it is neither shared by a frame's particles, nor in the order of the rows"


def _is_nearly_sorted(order: Ints) -> bool:
    """Whether sorting parts only a few rows from their neighbours."""
    return bool(np.mean(np.abs(np.diff(order)) != 1) <= FEW_ROWS)


def _follows_frames(time: Floats, frames: Floats) -> bool:
    """Whether nearly all rows' times lie between those of the frames before and after them."""
    ordered = time[np.lexsort((time, frames))]
    counts = np.unique(frames, return_counts=True)[1]
    medians = ordered[np.cumsum(counts) - (counts + 1) // 2]
    bounds = np.concatenate([[-np.inf], medians, [np.inf]])
    outside = (ordered < np.repeat(bounds[:-2], counts)) | (ordered > np.repeat(bounds[2:], counts))
    return bool(outside.mean() <= FEW_ROWS)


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
