"""TSI's Insight and V3V: Tecplot with a one-line header and a validity column CHC."""

from ..source import Source
from ..table import Table
from . import tecplot


def recognises(source: Source) -> bool:
    return "CHC" in tecplot.variables(source)


def load(source: Source) -> Table:
    if "Z" not in tecplot.variables(source):  # Insight puts the units in the names, as in "Z mm"
        return tecplot.load(source, "TSI Insight")
    table = tecplot.load(source, "TSI V3V")
    table.length_unit, table.velocity_unit = "mm", "m/s"
    return table
