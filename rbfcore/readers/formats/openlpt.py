"""OpenLPT's tracks: a table without velocities, whose ids restart in each file."""

import re
from pathlib import Path

from .. import names, paths
from ..source import Source
from ..table import Table
from . import delimited


def recognises(source: Source) -> bool:
    labels = source.layout.names if source.layout else None
    return names.keys(labels or []) >= {"trackid", "frameid", "worldx", "worldy", "worldz"}


def load(source: Source) -> Table:
    return of_its_kind(delimited.load(source, "OpenLPT"), source.path)


def of_its_kind(table: Table, path: Path) -> Table:
    """Only a file's name tells which of OpenLPT's lists of tracks it holds."""
    table.own_ids = True
    if re.search("ShortTrack|InactiveTracks", path.name):
        table.set_aside = "unconfirmed short tracks, which OpenLPT's own loader leaves out"
    elif re.search("LongTrackActive|ActiveLongTracks", path.name) and path != max(
        [path, *paths.siblings(path)], key=paths.natural_key
    ):
        table.remarks.warnings.append(
            "OpenLPT saved these active tracks again: read only the last file of them. They recur "
            "at a later frame. Read that last file with the finished tracks, or samples count "
            "twice."
        )
    return table
