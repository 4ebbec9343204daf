"""The text dumps of LAMMPS and LIGGGHTS, with one or several time steps in a file."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...errors import InputError
from ..source import Source
from ..table import Remarks, Table, Unrecognised
from ..text.decoding import TextFile
from ..text.dialect import Dialect, in_rows, is_comment, is_filler, is_value
from ..text.ending import check_ending
from ..text.rows import LineError, RowParser, number_in

_UNWRAPPED = {"xu": "x", "yu": "y", "zu": "z"}
_CUT = "This LAMMPS dump is cut short or damaged: remove its last time step, or write it again."


def recognises(source: Source) -> bool:
    lines = source.text.head[:8] if source.text else []
    return any(line.strip() == "ITEM: TIMESTEP" for line in lines)


def load(source: Source) -> Table:
    assert source.text is not None
    remarks = Remarks()
    labels, steps, blocks = zip(*_steps(source.text, remarks), strict=True)
    if len(set(labels)) > 1:
        raise InputError("The columns of this LAMMPS dump change: split the file where they do.")
    found = [name if "x" in labels[0] else _UNWRAPPED.get(name, name) for name in labels[0]]
    if "x" not in found and "xs" in found:
        raise Unrecognised("This LAMMPS dump has scaled positions: dump id x y z vx vy vz instead.")
    table = Table("LAMMPS dump", found, list(np.concatenate(blocks).T), remarks=remarks)
    table.add("timestep", np.repeat(steps, [len(block) for block in blocks]))
    if "vx" not in found and "x" in labels[0]:
        table.remarks.warnings.append(
            "A step across a periodic side gives a false velocity: dump vx vy vz, or xu yu zu."
        )
    return table


def _lines(file: TextFile, remarks: Remarks) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    for first, block in file.blocks():
        check_ending(first, block, Dialect(None), remarks)
        for number, line in enumerate(block, first):
            if not (is_filler(line) or is_comment(line)):
                yield number, line.strip()


def _steps(file: TextFile, remarks: Remarks) -> Iterator[tuple[tuple[str, ...], float, np.ndarray]]:
    """The names of the columns, the time step and the rows, for each step."""
    lines = _lines(file, remarks)
    values: dict[str, float] = {}
    item, number = "", 0
    for number, line in lines:
        if line.startswith("ITEM: ATOMS") and values.keys() == {"TIMESTEP", "NUMBER OF ATOMS"}:
            labels, count = tuple(line.split()[2:]), int(values.pop("NUMBER OF ATOMS"))
            rows = [row for _, row in islice(lines, max(count, 0))]
            if len(rows) != count:
                raise LineError(number, _CUT)
            first = rows[0].split() if rows else []
            text = frozenset(index for index, cell in enumerate(first) if not is_value(cell))
            parser = RowParser(in_rows(rows[:8], None), len(labels), text)
            yield labels, values.pop("TIMESTEP"), parser.parse(number + 1, rows)
            item = "ATOMS"
        elif line.startswith("ITEM:"):
            item = line.removeprefix("ITEM:").strip()
        elif item in ("TIMESTEP", "NUMBER OF ATOMS") and item not in values:
            values[item] = number_in(line, Dialect(None), number)
        elif item.startswith(("ATOMS", "TIMESTEP", "NUMBER")):  # a step has the wrong lines
            raise LineError(number, _CUT)
    if item != "ATOMS":
        raise LineError(number, _CUT)
