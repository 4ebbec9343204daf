"""A profile as a CSV file and as a picture."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from rbfcore.frontend import Floats

from ..arrays import named_arrays, read_findings, to_numpy
from ..chart import Chart, band_names


def write_table(table: Any, path: Path) -> None:
    columns = _columns(table)
    rows = np.column_stack(list(columns.values()))
    with path.open("w", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerow(columns)
        np.savetxt(file, rows, fmt="%.10g", delimiter=",")


def draw_chart(table: Any) -> Any:
    """As ParaView shows it. Returns matplotlib's figure."""
    from matplotlib.figure import Figure

    chart, columns = Chart.from_json(str(read_findings(table)["Chart"])), _columns(table)
    figure = Figure(figsize=(8, 4.5), dpi=150, layout="constrained")
    left = figure.subplots()
    left.set(xlabel=chart.bottom, ylabel=chart.left)
    left.grid(color="0.92")
    right = left.twinx() if chart.right else left
    right.set_ylabel(chart.right or chart.left)
    along, lines = columns[chart.along], []
    for curve in chart.curves:
        axes = right if curve.is_right else left
        lines += axes.plot(along, columns[curve.column], color=curve.colour, label=curve.label)
        if all(name in columns for name in band_names(curve.column)):
            low, high = (columns[name] for name in band_names(curve.column))
            axes.fill_between(along, low, high, color=curve.colour, alpha=0.25, linewidth=0)
    right.legend(handles=lines)
    return figure


def _columns(table: Any) -> dict[str, Floats]:
    return {name: to_numpy(array) for name, array in named_arrays(table.GetRowData()).items()}
