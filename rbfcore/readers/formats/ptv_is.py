"""OpenPTV's ptv_is.N: a count, then ``prev next x y z`` in mm, with links counted from 0."""

from ..source import Source
from ..table import Table
from ..text.layout import are_whole
from ..text.rows import LineError
from .linked import take_links


def recognises(source: Source) -> bool:
    layout = source.bare_layout
    if not layout or layout.width != 5 or layout.count is None:
        return False
    return are_whole(layout.sample[:, :2]) and not (layout.sample[:, :2] < -2).any()


def load(source: Source) -> Table:
    layout = source.layout
    assert layout is not None
    table = layout.read("OpenPTV ptv_is", ["prev", "next", "x", "y", "z"])
    found = len(table["x"])
    if found != layout.count:
        raise LineError(
            layout.start + found,
            f"The file is cut short or damaged: export it again. It ends after {found} rows, but "
            f"its count is {layout.count}.",
        )
    table.length_unit = "mm"
    return take_links(table, first_row=0)
