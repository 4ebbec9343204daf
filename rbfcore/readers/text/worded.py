"""Flags that are written as words, and dates. As columns of text they would be left out."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import names

_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
_STATES = {"valid", "invalid", "rejected", "substituted", "outside", "disabled"}
_DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?)(?:Z|([-+]\d\d):?(\d\d))?")


@dataclass(frozen=True)
class Dates:
    """From an ISO date and time to the seconds since the start of a year, or NaN."""

    year: str

    def __call__(self, cell: str) -> float:
        if not (match := _DATE.fullmatch(cell.replace(",", "."))):
            return np.nan
        try:
            lapse = np.datetime64(match[1], "ns") - np.datetime64(self.year)
        except ValueError:
            return np.nan
        zone = 3600 * int(match[2]) + 60 * int(match[2][0] + match[3]) if match[2] else 0
        return float(lapse / np.timedelta64(1, "s")) - zone


def converter(label: str, cells: list[str]) -> Callable[[str], float | None] | None:
    """From a cell to the number that it stands for, if these cells are flags or dates."""
    key, found = names.parse(label).key, {cell.lower() for cell in cells}
    if key == "status" and found & _STATES:
        return lambda cell: float(cell.lower() != "valid")
    is_flag = key in ("isvalid", "valid", "flags", "mask") and found & _TRUTH.keys()
    if is_flag or found <= {"true", "false"}:
        return lambda cell: _TRUTH.get(cell.lower())
    date = next(filter(_DATE.fullmatch, cells), None)
    return Dates(date[:4]) if date and key in ("t", "time", "timestamp", "datetime") else None
