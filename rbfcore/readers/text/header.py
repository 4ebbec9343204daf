"""The names of a table's columns, among the titles, comments and units above its rows."""

import re
from typing import NamedTuple

from .. import names, units
from .dialect import (
    DELIMITERS,
    QUOTED,
    is_comment,
    is_filler,
    is_row,
    split,
    trimmed,
    uncommented,
    unquoted,
)
from .rows import LineError

# A quoted or plain word, with the unit that may follow it after a blank.
_UNIT = r"[\[(][^\])]*[\])]"
_PHRASES = r"(?i:vector type|vector direction|simple s\w+|Q criterion|(?:track|slice) n[°º])"
_WORD = re.compile(rf"{QUOTED}|{_UNIT}|(?:{_PHRASES}|[^\s\[(]+)(?:\s*{_UNIT}(?:{_UNIT})?)?")


class Header(NamedTuple):
    names: list[str]
    line: int  # index of the names
    end: int  # index of the first line below the names and units


def readings(line: str) -> list[list[str]]:
    """The ways to split a line of names, which need not be separated as the rows are."""
    line = uncommented(line)
    line = re.sub(r"^\s*(columns|fields|variables)\s*[:=]", "", line, flags=re.IGNORECASE)
    found = [split(line, d) for d in DELIMITERS if d and d in line]
    found.append([unquoted(word) for word in _WORD.findall(line)])
    found.append(re.split(r"\s{2,}", line.strip()))
    return [trimmed(cells) for cells in found]


def names_positions(line: str) -> bool:
    return any(map(names.has_positions, readings(line)))


def looks_like_names(line: str) -> list[str] | None:
    """The cells of a line that is rich in usual names, whatever their number."""
    for cells in readings(line):
        known = sum(map(names.is_known, cells))
        if names.has_positions(cells) and (2 * known > len(cells) or known >= 4):
            return cells
    return None


def find(lines: list[str], widths: range) -> Header | None:
    """The header among the lines above the first row, for rows that have one of these widths."""
    fitting = [
        (index, cells)
        for index, line in enumerate(lines)
        if not is_filler(line) and not is_row(line)
        for cells in readings(line)
        if len(cells) in widths and not are_units(cells)
    ]

    def merit(item: tuple[int, list[str]]) -> tuple[bool, bool, int, int]:
        index, cells = item
        known = sum(map(names.is_known, cells))
        return names.has_positions(cells), not is_comment(lines[index]), known, index

    if not fitting:
        return None
    index, cells = max(fitting, key=merit)
    if is_comment(lines[index]) and not any(map(names.is_known, cells)):
        return None  # prose that happens to have a word for each column
    for later, again in fitting:  # TrackMate names its columns three times over
        is_next = later > index and all(map(is_filler, lines[index + 1 : later]))
        if is_next and names.has_positions(again) and not is_comment(lines[later]):
            index, cells = later, again
    below = next((i for i in range(index + 1, len(lines)) if not is_filler(lines[i])), None)
    if below is not None and (stated := _units_in(lines[below], len(cells))):
        cells = [_with_unit(*pair, below + 1) for pair in zip(cells, stated, strict=True)]
        return Header(cells, index, below + 1)
    return Header(cells, index, index + 1)


def _with_unit(name: str, unit: str, line: int) -> str:
    own = names.parse(name).unit
    if own and unit and own != unit and names.is_known(name):
        raise LineError(line, f"{name!r} has the unit {unit!r} below it. Remove one of the two.")
    return f"{name} [{unit}]" if unit and not own else name


def _bare(cell: str) -> str:
    return cell.strip("[]() ")


def are_units(cells: list[str]) -> bool:
    return sum(units.is_unit(_bare(cell)) for cell in cells) >= 2 and not names.has_positions(cells)


def _units_in(line: str, width: int) -> list[str] | None:
    line = uncommented(line)
    delimited = [split(line, d) for d in DELIMITERS if d is None or d in line]
    for cells in [*delimited, *readings(line)]:
        cells = trimmed(cells, width)
        plausible = all(
            cell in ("", "-") or cell[0] in "[(" or units.is_unit(cell) for cell in cells
        )
        if len(cells) == width and (are_units(cells) or plausible):
            return ["" if cell == "-" else _bare(cell) for cell in cells]
    return None
