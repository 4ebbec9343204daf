"""HDF5 files of named arrays, MATLAB's version 7.3 among them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import InputError
from ..source import Source
from ..table import Table
from .named_arrays import could_be_particles, merged, opening, table_of
from .struct_arrays import joined_tracks

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DEEPEST = 4  # links can make groups circular


def recognises(source: Source) -> bool:
    return any(source.start.startswith(_SIGNATURE, at) for at in (0, 512, 1024, 2048))


def installed() -> bool:
    try:
        import h5py  # noqa: F401
    except ImportError:
        return False
    return True


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    if not installed():
        is_matlab = source.start.startswith(b"MATLAB")
        raise InputError(
            "HDF5 files need h5py, which this Python lacks. Install it with 'python -m pip install "
            "h5py' (for Debian's ParaView: 'apt install python3-h5py')"
            + (", or save the file in MATLAB with '-v7'." if is_matlab else ".")
        )
    import h5py

    with opening("HDF5"), h5py.File(source.path, "r") as file:
        yield file


def holds_particles(source: Source) -> bool:
    if not installed():
        return True  # so that the user gets the message about h5py
    with opened(source) as file:
        groups = [file, *(item for item in _items(file).values() if _is_group(item))]
        return any(could_be_particles(_shapes(group)) for group in groups)


def load(source: Source) -> Table:
    is_matlab = source.start.startswith(b"MATLAB")
    with opened(source) as file:
        arrays = _contents(file, is_matlab, _DEEPEST)
    return table_of("MATLAB" if is_matlab else "HDF5", arrays, source.options)


def _is_group(item: Any) -> bool:
    return hasattr(item, "keys")


def _items(group: Any) -> dict[str, Any]:
    """Without MATLAB's and PyTables' own bookkeeping."""
    return {name: group[name] for name in group if not name.startswith(("#", "_i_"))}


def _shapes(group: Any) -> dict[str, tuple[int, ...]]:
    datasets = {name: item for name, item in _items(group).items() if not _is_group(item)}
    return {k: d.shape or () for name, d in datasets.items() for k in d.dtype.names or [name]}


def _contents(group: Any, is_matlab: bool, depth: int) -> dict[str, Any]:
    items = _items(group)
    # MATLAB stores each field of a struct array as references, which have no class of their own.
    if is_matlab and items and all(map(_is_field, items.values())):
        fields = {
            name: [_array(group.file[reference], True) for reference in item[()].ravel()]
            for name, item in items.items()
        }
        return joined_tracks(fields)
    arrays, groups = {}, {}
    for name, item in items.items():
        if not _is_group(item):
            unit = item.attrs.get("units", item.attrs.get("unit"))
            unit = unit.decode(errors="replace") if isinstance(unit, bytes) else unit
            arrays[f"{name} [{unit}]" if isinstance(unit, str) else name] = _array(item, is_matlab)
        elif depth:
            groups[name] = _contents(item, is_matlab, depth - 1)
    return merged(arrays, groups)


def _is_field(item: Any) -> bool:
    return not _is_group(item) and item.dtype.kind == "O" and "MATLAB_class" not in item.attrs


def _array(item: Any, is_matlab: bool) -> Any:
    if _is_group(item) or item.shape is None or item.dtype.kind == "O":
        return None
    if not is_matlab:
        return item[...]
    if item.attrs.get("MATLAB_class") in (b"char", "char") or "MATLAB_object_decode" in item.attrs:
        return None
    # An empty array is stored as its dimensions.
    return item[...].ravel()[:0] if item.attrs.get("MATLAB_empty") else item[...].T
