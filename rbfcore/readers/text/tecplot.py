"""The grammar of Tecplot ASCII: header records, each followed by a zone's numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...arrays import Floats
from .decoding import TextFile
from .dialect import Dialect, candidates, is_comment, is_filler, is_row, trimmed
from .rows import LineError, RowParser, check_ending, joined, number_in

_RECORDS = "ZONE|TITLE|FILETYPE|DATASETAUXDATA|VARAUXDATA|TEXT|GEOMETRY"
_VARIABLES = re.compile(
    rf'\bVARIABLES\s*=((?:"[^"]*"|[^"])*?)(?=\b(?:{_RECORDS})\b|\n\s*[-+.0-9]|\Z)', re.IGNORECASE
)
_RECORD_LINE = re.compile(
    rf'\s*(?:(?:{_RECORDS}|AUXDATA)\b|[A-Z]\w*\s*=|"?[A-Z|].*"|"[^-+.0-9])', re.IGNORECASE
)
_UNSUPPORTED = re.compile(
    r"CELLCENTERED|VARSHARELIST|PASSIVEVARLIST|\bD\s*=\s*\(|\b(?:F|ZONETYPE)\s*=\s*FE\w+", re.I
)


def variables(head: list[str]) -> list[str]:
    """The names of the columns; none if this is not Tecplot."""
    lines = []
    for line in head[:500]:
        if is_row(line) and not _RECORD_LINE.match(line):
            break
        lines.append("" if is_comment(line) else line)
    match = _VARIABLES.search("\n".join(lines))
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


def rows(file: TextFile, width: int, zones: list[Zone]) -> Iterator[Floats]:
    """Blocks of (n, width) numbers. The zones are appended to the list as they are met."""
    records: list[tuple[int, str]] = []
    for is_record, runs in groupby(_runs(file), key=lambda run: run[0]):
        if is_record:
            records = [(first, lines[0]) for _, first, lines in runs]
            new = _zones(records)
            if zones and not new:
                raise LineError(
                    records[0][0],
                    f"{records[0][1][:40]!r} is neither numbers nor a zone. Remove the line.",
                )
            if zones and (again := variables([x for _, x in records])) not in (
                [],
                variables(file.head),
            ):
                raise LineError(
                    records[0][0], f"the variables change to {again}. Split the file here."
                )
            zones += new or [Zone(records[0][0], None, None, None, None)]
        elif zones:  # numbers above the header belong to a title
            yield from _zone_rows(zones[-1], width, ((first, lines) for _, first, lines in runs))
    for zone in zones:
        if zone.count and not zone.found:
            raise _miscount(zone, zone.line, 0, width)


def _runs(file: TextFile) -> Iterator[tuple[bool, int, list[str]]]:
    """Single lines of records, and runs of lines of numbers, with their line numbers."""
    in_header = True
    for first, lines in file.blocks():
        start = 0
        # Nearly all lines start like a number, and that test is the cheapest.
        odd = [i for i, line in enumerate(lines) if line.lstrip()[:1] not in "-+.0123456789"]
        for index in [*odd, len(lines)]:
            line = lines[index] if index < len(lines) else None
            if line is not None and (is_comment(line) or is_filler(line)):
                continue
            run = lines[start:index]
            has_numbers = any(not (is_filler(x) or is_comment(x)) for x in run)
            loose = in_header and not has_numbers and not is_row(line or "")
            if line is not None and not (loose or _RECORD_LINE.match(line)):
                continue  # NaN, or damage that the parser of rows reports
            if has_numbers:
                in_header = False
                yield False, first + start, run if line is None else [*run, ""]
            if line is not None:
                yield True, first + index, [line]
            start = index + 1


def _zones(records: list[tuple[int, str]]) -> list[Zone]:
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
            f"zones with {match[0]} are not read. Export the particles as ordered zones, "
            "with every variable written out at the nodes.",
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


def _zone_rows(zone: Zone, width: int, runs: Iterator[tuple[int, list[str]]]) -> Iterator[Floats]:
    parser: RowParser | None = None
    loose: list[Floats] = []
    end = zone.line
    for index, (first, lines) in enumerate(runs):
        if index == 0 and zone.packing != "BLOCK":
            parser = _row_parser(lines, width)
        if parser:
            block = parser.parse(first, lines)
            check_ending(first, lines, parser.dialect)
            zone.found += len(block)
            yield block
        else:
            loose.append(_free_numbers(first, lines))
        end = first + max(i for i, line in enumerate(lines) if line.strip())
    values = zone.found * width + sum(map(len, loose))
    if values % width or zone.count not in (None, values // width):
        raise _miscount(zone, end, values, width)
    if loose:
        if zone.packing is None:
            raise LineError(
                zone.line,
                f"the zone's lines do not hold one value for each of the {width} variables. "
                "Add DATAPACKING=POINT or DATAPACKING=BLOCK to say how they are ordered.",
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
        f"the zone that starts at line {zone.line} ends after {values / width:g} rows, where "
        f"{expected} rows of {width} values are expected, so the file is cut short or damaged. "
        "Export it again.",
    )
