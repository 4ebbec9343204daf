"""The numbers of a Tecplot ASCII file, zone by zone."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...numerics.arrays import Floats
from ..table import Remarks
from .decoding import LONGEST_RECORD, TextFile
from .dialect import Dialect, candidates, is_comment, is_filler, is_row, trimmed
from .ending import check_ending
from .rows import LineError, RowParser, joined, number_in
from .skipped import Skipped
from .tecplot_header import RECORD_LINE, Zone, variables, zones_in

Runs = Iterator[tuple[int, list[str]]]  # lines, with the number of the first
_SETTINGS = re.compile(r'\w+\s*=\s*("[^"]*"|\([^)]*\)|\S+)|"[^"]*"')


def rows(file: TextFile, zones: list[Zone], remarks: Remarks) -> Iterator[Floats]:
    """Blocks of rows. The zones are appended to the list as they are met."""
    names = variables(file.head)
    skipped = Skipped(len(names))
    for is_record, group in groupby(_runs(file, skipped), key=lambda run: run[0]):
        runs = (run[1:] for run in group)
        if is_record:
            zones += _new_zones([(first, lines[0]) for first, lines in runs], names, not zones)
        elif zones:
            yield from _zone_rows(zones[-1], len(names), runs, remarks)
        else:  # above the header
            for first, lines in runs:
                for number, line in enumerate(lines, first):
                    skipped.title(number, "" if is_comment(line) else line)
    remarks.warnings += skipped.warnings()
    for zone in zones:
        # A last zone without a size or rows is a header that was cut, unless it is all there is.
        cut = zone is zones[-1] and zone.count is None and len(zones) > 1
        if (zone.count or cut) and not zone.found:
            raise _miscount(zone, zone.line, 0, len(names))


def _new_zones(records: list[tuple[int, str]], names: list[str], first: bool) -> list[Zone]:
    number, line = records[0]
    zones = zones_in(records)
    if first:
        return zones or [Zone(number, None, None, None, None)]
    if not zones:
        raise LineError(
            number,
            f"A line is neither numbers nor a zone: remove line {number}. It starts with "
            f"{line[:40]!r}.",
        )
    if (again := variables([text for _, text in records])) and again != names:
        raise LineError(
            number,
            f"The variables change: split the file at line {number}. They change to "
            f"{', '.join(again)}.",
        )
    return zones


def _runs(file: TextFile, skipped: Skipped) -> Iterator[tuple[bool, int, list[str]]]:
    """Single lines of records (True) and runs of lines of numbers, with their line numbers."""
    in_header = True
    for first, lines in file.blocks(limit=LONGEST_RECORD):
        skipped.comments(first, lines)
        start = 0
        for index in _unlike_numbers(lines):
            line = lines[index]
            is_title = in_header and not is_row(line) and not _has_content(lines[start:index])
            if not (is_title or RECORD_LINE.match(line)):
                continue  # NaN, or damage that the parser of rows reports
            if _has_content(run := lines[start:index]):
                in_header = False
                yield False, first + start, [*run, ""]
            skipped.title(first + index, _SETTINGS.sub(" ", line))
            yield True, first + index, [line]
            start = index + 1
        if _has_content(run := lines[start:]):
            in_header = False
            yield False, first + start, run


def _unlike_numbers(lines: list[str]) -> list[int]:
    if not "".join(lines).encode().translate(None, b"0123456789.eE+-, \t"):
        return []  # as in most blocks of a large file
    odd = (i for i, line in enumerate(lines) if line.lstrip()[:1] not in "-+.0123456789")
    return [index for index in odd if _has_content([lines[index]])]


def _has_content(lines: list[str]) -> bool:
    return not all(is_filler(line) or is_comment(line) for line in lines)


def _zone_rows(zone: Zone, width: int, runs: Runs, remarks: Remarks) -> Iterator[Floats]:
    parser: RowParser | None = None
    loose: list[Floats] = []
    end = zone.line
    for index, (first, lines) in enumerate(runs):
        if index == 0 and zone.packing != "BLOCK":
            parser = _row_parser(lines, width)
        if parser:
            block = parser.parse(first, lines)
            check_ending(first, lines, parser.dialect, remarks)
            zone.found += len(block)
            yield block
        else:
            loose.append(_free_numbers(first, lines))
            check_ending(first, lines, Dialect(None), remarks)
        end = first + next(i for i in reversed(range(len(lines))) if lines[i].strip())
    values = zone.found * width + sum(map(len, loose))
    if values % width or zone.count not in (None, values // width):
        raise _miscount(zone, end, values, width)
    if loose:
        if zone.packing is None:
            raise LineError(
                zone.line,
                "The order of a zone's values is not stated: add DATAPACKING to its header. Its "
                f"lines do not hold one value for each of the {width} variables. Add "
                "DATAPACKING=POINT or DATAPACKING=BLOCK to say how they are ordered.",
            )
        zone.found = values // width
        numbers = joined(loose, 1)
        yield (
            numbers.reshape(width, -1).T if zone.packing == "BLOCK" else numbers.reshape(-1, width)
        )


def _row_parser(lines: list[str], width: int) -> RowParser | None:
    """None if rows are wrapped over several lines."""
    sample = [line for line in lines[:16] if is_row(line)]
    for dialect in reversed(candidates(sample)) if sample else ():
        whole = sum(len(trimmed(dialect.cells(line))) == width for line in sample)
        if 2 * whole >= len(sample) and not any("*" in line for line in sample):
            return RowParser(dialect, width)
    return None


def _free_numbers(first: int, lines: list[str]) -> Floats:
    """Numbers however they are spread over the lines. 3*0.5 stands for 0.5 three times."""
    text = " ".join(lines)
    try:
        if "_" not in text:  # float() would let 1_0 pass
            return np.array(text.replace(",", " ").split(), dtype=float)
    except ValueError:
        pass
    values: list[float] = []
    for number, line in enumerate(lines, first):
        for word in [] if is_comment(line) else line.replace(",", " ").split():
            repeated = re.fullmatch(r"([0-9]{1,8})\*(.+)", word)
            value = number_in(repeated[2] if repeated else word, Dialect(None), number)
            values += [value] * (int(repeated[1]) if repeated else 1)
    return np.array(values)


def _miscount(zone: Zone, line: int, values: int, width: int) -> LineError:
    expected = "whole" if zone.count is None else zone.count
    return LineError(
        line,
        "The file is cut short or damaged: export it again. The zone that starts at line "
        f"{zone.line} ends after {values / width:g} rows, where {expected} rows of {width} values "
        "are expected.",
    )
