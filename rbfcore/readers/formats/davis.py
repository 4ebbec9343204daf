"""LaVision DaVis' Tecplot exports of tracks and of vector fields, which are in mm and m/s."""

import re

import numpy as np

from ...wording import option
from .. import names
from ..options import Options
from ..source import Source
from ..table import Table
from ..text import tecplot_header
from ..text.layout import are_whole
from . import tecplot

_FINEST_GRID = 4  # pixels between vectors


def recognises(source: Source) -> bool:
    labels = tecplot.variables(source)
    if not {"x", "y", "vx", "vy"} <= names.keys(labels) or not source.text:
        return _are_tracks(labels)
    header = " ".join(tecplot_header.comments(source.text.head))
    return _are_tracks(labels) or "isValid" in labels or bool(re.search(r'T="Frame \d+"', header))


def _are_tracks(labels: list[str]) -> bool:
    # The intensity and the speed are in all its layouts. Units are in some only.
    return names.keys(labels) >= {"x", "y", "z", "i", "|v|"}


def load(source: Source) -> Table:
    are_tracks = _are_tracks(tecplot.variables(source))
    table = tecplot.load(source, "DaVis Shake-the-Box" if are_tracks else "DaVis")
    table.length_unit, table.velocity_unit = "mm", "m/s"
    if not are_tracks:
        mark_masked(table, source.options)
        _doubt_calibration(table, source.options)
    return table


def mark_masked(table: Table, options: Options) -> None:
    """Without isValid, DaVis writes a masked or rejected vector as zeros."""
    velocity = [table[x] for x in table.names if names.parse(x).key in ("vx", "vy", "vz")]
    if options.flags and velocity and "isvalid" not in names.keys(table.names):
        table.false_rows["a zero vector, as DaVis writes where it has none"] = ~np.any(velocity, 0)


def _doubt_calibration(table: Table, options: Options) -> None:
    if "x" not in table.names or options.length_unit:
        return
    x = np.unique(table["x"])
    if len(x) > 1 and are_whole(2 * x) and np.diff(x).min() >= _FINEST_GRID:
        table.remarks.warnings.append(
            f"The positions look like pixels, but were taken as mm: check {option('length_unit')}. "
            f"If they are pixels, give it as 'px', and {option('velocity_unit')} as 'px/frame'."
        )
