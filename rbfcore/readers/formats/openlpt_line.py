"""OpenLPT 1's tracks: id, frame, x, y, z, over and over along a single line."""

import numpy as np

from ..source import Source
from ..table import Table
from ..text import one_line
from ..text.layout import are_whole
from .openlpt import of_its_kind

_NAMES = ["track_id", "frame", "x", "y", "z"]


def recognises(source: Source) -> bool:
    if not source.text or source.options.by_position:
        return False
    rows = one_line.sample(source.text, len(_NAMES))
    if not are_whole(rows[:, :2]) or are_whole(rows[:, 2:]):
        return False
    steps = np.diff(rows[:, 1])[np.diff(rows[:, 0]) == 0]
    return bool((steps == 1).any() and steps.all()) or "Tracks" in source.path.name


def load(source: Source) -> Table:
    assert source.text is not None
    table = Table("OpenLPT 1", list(_NAMES), [])
    table.columns = list(one_line.rows(source.text, len(_NAMES), table.remarks).T)
    return of_its_kind(table, source.path)
