"""The shape of a text table, from its first lines."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from ...numerics.arrays import Floats
from ..table import Table, Unrecognised
from . import header, worded
from .decoding import LONGEST_LINE, TextFile, too_long
from .dialect import (
    DELIMITERS,
    Dialect,
    candidates,
    in_rows,
    is_comment,
    is_filler,
    is_number,
    is_row,
    is_value,
    trimmed,
    words,
)
from .ending import check_ending
from .rows import LineError, RowParser, joined
from .skipped import Skipped

_SAMPLE_ROWS = 32
_LARGE = 1 << 18  # bytes
_MARKUP = ("<?xml", "<VTKFile", "<ParaView", "# vtk DataFile")  # these hold rows of numbers too


@dataclass(frozen=True)
class Layout:
    file: TextFile
    parser: RowParser
    start: int  # index of the first line that may be a row
    names: list[str] | None

    @property
    def width(self) -> int:
        return self.parser.width

    @property
    def preamble(self) -> list[str]:
        return self.file.head[: self.start]

    @cached_property
    def count(self) -> int | None:
        """The number that stands alone above the rows, if one does."""
        lines = [line for line in self.preamble if not (is_filler(line) or is_comment(line))]
        return lone_integer(lines[-1]) if lines else None

    @cached_property
    def sample(self) -> Floats:
        """The first sound rows, by which formats without a header are told apart."""
        lines = self.file.head[self.start : self.start + _SAMPLE_ROWS]
        try:
            return self.parser.parse(1, lines)
        except LineError:
            rows: list[Floats] = []
            for line in lines:
                try:
                    rows.extend(self.parser.parse(1, [line]))
                except LineError:
                    continue  # reported when the file is read
            return np.reshape(rows, (-1, self.width))

    def read(self, format: str, names: list[str]) -> Table:
        comments = [line for line in self.preamble if line not in self.parser.header]
        table = Table(format, list(names), [], comments=comments)
        skipped = Skipped(self.width, self.parser.header)
        for number, line in enumerate(self.preamble, 1):
            if lone_integer(line) is None and not header.names_positions(line):
                skipped.title(number, line)

        def blocks() -> Iterator[Floats]:
            for first, lines in self.file.blocks(self.start):
                yield self.parser.parse(first, lines)
                skipped.comments(first, lines)
                check_ending(first, lines, self.parser.dialect, table.remarks)

        rows = self._read_clean()
        if rows is None:
            rows = joined(blocks(), self.width)
        table.remarks.warnings += skipped.warnings()
        text = self.parser.text_columns
        table.columns = [None if index in text else rows[:, index] for index in range(self.width)]
        return table

    def _read_clean(self) -> Floats | None:
        """NumPy is faster when it opens the file itself. None if the table needs more care."""
        path, dialect = self.file.path, self.parser.dialect
        unpacked = path.suffix not in (".gz", ".bz2", ".xz", ".lzma")  # or loadtxt would unpack it
        if dialect.decimal == "," or self.parser.text_columns or self.parser.worded or not unpacked:
            return None
        if path.stat().st_size < _LARGE or not len(self.sample) or not self.file.ends_with_break():
            return None
        if not self.file.has_short_lines():
            return None
        try:
            rows = np.loadtxt(
                path,
                delimiter=dialect.delimiter,
                comments=None,
                skiprows=self.start,
                encoding=self.file.encoding,
                ndmin=2,
            )
        except ValueError:
            return None
        return rows if rows.shape[1] == self.width else None


def lone_integer(line: str) -> int | None:
    match = re.fullmatch(r'[\s"]*(-?[0-9]{1,18})[\s",;]*', line)
    return int(match[1]) if match else None


def are_whole(values: Floats) -> bool:
    return bool(np.all((values == np.round(values)) | np.isnan(values)))


def find(file: TextFile) -> Layout | None:
    """None if the file starts with neither rows nor the names of columns."""
    lines = file.head
    if lines[0].startswith(_MARKUP):
        return None
    if len(lines[0]) >= LONGEST_LINE - 1:  # less a byte-order mark
        raise Unrecognised(too_long(LONGEST_LINE), "line 1")
    rows = list(islice((i for i, line in enumerate(lines) if is_row(line)), _SAMPLE_ROWS))
    if not rows:
        return _without_rows(file)
    rows = _below_title(lines, rows)
    layouts = [_in_dialect(file, rows, d) for d in candidates([lines[i] for i in rows])]
    # Tabs may mark empty cells, or merely align the columns: the names decide, else the gaps.
    named = [layout for layout in layouts if layout.names]
    return named[0] if named else min(layouts, key=lambda x: np.isnan(x.sample).all(axis=0).sum())


def _below_title(lines: list[str], rows: list[int]) -> list[int]:
    """A title may look like a row, as a date does. Names below it and its length give it away."""
    for index in range(rows[0], rows[min(3, len(rows) - 1)]):
        if index not in rows and header.names_positions(lines[index]):
            below = [row for row in rows if row > index]
            lengths = {len(words(lines[row])) for row in rows if row < index}
            is_first = not any(map(header.names_positions, lines[: rows[0]]))
            return below if is_first and len(words(lines[below[0]])) not in lengths else rows
    return rows


def _in_dialect(file: TextFile, rows: list[int], dialect: Dialect) -> Layout:
    lines = file.head
    cells = [dialect.cells(lines[index]) for index in rows]
    width = Counter(map(len, cells)).most_common(1)[0][0]
    filled = max(len(trimmed(row)) for row in cells if len(row) == width)
    found = header.find(lines[: rows[0]], range(filled, width + 1))
    if found is None:
        parser = RowParser(dialect, filled, _text_columns(cells, filled))
        layout = Layout(file, parser, rows[0], None)
        numbered = [cell for cell in cells[0] if cell] == [str(i) for i in range(filled)]
        if numbered and not are_whole(layout.sample):  # pandas' names for unnamed columns
            return replace(layout, start=rows[0] + 1)
        return layout
    return _named(file, found, dialect, cells)


def _named(
    file: TextFile, found: header.Header, dialect: Dialect, cells: list[list[str]]
) -> Layout:
    width = len(found.names)
    repeated = tuple(file.head[found.line : found.end])
    text = _text_columns(cells, width)
    converters = {
        i: convert
        for i in text
        if (convert := worded.converter(found.names[i], [r[i] for r in cells if r[i:]]))
    }
    parser = RowParser(dialect, width, text.difference(converters), repeated, converters)
    labels = [
        f"{name} [s]" if isinstance(converters.get(i), worded.Dates) else name
        for i, name in enumerate(found.names)
    ]
    return Layout(file, parser, found.end, labels)


def _text_columns(cells: list[list[str]], width: int) -> frozenset[int]:
    """Those with a word in most rows. A word in a few rows is damage."""
    suspects = {i for row in cells[:3] for i, cell in enumerate(row[:width]) if not is_value(cell)}
    found = set()
    for index in suspects:
        column = [row[index] for row in cells if index < len(row) and row[index]]
        if sum(not is_value(cell) for cell in column) >= math.ceil(0.6 * len(column)):
            found.add(index)
    return frozenset(found)


def _without_rows(file: TextFile) -> Layout | None:
    """Names with no plain rows below: an empty frame, or a table that is mostly text."""
    lines = file.head[:200]
    cells = next(filter(None, map(header.looks_like_names, lines)), None)
    found = header.find(lines, range(len(cells), len(cells) + 1)) if cells else None
    if not found:
        return None
    below = [
        i for i, x in enumerate(lines) if i >= found.end and not (is_filler(x) or is_comment(x))
    ]
    delimiter = next((d for d in DELIMITERS if d and d in lines[found.line]), None)
    rows = [Dialect(delimiter).cells(lines[index]) for index in below]
    if rows and not any(map(is_number, rows[0])):
        return None  # prose that mentions the columns
    dialect = in_rows([lines[index] for index in below], delimiter)
    return _named(file, found, dialect, rows)
