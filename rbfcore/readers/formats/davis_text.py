"""LaVision DaVis' text export of a vector field, whose first line gives the units."""

import re

from .. import names, units
from ..source import Source
from ..table import Table
from . import davis, delimited

_AXES = {4: ("xy", "xy"), 5: ("xy", "xyz"), 6: ("xyz", "xyz")}  # of position and velocity, by width


def recognises(source: Source) -> bool:
    return bool(_labels(source))


def load(source: Source) -> Table:
    table = delimited.load(source, "DaVis", _labels(source))
    davis.mark_masked(table, source.options)
    return table


def _labels(source: Source) -> list[str]:
    """The names of the columns, or none if there is no banner that fits the rows."""
    layout = source.layout
    lines = layout.preamble if layout else []
    banner = next((line for line in lines if re.match(r"(?i)\W*#\s*DaVis\b.*vector", line)), None)
    if not layout or not banner:
        return []
    # Version 10 ends its banner with the names: "x [mm]";"y [mm]";"Vx [m/s]";"Vy [m/s]"
    if layout.names and (first := re.search(r"(\w+ ?\[[^\]]*\])\W*$", layout.names[0])):
        return [first[1], *layout.names[1:]]
    quoted = re.findall(r'"([^"]*)"', banner)
    if len(quoted) == layout.width and names.has_positions(quoted[:2]):
        return quoted
    if len(quoted) < 6 or len(quoted) % 2 or layout.width not in _AXES:
        return []
    # "position" "mm" "position" "mm" "velocity" "m/s", or "displacement" "pixel" at the end
    length, speed = quoted[1], quoted[-1] + ("/frame" if units.length(quoted[-1]) else "")
    position, velocity = _AXES[layout.width]
    return [f"{x} [{length}]" for x in position] + [f"V{x} [{speed}]" for x in velocity]
