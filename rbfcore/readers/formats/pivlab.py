"""PIVlab's text export."""

from .. import names
from ..source import Source
from ..table import Table
from . import delimited


def recognises(source: Source) -> bool:
    return bool(source.layout and "vectortype" in names.keys(source.layout.names or []))


def load(source: Source) -> Table:
    return delimited.load(source, "PIVlab")
