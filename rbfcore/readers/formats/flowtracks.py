"""The HDF5 files of flowtracks: a table /particles with trajid, pos, velocity, accel and time."""

from .. import parts, tracks
from ..source import Source
from ..table import Table
from ..text.layout import are_whole
from . import hdf5
from .hdf5_values import values

_FIELDS = {"trajid", "pos", "velocity", "time"}


def recognises(source: Source) -> bool:
    if not hdf5.recognises(source) or not hdf5.installed():
        return False
    with hdf5.opened(source) as file:
        dtype = getattr(file.get("particles"), "dtype", None)
        return dtype is not None and _FIELDS.issubset(dtype.names or ())


def load(source: Source) -> Table:
    with hdf5.opened(source) as file:
        rows = values(file["particles"])
        others = [name for name in hdf5.items(file) if name != "particles"]
    table = Table("flowtracks", [], [], length_unit="m", own_ids=True)
    table.remarks.notes += parts.not_read(others)
    in_frames = are_whole(rows["time"].astype(float))
    clock = "frame" if in_frames else "time [s]"
    for name in rows.dtype.names:
        if rows[name].ndim == 1:
            table.add(clock if name == "time" else name, rows[name])
        else:
            for axis, column in enumerate(rows[name].T):
                table.add(f"{name}:{axis}", column)

    # flowtracks multiplies the steps by a frame rate, 1 by default, and does not store it.
    ratio = tracks.speed_ratio(
        list(rows["pos"].T), list(rows["velocity"].T), rows["trajid"], rows["time"]
    )
    per_frame = in_frames and ratio is not None and 0.8 < ratio < 1.25
    table.velocity_unit = "unit/frame" if per_frame else "unit/s"
    return table
