"""OpenLPT's tracks: a table without velocities, whose ids restart in each file."""

from .. import names
from ..source import Source
from ..table import Table
from . import delimited


def recognises(source: Source) -> bool:
    labels = source.layout.names if source.layout else None
    return names.keys(labels or []) >= {"trackid", "frameid", "worldx", "worldy", "worldz"}


def load(source: Source) -> Table:
    table = delimited.load(source, "OpenLPT")
    table.own_ids = True
    return table
