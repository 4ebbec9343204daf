"""A frame without particles, of any text format."""

from itertools import chain

from ..source import Source
from ..table import Remarks, Table
from ..text.dialect import is_comment, is_filler
from ..text.layout import lone_integer
from ..text.skipped import Skipped


def recognises(source: Source) -> bool:
    if not source.text or source.start.startswith(b"#!TDV"):
        return False
    rest = (line for _, block in source.text.blocks() for line in block)
    lines = chain(source.text.head, rest)  # the head settles it for most, whatever their lines
    # OpenPTV writes a count of 0 or -1.
    return all(is_filler(x) or is_comment(x) or lone_integer(x) in (0, -1) for x in lines)


def load(source: Source) -> Table:
    assert source.text is not None
    skipped = Skipped(None)
    for first, lines in source.text.blocks():
        skipped.comments(first, lines)
    return Table("empty", [], [], remarks=Remarks(warnings=skipped.warnings()))
