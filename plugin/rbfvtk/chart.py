"""What the chart of a profile shows. ParaView and the command draw it from this description."""

import json
import re
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from rbfcore.frontend import Floats

from .arrays import Findings
from .components import TENSOR, VECTOR
from .further import BUDGET

STANDARD_ERRORS = 2  # to each side
# From Okabe and Ito's palette for the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# The title of an array's axis, and its unit, from that of the velocity.
TITLES = {
    "MeanVelocity": ("Mean velocity", "{}"),
    "MeanVelocityCylindrical": ("Mean velocity", "{}"),
    "ReynoldsStress": ("Reynolds stress", "({})²"),
    "ReynoldsStressCylindrical": ("Reynolds stress", "({})²"),
    "CoherentVelocity": ("Coherent velocity", "{}"),
    "PhaseAveragedVelocity": ("Phase-averaged velocity", "{}"),
    "CoherentStress": ("Coherent stress", "({})²"),
    "TripleCorrelation": ("Triple correlation", "({})³"),
    "TKE": ("TKE", "({})²"),
}
SYMBOLS = {
    **{f"MeanVelocity_{axis}": symbol for axis, symbol in zip(VECTOR, "UVW", strict=True)},
    **{f"ReynoldsStress_{entry}": entry.translate(str.maketrans("XYZ", "uvw")) for entry in TENSOR},
}


@dataclass(frozen=True)
class Curve:
    column: str
    label: str
    colour: str
    is_right: bool  # drawn against the right axis


@dataclass(frozen=True)
class Chart:
    along: str  # the column of the bottom axis
    bottom: str  # the axes' titles
    left: str
    right: str
    curves: list[Curve]

    @staticmethod
    def from_json(text: str) -> "Chart":
        record = json.loads(text)
        return Chart(**record | {"curves": [Curve(**curve) for curve in record["curves"]]})


def telling_columns(columns: dict[str, Floats], measured: list[int]) -> list[str]:
    """The pressure; else the main component of the mean, its normal and its shear stress."""
    if "Pressure" in columns:
        return ["Pressure"]
    means = {axis: f"MeanVelocity_{VECTOR[axis]}" for axis in sorted(measured)}
    if "TKE" not in columns:
        return list(means.values())
    main = VECTOR[max(means, key=lambda axis: np.nansum(columns[means[axis]] ** 2))]
    spans = {axis: np.ptp(columns[axis]) for axis in VECTOR if axis != main}
    across = max(spans, key=spans.__getitem__)
    entries = [2 * main, *["".join(sorted(main + across))] * bool(spans[across])]
    return [f"MeanVelocity_{main}", *(f"ReynoldsStress_{entry}" for entry in entries)]


def band_names(column: str) -> tuple[str, str]:
    """ParaView fills the area between two columns of these names."""
    return f"min({column})", f"max({column})"


def band_columns(columns: dict[str, Floats], shown: list[str]) -> dict[str, Floats]:
    return {
        name: columns[column] + side * STANDARD_ERRORS * columns[_error_name(column)]
        for column in shown
        if _error_name(column) in columns
        for name, side in zip(band_names(column), (-1, 1), strict=True)
    }


def chart_of(columns: dict[str, Floats], shown: list[str], found: Findings) -> Chart:
    """What has the unit of the first curve goes on the left axis, and the rest on the right."""
    changing = [axis for axis in VECTOR if np.ptp(columns[axis]) > 1e-9 * columns["Distance"][-1]]
    along = changing[0] if len(changing) == 1 else "Distance"
    bottom = along.lower() if along in VECTOR else "Distance along the line"
    is_right = [_title(column)[1] != _title(shown[0])[1] for column in shown]
    left, right = (
        [c for c, r in zip(shown, is_right, strict=True) if r == s] for s in (False, True)
    )
    curves = [
        Curve(column, SYMBOLS.get(column, column) + " (right axis)" * side, colour, side)
        for column, side, colour in zip(shown, is_right, cycle(COLOURS))
    ]
    on_left, on_right = (_axis_title(names, columns, found) for names in (left, right))
    return Chart(along, titled(bottom, found.get("LengthUnit")), on_left, on_right, curves)


def titled(name: str, unit: object, form: str = "{}") -> str:
    return name if unit in (None, "unknown") else f"{name} [{form.format(unit)}]"


def _error_name(column: str) -> str:
    return re.sub("_|$", r"StandardError\g<0>", column, count=1)


def _title(column: str) -> tuple[str, str]:
    """An array of no known unit has its name for one."""
    array = column.partition("_")[0]
    return ("TKE budget", "budget") if array in BUDGET else TITLES.get(array, (array, array))


def _axis_title(names: list[str], columns: dict[str, Floats], found: Findings) -> str:
    titles = dict.fromkeys(map(_title, names))
    text, forms = ", ".join(title for title, _ in titles), {form for _, form in titles}
    if any(_error_name(name) in columns for name in names):
        text += f" ± {STANDARD_ERRORS} SE"
    if forms == {"Pressure"}:
        return titled(text, found.get("PressureUnit"))
    if len(forms) == 1 and "{}" in (form := forms.pop()):
        return titled(text, found.get("VelocityUnit"), form)
    return text
