"""From bytes to lines."""

import codecs
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TextIO

from .rows import LineError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# In characters. Splitting a line takes many times its size in memory.
LONGEST_LINE = 1 << 18
LONGEST_RECORD = 1 << 25  # for formats that may put a whole array on a line
_HEAD_CHARACTERS = _BLOCK_CHARACTERS = LONGEST_LINE


def too_long(limit: int) -> str:
    return (
        "A line is too long: export the file again, with one row on each line. It reaches the "
        f"limit of {limit:,} characters, so the file is damaged or no table."
    )


def detect(start: bytes) -> str | None:
    """The encoding of a file that starts so, or None if it is not text."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    first = start[:256]
    if b"\0" in first:
        even, odd = first[::2].count(0), first[1::2].count(0)
        if max(even, odd) > 0.3 * len(first) and min(even, odd) < 0.02 * len(first):
            return "utf-16-be" if even > odd else "utf-16-le"
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Numbers, and µ, are the same in Windows' other code pages, so a wrong guess is harmless.
        return "cp1252"
    return "utf-8"


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str

    def open(self) -> TextIO:
        # A byte that cannot be decoded is harmless in a comment, and reported in a number.
        return open(self.path, encoding=self.encoding, errors="replace")

    @cached_property
    def head(self) -> list[str]:
        """The first lines."""
        with self.open() as file:
            text = file.read(_HEAD_CHARACTERS)
        lines = text.lstrip("\ufeff").split("\n")
        return lines[:-1] if len(text) == _HEAD_CHARACTERS and len(lines) > 1 else lines

    def ends_with_break(self) -> bool:
        with open(self.path, "rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read() == b"\n"

    def has_short_lines(self) -> bool:
        """From probes so close that a line of the limit's length cannot lie between them."""
        step = LONGEST_LINE // 2
        with open(self.path, "rb") as file:
            for offset in range(0, self.path.stat().st_size, step):
                file.seek(offset)
                if len(file.readline(step)) == step:
                    return False
        return True

    def blocks(self, skip: int = 0, limit: int = LONGEST_LINE) -> Iterator[tuple[int, list[str]]]:
        """Runs of lines, each with the number of its first.

        The last line of each run is empty, except where the file ends without a line break.
        """
        with self.open() as file:
            number = 1 + sum(1 for _ in islice(file, skip))
            while text := file.read(_BLOCK_CHARACTERS) + file.readline(limit):
                lines = text.split("\n")
                # Only the line that the read stopped in can be longer than a block.
                last = len(lines) - 1 - (not lines[-1])
                if len(lines[last]) >= limit:
                    raise LineError(number + last, too_long(limit))
                yield number, lines
                number += len(lines) - 1
