"""Parquet, through pyarrow."""

from typing import Any

import numpy as np

from ..source import Source
from ..table import Table, Unrecognised
from ..times import seconds_of_dates
from .named_arrays import has_positions, library, opening

_REMEDY = "save the table as CSV"


def recognises(source: Source) -> bool:
    return source.start.startswith(b"PAR1") and b"\x15" in source.start[4:8]  # Thrift, not a header


def holds_particles(source: Source) -> bool:
    try:
        parquet = library("pyarrow.parquet", "Parquet", _REMEDY)
    except Unrecognised:
        return True  # so that the user gets the message about pyarrow
    with opening("Parquet"), open(source.path, "rb") as file:
        return has_positions(parquet.read_schema(file).names)


def load(source: Source) -> Table:
    parquet = library("pyarrow.parquet", "Parquet", _REMEDY)
    table = Table("Parquet", [], [])
    with opening("Parquet"), parquet.ParquetFile(source.path) as file:
        found = file.read().flatten()
        for name, column in zip(found.column_names, found.columns, strict=True):
            for label, numbers in _numbers(name, column).items():
                table.names.append(label)
                table.columns.append(numbers)
    return table


def _numbers(name: str, column: Any) -> dict[str, Any]:
    """A null becomes NaN. Lists of two or three numbers are the components of a vector."""
    from pyarrow import compute, types

    kind = column.type
    if types.is_dictionary(kind):
        return _numbers(name, column.cast(kind.value_type))
    if types.is_list(kind) or types.is_fixed_size_list(kind) or types.is_large_list(kind):
        widths = set(compute.list_value_length(column).unique().to_pylist()) - {None}
        if widths in ({2}, {3}):
            found = (
                _numbers(f"{name}:{i}", compute.list_element(column, i)) for i in range(*widths)
            )
            return {label: numbers for part in found for label, numbers in part.items()}
    if types.is_duration(kind):
        return {f"{name} [s]": column.to_numpy() / np.timedelta64(1, "s")}
    if types.is_timestamp(kind):
        return {f"{name} [s]": seconds_of_dates(column.to_numpy())}
    if types.is_boolean(kind) or types.is_decimal(kind) or types.is_null(kind):
        return {name: column.cast("float64").to_numpy()}
    return {name: column.to_numpy() if types.is_integer(kind) or types.is_floating(kind) else None}
