"""Text tables, with or without a header. trackpy's are among them."""

import re

from ... import wording
from .. import names, roles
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
    labels = labels or layout.names or unnamed(layout.width)
    assumed = source.bare_layout is not None
    if assumed:
        _check_no_header(layout)
        labels = headerless.usual_names(layout.sample)
    # Before the rows are read, so that another kind of table is passed over, not called damaged.
    chosen = roles.assign(names.with_steps_per_frame(roles.relabel(labels, options)), options.roles)
    _check_numeric(layout, labels, chosen)
    table = layout.read(format, labels)
    if assumed:
        table.remarks.warnings.append(headerless.warning(labels))
    if not (options.length_unit or names.parse(labels[chosen["x"]]).unit):
        above = " ".join(line for line in layout.preamble if line not in layout.parser.header)
        if match := re.search(r"\b([cmuµμ]m)\b", above):
            table.remarks.warnings.append(
                f"The lines above the table mention {match[1]}: give "
                f"{wording.option('length_unit')} and {wording.option('velocity_unit')}. Only "
                "units beside or below the columns' names are used."
            )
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
