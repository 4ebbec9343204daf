"""Tecplot ASCII files with ordered zones, in POINT or BLOCK packing."""

import numpy as np

from .. import names
from ..source import Source
from ..table import Table
from ..text import tecplot_header, tecplot_rows
from ..text.rows import joined
from ..text.tecplot_header import Zone


def variables(source: Source) -> list[str]:
    """Empty for a file of another format."""
    return tecplot_header.variables(source.text.head) if source.text else []


def recognises(source: Source) -> bool:
    return bool(variables(source))


def holds_particles(source: Source) -> bool:
    return len(variables(source)) >= 3


def load(source: Source, format: str = "Tecplot") -> Table:
    assert source.text is not None
    table = Table(format, variables(source), [], comments=tecplot_header.comments(source.text.head))
    zones: list[Zone] = []
    blocks = tecplot_rows.rows(source.text, zones, table.remarks)
    table.columns = list(joined(blocks, len(table.names)).T)

    present = names.keys(table.names)
    if present & names.SCALARS["frame"][0]:
        return table
    counts = [zone.found for zone in zones]
    times = [zone.time for zone in zones if zone.time is not None]
    if len(times) == len(zones) and "solutiontime" not in present:
        table.add("SolutionTime", np.repeat(times, counts))
    snapshots = [zone.snapshot for zone in zones if zone.snapshot is not None]
    if len(zones) > 1 and len(set(snapshots)) == len(zones):
        table.add("frame", np.repeat(snapshots, counts))
    elif len(times) == len(zones) and len(set(times)) > 1:
        table.add("frame", np.repeat(np.unique(times, return_inverse=True)[1], counts))
    elif present & names.SCALARS["time"][0]:
        pass  # the rows tell their own time, so a zone may as well be a track
    elif len(zones) > 1:
        table.add("frame", np.repeat(np.arange(len(zones)), counts))
        table.remarks.notes.append("The zones were taken as consecutive frames.")
    else:
        table.one_frame = True
    return table
