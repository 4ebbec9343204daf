"""Columns by which a tracker marks its own vectors as invalid."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..wording import setting
from . import names
from .table import Table

Sense = Callable[[Floats], Bools]  # from a column to its sound rows


def _is_set(column: Floats) -> Bools:
    return column > 0


def _is_clear(column: Floats) -> Bools:
    return column == 0


SENSES: dict[str, Sense] = {
    **dict.fromkeys(("valid", "isvalid", "vtkvalidpointmask"), _is_set),
    **dict.fromkeys(
        ("flags", "mask", "masked", "status", "invalid", "isinvalid", "outlier"), _is_clear
    ),
}


def flagged_rows(
    table: Table, labels: list[str], free: set[int], rows: int, velocity: list[Floats]
) -> dict[str, Bools]:
    """By reason. `free` are the columns without a role, and `velocity` those of the file's own."""
    found = {}
    for index in sorted(free):
        label, column = labels[index], table.columns[index]
        sense = table.flags.get(table.names[index]) or SENSES.get(names.parse(label).key)
        if sense is None or column is None or len(column) != rows or not rows:
            continue
        invalid = ~sense(column)
        if table.names[index] not in table.flags and (doubt := _doubt(column, invalid, velocity)):
            table.remarks.warnings.append(
                f"Column {label!r} was not used as a flag: remove invalid rows yourself. It may "
                f"mark none, as {doubt}."
            )
            continue
        if 2 * invalid.sum() > rows:
            table.remarks.warnings.append(
                f"Column {label!r} marks most rows invalid: keep them with "
                f"{setting('flags', False)}. Do so only if it means the opposite."
            )
        found[f"marked invalid in column {label!r}"] = invalid
    return found


def _doubt(column: Floats, invalid: Bools, velocity: list[Floats]) -> str:
    """Why a column that is named like a flag may be none, or one of the other sense."""
    if np.isnan(column).all():
        return "it is empty"
    if np.any(column[np.isfinite(column)] % 1):
        return "it holds fractions"
    if velocity and invalid.any() and not invalid.all():
        blank = np.all([(part == 0) | np.isnan(part) for part in velocity], axis=0)
        if blank[~invalid].all() and not blank[invalid].all():
            return "only the rows that it marks as invalid have a velocity"
    return ""
