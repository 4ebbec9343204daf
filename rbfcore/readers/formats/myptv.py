"""MyPTV's trajectories.

Raw: id, x y z, a blob index for each camera, error, frame. Planar tracks have one camera.
Smoothed: id, x y z, velocity per frame, acceleration, frame.
"""

import numpy as np

from ... import wording
from ...numerics.arrays import Floats
from .. import tracks
from ..integers import whole_numbers
from ..source import Source
from ..table import Table, Unrecognised
from ..text.layout import are_whole

_SMOOTHED = ["track_id", "x", "y", "z", "u", "v", "w", "ax", "ay", "az", "frame"]


def recognises(source: Source) -> bool:
    layout = source.bare_layout
    if not layout or layout.width < 7 or layout.count is not None or not len(rows := layout.sample):
        return False
    if not are_whole(rows[:, [0, -1]]) or (rows[:, 0] < -1).any() or are_whole(rows[:, 1]):
        return False
    return layout.width == len(_SMOOTHED) or _is_raw(rows)


def load(source: Source) -> Table:
    layout = source.layout
    assert layout is not None
    if _is_raw(layout.sample):
        blobs = [f"blob {camera}" for camera in range(layout.width - 6)]
        table = layout.read("MyPTV raw", [*_SMOOTHED[:4], *blobs, "error", "frame"])
    else:
        table = layout.read("MyPTV smoothed", _SMOOTHED)
    table.own_ids = True
    table.false_rows["id -1, MyPTV's mark of a particle in no track"] = table["track_id"] == -1
    if "u" in table.names:
        _finish_smoothed(table)
    return table


def _is_raw(rows: Floats) -> bool:
    blobs = rows[:, 4:-2]
    if blobs.shape[1] == 1:  # one camera sees a plane, over several frames
        telling = np.ptp(rows[:, 3]) == 0 and np.ptp(rows[:, -1]) > 0
    else:
        telling = blobs.any()
    return are_whole(blobs) and bool(telling) and not (blobs < -1).any()


def _finish_smoothed(table: Table) -> None:
    ids = whole_numbers(table["track_id"], "track_id")
    moving = np.any([table[name] != 0 for name in _SMOOTHED[4:10]], axis=0)
    unsmoothed = ~np.isin(ids, ids[moving])
    table.false_rows["false zero velocity of a track too short for MyPTV to smooth"] = unsmoothed
    table.velocity_unit = "unit/frame"
    # Without a header, only the numbers can confirm that this is MyPTV's table.
    points, velocity = ([table[name] for name in group] for group in ("xyz", "uvw"))
    ratio = tracks.speed_ratio(points, velocity, ids, table["frame"])
    if (moving & (ids >= 0)).any() and not (ratio and 0.5 < ratio < 2):
        raise Unrecognised(
            f"The 11 columns have no names: name each column with {wording.option('columns')}. "
            "They look like MyPTV's smoothed trajectories, but the velocities are not the tracks' "
            "steps per frame."
        )
