"""The PTV Reader's properties, which are text and numbers, as the keywords of `rbfcore.read`."""

import ast
import csv
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rbfcore import InputError
from rbfcore.frontend import Columns, option


@dataclass(frozen=True)
class ReadSettings:
    frame_rate: float = 0.0  # 0: not known
    length_unit: str = ""  # empty: as the files say
    velocity_unit: str = ""
    columns: str = ""
    track_smoothing: int = 0
    frame_range: str = ""  # text, as any number could be a frame
    frame_step: int = 1
    min_track_length: int = 1
    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    single_track: bool = False
    use_flags: bool = True
    drop_false_zeros: bool = True

    def keywords(self) -> dict[str, Any]:
        return {
            "frame_rate": self.frame_rate or None,
            "length_unit": _unit(self.length_unit),
            "velocity_unit": _unit(self.velocity_unit),
            "columns": _columns(self.columns),
            "smoothing": self.track_smoothing or None,
            "frame_range": _frame_range(self.frame_range),
            "frame_step": self.frame_step,
            "min_track_length": self.min_track_length,
            "scale": None if self.scale == (1, 1, 1) else self.scale,
            "single_track": bool(self.single_track),
            "flags": bool(self.use_flags),
            "false_zeros": bool(self.drop_false_zeros),
        }


def frame_range_text(ends: Any) -> str:
    return ":".join("" if end is None else str(end) for end in ends)


def _frame_range(text: object) -> tuple[int | None, ...]:
    match = re.fullmatch(r"\s*(-?\d+)?\s*:\s*(-?\d+)?\s*", str(text).strip() or ":")
    if match is None:
        raise InputError(
            f"{option('frame_range')} is {text!r}: give first:last, as 100:500, 100: or :500."
        )
    return tuple(None if end is None else int(end) for end in match.groups())


def columns_text(columns: Any) -> str:
    """What to type for the library's `columns`."""
    is_roles = isinstance(columns, Mapping)
    if is_roles:
        items = [f"{role}={'' if name is None else name}" for role, name in columns.items()]
    else:
        items = [name or "" for name in columns]
    text, meant = ", ".join(map(str, items)), dict(columns) if is_roles else list(columns)
    with suppress(InputError):
        if _columns(text) == meant:
            return text
    return repr(meant)  # a name holds a comma, say, or looks like an index


def _unit(text: str) -> str | float | None:
    try:
        return float(text)
    except ValueError:
        return text.strip() or None


def _columns(text: str) -> Columns | None:
    """Either all the names, as "frame, x, y, , u, v", or roles, as "x=east, y=3, u="."""
    if not text.strip():
        return None
    if text.lstrip().startswith(("[", "{")):  # the library's spelling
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
        f"{option('columns')} is unclear: give each role once, as 'x=east, y=3', or a name for "
        f"every column, as 'frame, x, y, u, v'. It is {text!r}."
    )
