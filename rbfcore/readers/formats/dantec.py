"""Dantec DynamicStudio's text export."""

from ..source import Source
from ..table import Table
from . import delimited


def recognises(source: Source) -> bool:
    layout = source.layout
    return bool(layout and layout.names and any(">>*DATA*<<" in x for x in layout.preamble))


def load(source: Source) -> Table:
    return delimited.load(source, "Dantec DynamicStudio")
