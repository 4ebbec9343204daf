"""TracTrac's text output, in pixels and frames."""

from ..source import Source
from ..table import Table
from ..text.dialect import is_comment
from . import delimited


def recognises(source: Source) -> bool:
    layout = source.layout
    if not layout or (layout.names or [])[:6] != ["Frame", "ID", "x", "y", "Vx", "Vy"]:
        return False
    # The names alone could be anyone's, in any units.
    return any(is_comment(line) and "tractrac" in line.lower() for line in layout.preamble)


def load(source: Source) -> Table:
    table = delimited.load(source, "TracTrac")
    table.length_unit, table.velocity_unit, table.own_ids = "px", "px/frame", True
    return table
