"""Text tables, with or without a header. trackpy's are among them."""

import numpy as np

from ... import wording
from .. import roles
from ..source import Source
from ..table import Table, Unrecognised, unnamed
from ..text import header
from ..text.dialect import is_comment
from ..text.layout import Layout
from ..text.rows import LineError
from . import headerless


def recognises(source: Source) -> bool:
    return source.layout is not None


def holds_particles(source: Source) -> bool:
    return source.layout is not None and source.layout.width >= 4


def load(source: Source, format: str = "text table", labels: list[str] | None = None) -> Table:
    layout, options = source.layout, source.options
    assert layout is not None
    if not labels and source.bare_layout:
        return _without_names(layout, format)
    labels = labels or layout.names or unnamed(layout.width)
    # Before the rows are read, so that another kind of table is passed over, not called damaged.
    _check_numeric(layout, labels, roles.assign(roles.relabel(labels, options), options))
    return layout.read(format, labels)


def _without_names(layout: Layout, format: str) -> Table:
    _check_no_header(layout)
    if layout.width not in headerless.WIDTHS or layout.parser.text_columns:
        raise headerless.refusal(layout.sample)
    table = layout.read(format, unnamed(layout.width))
    rows = np.column_stack([table[name] for name in table.names])
    table.names = headerless.usual_names(rows, table.remarks)
    return table


def _check_no_header(layout: Layout) -> None:
    for index, line in enumerate(layout.preamble):
        if (cells := header.looks_like_names(line)) and not _is_prose(cells):
            raise LineError(
                layout.start + 1,
                "The header does not fit the rows: repair it, or name each column with "
                f"{wording.option('columns')}. A row has {layout.width} values, but line "
                f"{index + 1} names {len(cells)} columns: {', '.join(cells)}.",
            )
    if layout.count is not None:
        raise Unrecognised(
            f"The {layout.width} columns have no names: name each column with "
            f"{wording.option('columns')}. A count stands above them, which is no known layout."
        )


def _is_prose(cells: list[str]) -> bool:
    """As in "x y z in mm and u v w in m/s"."""
    return bool({"in", "and", "are", "the"} & set(" ".join(cells).split()))


def _check_numeric(layout: Layout, labels: list[str], chosen: dict[str, int]) -> None:
    for role, index in chosen.items():
        if index in layout.parser.text_columns and role != "time":
            head = layout.file.head
            for line in range(layout.start, len(head)):
                cells = (
                    layout.parser.dialect.cells(head[line]) if not is_comment(head[line]) else []
                )
                if index < len(cells) and layout.parser.dialect.number(cells[index]) is None:
                    raise LineError(
                        line + 1,
                        f"{cells[index][:40]!r} in column {labels[index]!r} is not a number: save "
                        f"plain numbers. Or choose another column for {role} with "
                        f"{wording.option('columns')}, or give "
                        f"{wording.setting('columns', {role: None})}.",
                    )
