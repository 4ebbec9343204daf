"""Lines that are not read as rows, though they may be: none is passed over in silence."""

from dataclasses import dataclass, field

from .. import names
from . import header
from .dialect import DELIMITERS, is_comment, is_number, is_row, split, trimmed, uncommented, words
from .rows import LineError


@dataclass
class Skipped:
    width: int | None  # of the table's rows
    header: tuple[str, ...] = ()  # the lines of names and units
    numbers: list[int] = field(default_factory=list)

    def title(self, number: int, line: str) -> None:
        """A line that stands outside the table."""
        found = words(line)
        count = sum(map(is_number, found))
        if is_comment(line):
            self._comment(number, line)
        elif count and (2 * count > len(found) or (2 * count == len(found) and self._fits(line))):
            self.numbers.append(number)

    def comments(self, first: int, lines: list[str]) -> None:
        """Those among a run of rows."""
        text = "".join(lines)
        if any(mark in text for mark in "#%!/"):
            for number, line in enumerate(lines, first):
                if is_comment(line):
                    self._comment(number, line)
                    self._check_same_names(number, line)

    def warnings(self) -> list[str]:
        if not self.numbers:
            return []
        listed = ", ".join(map(str, self.numbers[:5])) + (", ..." if self.numbers[5:] else "")
        return [
            "Lines of numbers were skipped: if they are samples, make them plain rows. They were "
            f"taken for titles or comments, and not read ({len(self.numbers):,}): line {listed}."
        ]

    def _comment(self, number: int, line: str) -> None:
        # A spreadsheet's #REF!, or a label such as #1, turns a row into a comment too.
        line = uncommented(line)
        if is_row(line) and self._fits(line):
            self.numbers.append(number)

    def _fits(self, line: str) -> bool:
        if self.width is None:
            return len(words(line)) >= 4
        lengths = {len(trimmed(split(line, d), self.width)) for d in DELIMITERS}
        # The first cell may have been nothing but the comment's mark.
        return self.width in lengths or (
            self.width - 1 in lengths and all(map(is_number, words(line)))
        )

    def _check_same_names(self, number: int, line: str) -> None:
        if not self.header or line in self.header:
            return
        cells = header.looks_like_names(line)
        if not cells and len(self.header) > 1:
            cells = next(filter(header.are_units, header.readings(line)), None)
        if cells and len(cells) == self.width:
            before = [list(map(names.parse, x)) for y in self.header for x in header.readings(y)]
            if list(map(names.parse, cells)) not in before:
                raise LineError(
                    number,
                    f"The columns change: split the file at line {number}. They change to "
                    f"{', '.join(cells)}.",
                )
