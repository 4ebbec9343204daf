"""From lines to numbers: by NumPy where the lines are regular, and cell by cell where not."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from ...numerics.arrays import Floats
from ..table import FileError
from .dialect import Dialect, is_comment, is_filler, trimmed, unquoted


class LineError(FileError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem, f"line {line}")


def repair(line: int) -> str:
    return f"repair or remove line {line}. Or export the file again."


@dataclass(frozen=True)
class RowParser:
    dialect: Dialect
    width: int
    text_columns: frozenset[int] = frozenset()  # these come out as NaN
    header: tuple[str, ...] = ()  # lines that recur in files joined end to end
    worded: Mapping[int, Callable[[str], float | None]] = field(default_factory=dict)  # by column

    def parse(self, first: int, lines: list[str]) -> Floats:
        """The (n, width) numbers of lines that start with line number `first`."""
        rows = self._regular(lines)
        if rows is None:
            found = [
                self.row(first + i, line) for i, line in enumerate(lines) if self._is_row(line)
            ]
            rows = np.array(found, dtype=float).reshape(-1, self.width)
        return rows

    def row(self, number: int, line: str) -> list[float]:
        cells = trimmed(self.dialect.cells(line), self.width)
        if len(cells) != self.width:
            raise LineError(
                number,
                f"A row has {len(cells)} values where {self.width} are expected: {repair(number)} "
                "It is cut short or damaged.",
            )
        known = dict.fromkeys(self.text_columns, math.nan)
        for index, convert in self.worded.items():
            if (value := convert(cells[index])) is not None:
                known[index] = value
        return [
            known[index] if index in known else number_in(cell, self.dialect, number)
            for index, cell in enumerate(cells)
        ]

    def _is_row(self, line: str) -> bool:
        return not (is_filler(line) or is_comment(line) or line.lstrip("\ufeff") in self.header)

    def _regular(self, lines: list[str]) -> Floats | None:
        example = next(filter(self._is_row, lines), None)
        if example is None:
            return None
        delimiter, decimal = self.dialect.delimiter, self.dialect.decimal
        if delimiter and len(self.dialect.cells(example)) > self.width:
            lines = [line.rstrip(delimiter + " ") for line in lines]
        commas = decimal != "." and delimiter != ","
        if commas or decimal == "," or re.search("[0-9.][dD][-+0-9]", example):
            text = "\n".join(lines).replace("D", "e").replace("d", "e")
            if decimal == "," and "." in text:
                return None
            lines = (text.replace(",", ".") if commas else text).split("\n")
        skipped: dict[Any, Any] = dict.fromkeys(self.text_columns, lambda _: math.nan)
        for index, convert in self.worded.items():
            skipped[index] = cache(lambda cell, f=convert: float(f(unquoted(cell))))
        try:
            rows = np.loadtxt(
                lines,
                delimiter=delimiter,
                # In "1.#INF" and "#N/A" the sign starts no comment.
                comments=None,
                quotechar='"' if '"' in example else None,
                converters=skipped or None,
                encoding="utf-8",  # or NumPy 1 hands bytes to the converters
                ndmin=2,
            )
        except ValueError:
            return None
        if skipped and (len(rows) != sum(map(self._is_row, lines))):
            return None  # a row that was commented out
        return rows if rows.shape[1] == self.width else None


def number_in(cell: str, dialect: Dialect, line: int) -> float:
    value = dialect.number(cell)
    if value is not None:
        return value
    if re.fullmatch(r"[-+]?[0-9]+([.,' \xa0\u202f][0-9]+)+", cell):
        raise LineError(
            line,
            "A number is unclear: save with one decimal mark and no thousands separators. "
            f"{cell!r} is not a plain number with the decimal mark {dialect.decimal or '.'!r} of "
            "the other rows.",
        )
    raise LineError(line, f"{cell[:40]!r} is not a number: {repair(line)}")


def joined(blocks: Iterable[Floats], width: int) -> Floats:
    """Like concatenate, without holding the blocks and the result at once."""
    buffer = bytearray()
    for block in blocks:
        buffer += block.tobytes()
    return np.frombuffer(buffer, dtype=float).reshape(-1, width)
