"""TSI's V3V .pv3d: Tecplot with a one-line header, in mm and m/s, and a validity column CHC."""

from ..source import Source
from ..table import Table
from . import tecplot


def recognises(source: Source) -> bool:
    return "CHC" in tecplot.variables(source)


def load(source: Source) -> Table:
    table = tecplot.load(source, "TSI V3V")
    if "Z" in table.names:  # TSI's planar files have CHC too, but may be in pixels
        table.length_unit, table.velocity_unit = "mm", "m/s"
    table.flags["CHC"] = lambda code: code > 0
    return table
