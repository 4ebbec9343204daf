"""Rows that follow each other along one line, between commas. It is read in pieces."""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Floats
from ..table import Remarks
from .decoding import LONGEST_LINE, TextFile, too_long
from .dialect import Dialect, is_filler, is_value, split
from .ending import DOUBT
from .rows import LineError, joined, number_in

_SAMPLE_CHARACTERS = 2000


def sample(file: TextFile, width: int) -> Floats:
    """The first rows; none if the file is of another kind."""
    line, *others = file.head
    cells = split(line[:_SAMPLE_CHARACTERS], ",")[:-1] if all(map(is_filler, others)) else []
    cells = cells[: len(cells) // width * width] if all(map(is_value, cells)) else []
    return np.array([Dialect(",").number(cell) for cell in cells], dtype=float).reshape(-1, width)


def rows(file: TextFile, width: int, remarks: Remarks) -> Floats:
    values = joined(map(_numbers, _pieces(file, remarks)), 1)
    if len(values) % width:
        raise LineError(
            1,
            f"The file is cut short or damaged: export it again. Its {len(values):,} values make "
            f"no whole rows of {width}.",
        )
    return values.reshape(-1, width)


def _pieces(file: TextFile, remarks: Remarks) -> Iterator[str]:
    rest = ""
    with file.open() as stream:
        while text := stream.read(LONGEST_LINE):
            piece, comma, rest = (rest + text).rpartition(",")
            if len(rest) >= LONGEST_LINE:
                raise LineError(1, too_long(LONGEST_LINE))
            if comma:
                yield piece
    if not is_filler(rest.strip()):
        if not rest.endswith("\n"):
            remarks.warnings.append(DOUBT)
        yield rest.strip()


def _numbers(piece: str) -> Floats:
    try:
        return np.loadtxt([piece or ","], delimiter=",", comments=None, ndmin=1)
    except ValueError:
        return np.array([number_in(cell.strip(), Dialect(","), 1) for cell in piece.split(",")])
