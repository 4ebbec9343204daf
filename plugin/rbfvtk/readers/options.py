"""The PTV Reader's properties, which are text and numbers, as the keywords of `rbfcore.read`."""

import ast
import csv
from dataclasses import dataclass
from typing import Any

from rbfcore import InputError
from rbfcore.readers.options import Columns


@dataclass(frozen=True)
class ReadSettings:
    frame_rate: float = 0.0  # 0: not known
    length_unit: str = ""  # empty: as the files say
    velocity_unit: str = ""
    columns: str = ""
    track_smoothing: int = 0

    def keywords(self) -> dict[str, Any]:
        return {
            "frame_rate": self.frame_rate or None,
            "length_unit": _unit(self.length_unit),
            "velocity_unit": _unit(self.velocity_unit),
            "columns": _columns(self.columns),
            "smoothing": self.track_smoothing or None,
        }


def _unit(text: str) -> str | float | None:
    try:
        return float(text)
    except ValueError:
        return text.strip() or None


def _columns(text: str) -> Columns | None:
    """Either all the names, as "frame, x, y, , u, v", or roles, as "x=east, y=3, u="."""
    if not text.strip():
        return None
    if text.lstrip().startswith(("[", "{")):  # as the readers' messages spell it
        try:
            return ast.literal_eval(text.strip())
        except (ValueError, TypeError, SyntaxError):
            raise _unclear(text) from None
    items = [
        item.strip()
        for item in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    ]
    if "=" not in text:
        return [item or None for item in items]
    roles: dict[str, str | int | None] = {}
    for item in filter(None, items):
        role, equals, column = (part.strip() for part in item.partition("="))
        if not equals or role in roles:
            raise _unclear(text)
        roles[role] = int(column) if column.isdecimal() else column or None
    return roles


def _unclear(text: str) -> InputError:
    return InputError(
        f"Columns is {text!r}: give each role once, as 'x=east, y=3', "
        "or a name for every column, as 'frame, x, y, u, v'."
    )
