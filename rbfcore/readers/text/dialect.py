"""How the cells of a line are separated, and how its numbers are spelled."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass

DELIMITERS = (";", "\t", "|", ",", None)  # None: any run of blanks
QUOTED = r'"[^"]*(?:""[^"]*)*"'
_BLANKS = " \t\r\xa0\u202f\u200b\ufeff\x1a"
_COMMENT = re.compile(r"""["']?(#(?!N/A|NUM!|DIV/0!|VALUE!)|%|!|//)""")
_TRAILING_COMMENT = re.compile(r"\s(#(?!N/A|NUM!|DIV/0!|VALUE!)|%|!|//).*")
_NUMBER = re.compile(r"[-+−]?([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)([eEdD][-+−]?[0-9]+)?")
# What NumPy, R, spreadsheets and the Windows C library write in place of a finite number.
_MISSING = re.compile(
    r"|[-+]?(nan(\(\w*\))?|inf|infinity|1[.,]#(q?nan|ind|inf)\d*)"
    r"|na|#?n/a|#num!|#div/0!|#value!|null|none",
    re.IGNORECASE,
)
_SPELLING = str.maketrans("dD,−", "ee.-")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip(_BLANKS)))


def uncommented(line: str) -> str:
    return re.sub("[#%!/]+", "", line.lstrip(_BLANKS), count=1) if is_comment(line) else line


def is_filler(line: str) -> bool:
    """A blank line, a spreadsheet's empty row, or a ruler."""
    ruler = "+-=" if "--" in line or "==" in line else ""
    return not line.strip(_BLANKS + ',;|"' + ruler)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell))


def words(line: str) -> list[str]:
    """The cells that are not empty, whatever separates them."""
    return re.findall(r"""[^\s,;|"'\ufeff]+""", _TRAILING_COMMENT.sub("", line))


def is_row(line: str) -> bool:
    """Is it mostly numbers?"""
    found = [] if is_comment(line) else words(line)
    values = sum(map(is_value, found))
    return values >= 2 and 2 * values > len(found)


def split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line and "'" not in line:
        return [cell.strip(_BLANKS) for cell in line.split(delimiter)]
    if delimiter is None:
        cells = re.findall(rf"{QUOTED}|\S+", line)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [unquoted(cell) for cell in cells]


def unquoted(cell: str) -> str:
    """Without the quotes around it. Those that belong to a name stay, as in z "q"."""
    cell = cell.strip(_BLANKS)
    if re.fullmatch(QUOTED, cell):
        return cell[1:-1].replace('""', '"').strip(_BLANKS)
    bare = cell.strip(_BLANKS + "\"'")
    return bare if cell.startswith(("'", '"')) and cell[0] not in bare else cell


def trimmed(cells: list[str], width: int = 0) -> list[str]:
    """Without the empty cells, beyond the width, that trailing separators leave."""
    end = len(cells)
    while end > width and not cells[end - 1]:
        end -= 1
    return cells[:end]


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None
    decimal: str = "."  # "" where the first rows hold whole numbers only

    def cells(self, line: str) -> list[str]:
        return split(_TRAILING_COMMENT.sub("", line), self.delimiter)

    def number(self, cell: str) -> float | None:
        """NaN for a missing value, and None for what is no number in this dialect."""
        if _NUMBER.fullmatch(cell):
            # The other mark may group thousands: 1.234 beside 1,5 must not pass for a fraction.
            foreign = {".": ",", ",": "."}.get(self.decimal)
            return None if foreign and foreign in cell else float(cell.translate(_SPELLING))
        return math.nan if _MISSING.fullmatch(cell) else None


def candidates(rows: list[str]) -> list[Dialect]:
    """The dialects that make most numbers of these rows, the likeliest first."""
    few = rows[:: max(1, len(rows) // 4)]
    scores = {}
    for delimiter in DELIMITERS:
        if delimiter is None or any(delimiter in row for row in few):
            cells = [cell for row in few for cell in Dialect(delimiter).cells(row) if cell]
            scores[delimiter] = sum(1 if is_value(cell) else -1 for cell in cells)
    best = [delimiter for delimiter, score in scores.items() if score == max(scores.values())]
    return [in_rows(rows, delimiter) for delimiter in best]


def in_rows(rows: list[str], delimiter: str | None) -> Dialect:
    return Dialect(delimiter, _decimal(rows, delimiter))


def _decimal(rows: list[str], delimiter: str | None) -> str:
    if delimiter == "," and not any('"' in row for row in rows):
        return "."
    if not any("," in row for row in rows):
        return "." if any("." in row for row in rows) else ""
    cells = [cell for row in rows for cell in Dialect(delimiter).cells(row) if is_number(cell)]
    marks = Counter(mark for cell in cells for mark in ".," if mark in cell)
    return marks.most_common(1)[0][0] if marks else ""
