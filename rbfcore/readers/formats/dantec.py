"""Dantec DynamicStudio's export, which may give a position as an index, in pixels and in mm."""

from .. import names, units
from ..source import Source
from ..table import Table
from . import delimited


def recognises(source: Source) -> bool:
    layout = source.layout
    return bool(layout and layout.names and any(">>*DATA*<<" in x for x in layout.preamble))


def load(source: Source) -> Table:
    assert source.layout is not None and source.layout.names
    labels = source.layout.names
    calibrated = names.keys(filter(_in_metres, labels)) & {"x", "y", "z"}
    calibrated -= source.options.roles.keys()
    labels = [
        f"raw {x}" if names.parse(x).key in calibrated and not _in_metres(x) else x for x in labels
    ]
    return delimited.load(source, "Dantec DynamicStudio", labels)


def _in_metres(label: str) -> bool:
    unit = units.length(names.parse(label).unit or "")
    return unit is not None and unit.base == "m"
