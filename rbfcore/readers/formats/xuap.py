"""OpenPTV's xuap.N: links from 1, raw and filtered position, velocity, acceleration, flag."""

import numpy as np

from ..source import Source
from ..table import Table
from ..text.layout import are_whole
from .linked import take_links

_NAMES = "prev next raw_x raw_y raw_z x y z u v w ax ay az flag"


def recognises(source: Source) -> bool:
    layout = source.bare_layout
    if not layout or layout.width != 15 or not len(rows := layout.sample):
        return False
    if not are_whole(rows[:, :2]) or not np.isin(rows[:, 14], (0, 1)).all():
        return False
    raw, filtered = rows[rows[:, 14] == 1, 2:5], rows[rows[:, 14] == 1, 5:8]
    return bool(np.nansum(np.abs(raw - filtered)) <= 0.2 * np.nansum(np.abs(raw)))


def load(source: Source) -> Table:
    assert source.layout is not None
    table = source.layout.read("OpenPTV xuap", _NAMES.split())
    table.length_unit, table.velocity_unit = "m", "unit/s"
    if source.options.flags:  # 0: not filtered, so without velocity
        table.false_rows["marked invalid in column 'flag'"] = table["flag"] == 0
    return take_links(table, first_row=1)
