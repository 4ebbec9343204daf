"""The records of Tecplot ASCII that name the variables and describe the zones."""

import math
import re
from dataclasses import dataclass
from itertools import takewhile

from .dialect import Dialect, is_comment, is_row
from .rows import LineError, number_in

_RECORDS = "ZONE|TITLE|FILETYPE|DATASETAUXDATA|VARAUXDATA|TEXT|GEOMETRY"
_VARIABLES = re.compile(
    rf'\bVARIABLES\s*=((?:"[^"]*"|[^"])*?)(?=\b(?:{_RECORDS})\b|\n\s*[-+.0-9]|\Z)', re.IGNORECASE
)
RECORD_LINE = re.compile(
    rf'\s*(?:(?:{_RECORDS}|AUXDATA)\b|[A-Z]\w*\s*=|"?[A-Z|].*"|"[^-+.0-9])', re.IGNORECASE
)
_UNSUPPORTED = re.compile(
    r"CELLCENTERED|VARSHARELIST|PASSIVEVARLIST|\bD\s*=\s*\(|\b(?:F|ZONETYPE)\s*=\s*FE\w+", re.I
)


def _header(head: list[str]) -> list[str]:
    """The lines above the first row."""
    return list(takewhile(lambda line: not is_row(line) or RECORD_LINE.match(line), head[:500]))


def comments(head: list[str]) -> list[str]:
    """The lines of the header, without the names of the columns."""
    lines = _header(head)
    records = _VARIABLES.sub("", "\n".join(line for line in lines if not is_comment(line)))
    return [*filter(is_comment, lines), *records.split("\n")]


def variables(head: list[str]) -> list[str]:
    """The names of the columns; none if this is not Tecplot."""
    match = _VARIABLES.search("\n".join("" if is_comment(line) else line for line in _header(head)))
    words = re.findall(r'"([^"]*)"|([^\s,;"]+(?:\s*[\[(][^\])]*[\])])?)', match[1]) if match else []
    return [(quoted or plain).strip() for quoted, plain in words]


@dataclass
class Zone:
    line: int  # where its header starts
    count: int | None  # of rows, as declared
    packing: str | None
    time: float | None
    snapshot: int | None
    found: int = 0


def zones_in(records: list[tuple[int, str]]) -> list[Zone]:
    texts: list[tuple[int, str]] = []
    for number, line in records:
        if re.search(r"\bZONE\b", re.sub(r'"[^"]*"', "", line), re.IGNORECASE):
            texts.append((number, line))
        elif texts:
            texts[-1] = texts[-1][0], f"{texts[-1][1]} {line}"
    return [_zone(*text) for text in texts]


def _zone(line: int, text: str) -> Zone:
    snapshot = re.search(r'"Snapshot\s*([0-9]+)"', text, re.IGNORECASE)
    text = re.sub(r'"[^"]*"', '""', text).upper()
    if match := _UNSUPPORTED.search(text):
        raise LineError(
            line,
            f"Zones with {match[0]} are not read: export plain ordered zones. Every variable of "
            "the particles must be written out at the nodes.",
        )
    sizes = [int(size) for size in re.findall(r"\b[IJK]\s*=\s*([0-9]+)", text)]
    packing = re.search(r"\b(?:F|DATAPACKING)\s*=\s*(POINT|BLOCK)", text)
    time = re.search(r"\bSOLUTIONTIME\s*=\s*([^\s,;]+(?:,[0-9][^\s,;]*)?)", text)
    return Zone(
        line,
        math.prod(sizes) if sizes else None,
        packing[1] if packing else None,
        number_in(time[1], Dialect(None, ""), line) if time else None,
        int(snapshot[1]) if snapshot else None,
    )
