"""Tecplot ASCII files with ordered zones, in POINT or BLOCK packing."""

import numpy as np

from .. import names
from ..source import Source
from ..table import Table
from ..text import tecplot
from ..text.rows import joined


def variables(source: Source) -> list[str]:
    """Empty for a file of another format."""
    return tecplot.variables(source.text.head) if source.text else []


def recognises(source: Source) -> bool:
    return bool(variables(source))


def holds_particles(source: Source) -> bool:
    return len(variables(source)) >= 3


def load(source: Source, format: str = "Tecplot") -> Table:
    assert source.text is not None
    labels = variables(source)
    zones: list[tecplot.Zone] = []
    rows = joined(tecplot.rows(source.text, len(labels), zones), len(labels))
    table = Table(format, labels, list(rows.T), one_frame=len(zones) == 1)
    if names.keys(labels) & (names.SCALARS["frame"][0] | names.SCALARS["time"][0]):
        table.one_frame = False
        return table  # the rows tell their own time, so zones need not be frames
    counts = [zone.found for zone in zones]
    times = [zone.time for zone in zones]
    if zones and None not in times:
        table.add("SolutionTime", np.repeat(np.array(times), counts))
    if len(zones) > 1:
        table.add("frame", np.repeat(_frames(zones), counts))
    return table


def _frames(zones: list[tecplot.Zone]) -> list[int]:
    snapshots = [zone.snapshot for zone in zones if zone.snapshot is not None]
    if len(set(snapshots)) == len(zones):
        return snapshots
    times = [zone.time for zone in zones if zone.time is not None]
    if len(times) == len(zones) and len(set(times)) > 1:
        return list(np.unique(times, return_inverse=True)[1])
    return list(range(len(zones)))
