"""LaVision DaVis' Shake-the-Box export: Tecplot, with positions in mm and velocities in m/s."""

from .. import names
from ..source import Source
from ..table import Table
from . import tecplot


def recognises(source: Source) -> bool:
    # The intensity and the speed are in all its layouts. Units are in some only.
    return names.keys(tecplot.variables(source)) >= {"x", "y", "z", "i", "|v|"}


def load(source: Source) -> Table:
    table = tecplot.load(source, "DaVis Shake-the-Box")
    table.length_unit, table.velocity_unit = "mm", "m/s"
    return table
