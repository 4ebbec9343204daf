"""The data frames that pandas and trackpy store in HDF5, in the fixed or the table format."""

import pickletools
import re
from typing import Any

import numpy as np

from ..times import seconds_of_dates
from .hdf5_values import text, values


def is_frame(group: Any) -> bool:
    is_plain = text(group.attrs.get("axis0_variety")) != "multi"  # one name for each column
    return is_plain and text(group.attrs.get("pandas_type")) in ("frame", "frame_table")


def column_names(group: Any) -> list[str]:
    if "table" in group:
        return _words(group.attrs["non_index_axes"])[1:]  # after the number of the axis
    return _labels(group["axis0"])


def columns(group: Any) -> dict[str, Any]:
    """In the frame's order, then any named index."""
    found = _of_table(group) if "table" in group else _of_fixed(group)
    ordered = {name: found[name] for name in column_names(group) if name in found} | found
    result = {}
    for name, (column, kind) in ordered.items():
        unit = match[1] if (match := re.search(r"\[(\w+)", kind)) else "ns"
        if kind.startswith("timedelta"):
            result[f"{name} [s]"] = column.astype(f"m8[{unit}]") / np.timedelta64(1, "s")
        elif kind.startswith("datetime64"):
            result[f"{name} [s]"] = seconds_of_dates(column.astype(f"M8[{unit}]"))
        else:  # days and categories are stored as numbers that mean nothing by themselves
            result[name] = None if kind.startswith(("date", "category")) else column
    return result


def _words(attribute: Any) -> list[str]:
    """The text and the integers in a pickled list or dict. It is only scanned, and never run."""
    scanned = pickletools.genops(bytes(attribute))
    wanted = ("UNICODE", "STRING", "INT", "LONG", "NONE")
    return ["" if word is None else str(word) for code, word, _ in scanned if code.name in wanted]


def _labels(item: Any) -> list[str]:
    return [] if "shape" in item.attrs else [text(name) or str(name) for name in item[...]]


def _of_fixed(group: Any) -> dict[str, tuple[Any, str]]:
    found: dict[str, tuple[Any, str]] = {}
    levels = range(group.attrs.get("axis1_nlevels", 0))
    for index, codes in [(f"axis1_level{i}", f"axis1_label{i}") for i in levels] or [("axis1", "")]:
        name, column = text(group[index].attrs.get("name")), values(group[index])
        if name not in ("", "N.") and column is not None:  # N. is a pickled None
            if "shape" in group[index].attrs:  # stands in for an empty array
                column = column[:0]
            elif codes:
                rows = values(group[codes])
                column = (
                    np.where(rows < 0, np.nan, column[rows]) if (rows < 0).any() else column[rows]
                )
            found[name] = column, text(group[index].attrs.get("kind"))
    for block in range(group.attrs["nblocks"]):
        item, labels = group[f"block{block}_values"], _labels(group[f"block{block}_items"])
        matrix = np.empty((0, len(labels))) if "shape" in item.attrs else values(item)
        kind = text(item.attrs.get("value_type"))
        for place, name in enumerate(labels):
            found[name] = (None if matrix is None else matrix[:, place]), kind
    return found


def _of_table(group: Any) -> dict[str, tuple[Any, str]]:
    rows, attributes = values(group["table"]), group["table"].attrs
    found = {}
    info = _words(group.attrs.get("info", b"N."))
    if "index_name" in info and (name := info[info.index("index_name") + 1]):
        found[name] = rows["index"], text(attributes.get("index_kind"))
    for field in rows.dtype.names[1:]:
        is_category = text(attributes.get(f"{field}_meta")) == "category"
        kind = "category" if is_category else text(attributes.get(f"{field}_dtype"))
        block = rows[field] if rows[field].ndim == 2 else rows[field][:, None]
        labels = _words(attributes[f"{field}_kind"])
        if len(labels) != block.shape[1]:  # a hierarchy of names
            labels = [f"{field} {place}" for place in range(block.shape[1])]
        found |= {name: (block[:, place], kind) for place, name in enumerate(labels)}
    return found
