"""OpenPTV's trajPoint.N: the tracks that start at frame N, in SI units."""

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Bools, Floats
from ..source import Source
from ..table import Table, unnamed
from ..text.layout import are_whole

_AGE_COLUMN = {11: 9, 33: 31}  # by the number of columns


def recognises(source: Source) -> bool:
    layout = source.bare_layout
    if not layout or layout.width not in _AGE_COLUMN or not len(rows := layout.sample):
        return False
    age = rows[:, _AGE_COLUMN[layout.width]]
    if not age.any() and not source.path.name.startswith("trajPoint"):
        return False  # any table may have a column of zeros
    # One break is let through, to be reported as damage.
    in_order = _out_of_order(age).sum() <= (len(age) > 3)
    return bool(in_order and are_whole(age) and not are_whole(rows[:, 0]))


def load(source: Source) -> Table:
    layout = source.layout
    assert layout is not None
    names = unnamed(layout.width)
    names[:9] = ["x", "y", "z", "u", "v", "w", "ax", "ay", "az"]
    names[_AGE_COLUMN[layout.width]] = "age"
    table = layout.read("OpenPTV trajPoint", names)
    age = table["age"]
    if len(breaks := np.flatnonzero(_out_of_order(age))):
        raise InputError(
            f"Rows are missing from the file: export it again. Its row {breaks[0] + 1} has the age "
            f"{age[breaks[0]]:g}, which neither starts a track nor follows the row above."
        )
    table.add("track_id", np.cumsum(age == 0) - 1)
    table.add("frame", source.frame + age)
    table.length_unit, table.velocity_unit, table.own_ids = "m", "unit/s", True
    return table


def _out_of_order(age: Floats) -> Bools:
    return (age != 0) & (np.diff(age, prepend=-1) != 1)
