"""Excel's .xlsx, through openpyxl. A sheet is read as the text table that it would be saved as."""

import csv
import warnings
import zipfile
from pathlib import Path
from typing import Any

from .. import packing, parts
from ..paths import Entry
from ..source import Source
from ..table import Table, Unrecognised
from . import delimited
from .named_arrays import library, opening


def recognises(source: Source) -> bool:
    return source.start.startswith(b"PK") and "xl/workbook.xml" in packing.index(source.path)


def load(source: Source) -> list[Table]:
    openpyxl = library("openpyxl", "Excel", "save the sheet as CSV")
    packing.check_size(sum(packing.index(source.path).values()), source.path.stat().st_size)
    sheets = {}
    with open(source.path, "rb") as file, opening("Excel"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and charts
        has_merged = _has_merged_cells(source.path)  # the faster mode does not show them
        book = openpyxl.load_workbook(file, read_only=not has_merged, data_only=True)
        for sheet in book.worksheets:
            if not has_merged:
                sheet.reset_dimensions()  # some writers state too few rows
            rows = [list(map(_spelt, row)) for row in sheet.iter_rows(values_only=True)]
            for cells in sheet.merged_cells.ranges if has_merged else ():
                # pandas merges the equal values of an index. A merged title is not repeated.
                if not isinstance(value := sheet.cell(cells.min_row, cells.min_col).value, str):
                    for row in rows[cells.min_row : cells.max_row]:
                        row[cells.min_col - 1] = _spelt(value)
            if any(map(any, rows)):
                sheets[sheet.title] = rows

    def table_of(name: str) -> Table:
        rows = sheets[name]
        used = sorted({index for row in rows for index, cell in enumerate(row) if cell})
        text = Source(Entry(source.scratch / "sheet.csv"), source.options)
        with open(text.entry.path, "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [row[i] if i < len(row) else "" for i in used] if any(row) else [] for row in rows
            )
        if not delimited.recognises(text):
            raise Unrecognised("The sheet holds no table of numbers: save the particles as one.")
        return delimited.load(text, "Excel")

    tables, said = parts.read_each(sheets, table_of)
    for name, table in tables.items():
        table.part = name
        table.remarks.warnings += said
    return list(tables.values()) or [Table("Excel", [], [])]


def _has_merged_cells(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(b"mergeCell " in archive.read(name) for name in sheets)


def _spelt(value: Any) -> str:
    if isinstance(value, str):  # an error such as #N/A must not pass for a comment
        is_error = value == "#N/A" or (value.startswith("#") and value.endswith(("!", "?")))
        return "nan" if is_error else " ".join(value.split())
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
