"""TrackMate's table of spots."""

import numpy as np

from ..source import Source
from ..table import Table
from . import delimited


def recognises(source: Source) -> bool:
    """Only the single row of names, up to version 6, needs more than any table does."""
    labels = source.layout.names if source.layout else None
    return {"TRACK_ID", "POSITION_T", "FRAME"} <= set(labels or [])


def load(source: Source) -> Table:
    table = delimited.load(source, "TrackMate")
    if np.array_equal(table["POSITION_T"], table["FRAME"]):  # the movie had no frame interval
        table.names[table.names.index("POSITION_T")] += " [frame]"
    return table
