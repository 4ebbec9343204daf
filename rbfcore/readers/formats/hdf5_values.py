"""The values of HDF5's data sets and attributes."""

from typing import Any

from ...errors import InputError


def text(attribute: Any) -> str:
    """Empty unless the attribute is text."""
    attribute = attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
    return attribute if isinstance(attribute, str) else ""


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
