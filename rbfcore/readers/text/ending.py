"""A table's last lines. If it was cut there, only a missing line break and digits can tell."""

import re

from ..table import Remarks
from .dialect import Dialect, is_comment, is_filler, trimmed
from .rows import LineError

_ROWS_TO_COMPARE = 200
_SUMMARY = re.compile(r'\d*[\s,;"]*(mean|average|median|sum|total)"?[\s,;:]', re.I)
DOUBT = (
    "The last line has no line break: check that the file is whole. If it was cut short, its last "
    "number is wrong."
)


def check_ending(first: int, lines: list[str], dialect: Dialect, remarks: Remarks) -> None:
    """For a run of lines that starts with line number `first`, and may be the file's last."""
    for index in range(max(0, len(lines) - 8), len(lines)):
        # In a column of labels the word does no harm, and the row would pass for a sample.
        if (match := _SUMMARY.match(lines[index])) and not _SUMMARY.match(lines[0]):
            raise LineError(
                first + index,
                f"{match[1]!r} marks a summary, not a sample: remove line {first + index}.",
            )
    if is_filler(lines[-1]) or is_comment(lines[-1]):
        return
    kept = [x for x in lines[-_ROWS_TO_COMPARE:] if not (is_filler(x) or is_comment(x))]
    *above, last = (trimmed(dialect.cells(line)) or [""] for line in kept)
    if not re.search(r"[-+.0-9]$", lines[-1]):
        cut = bool(dialect.delimiter and above and len(last) < min(map(len, above)))
    else:
        ends = [row[-1] for row in above]
        tails = {_tail(cell) for cell in ends}
        shorter = len(ends) >= 3 and len(tails) == 1 and _tail(last[-1]) < min(tails)
        # Writers that drop trailing zeros shorten a number now and then; those that pad, never.
        cut = shorter and any(re.search(r"[.,][0-9]+0$|[eEdD][-+]00$", cell) for cell in ends)
        if shorter:
            remarks.warnings.append(DOUBT)
        elif tails != {_tail(last[-1])}:
            remarks.notes.append(DOUBT)
    if cut:
        raise LineError(
            first + len(lines) - 1,
            "The file is cut short: export it again, or end its last line if it is whole. It "
            f"ends in {lines[-1][-20:]!r}, short of the rows above, with no line break.",
        )


def _tail(cell: str) -> int:
    """The number of characters from the decimal mark on."""
    return len(cell.lstrip("+-0123456789"))
