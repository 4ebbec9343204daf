"""The values of HDF5's data sets and attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError


def text(attribute: Any) -> str:
    """Empty unless the attribute is text, or an array of one text."""
    if isinstance(attribute, np.ndarray) and attribute.size == 1:
        attribute = attribute.item()
    if isinstance(attribute, str):  # h5py escapes the bytes that are not UTF-8
        attribute = attribute.encode(errors="surrogateescape")
    if not isinstance(attribute, bytes):
        return ""
    try:
        return attribute.decode()
    except UnicodeDecodeError:
        return attribute.decode("latin-1")


def unit_in(attributes: Mapping[str, Any]) -> str:
    """The unit that an array's attributes state, or nothing."""
    key = next((key for key in attributes if key.lower() in ("unit", "units")), None)
    return text(attributes[key]).strip(" []") if key else ""


def as_comments(attributes: Mapping[str, Any]) -> list[str]:
    """The attributes of a file or a group that hold text, as the lines of a comment."""
    texts = {key: text(attributes.get(key)) for key in attributes}
    return [f"{key}: {line}" for key, words in texts.items() for line in words.splitlines()]


def values(item: Any) -> Any:
    """None for anything but a data set of plain values."""
    if getattr(item, "shape", None) is None or item.dtype.kind == "O":
        return None
    try:
        return item[...]
    except OSError:
        from h5py import h5z

        settings = item.id.get_create_plist()
        for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5z.filter_avail(code):
                raise InputError(
                    f"Data compressed with {text(name) or code} cannot be read: save them with "
                    "zlib (gzip). Or save them without compression. h5py cannot unpack "
                    f"{item.name}."
                ) from None
        raise
