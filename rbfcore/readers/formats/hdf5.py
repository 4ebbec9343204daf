"""HDF5 files of named arrays, MATLAB's version 7.3 among them."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from ...errors import InputError
from ..source import Source
from ..table import Table
from . import foreign, pandas_hdf
from .hdf5_values import as_comments, text, unit_in, values
from .named_arrays import could_be_particles, opening
from .struct_arrays import of_struct_array, with_cells
from .trees import tables_of

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DEEPEST, _WIDEST = 4, 100  # of the groups that `holds_particles` looks into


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
            "HDF5 files need h5py: install it with 'python -m pip install h5py'. This Python "
            "lacks it. For Debian's ParaView, use 'apt install python3-h5py'."
            + (" You can also save the file in MATLAB with '-v7'." if is_matlab else "")
        )
    import h5py

    with opening("HDF5"), h5py.File(source.path, "r") as file:
        if "VTKHDF" in file:
            foreign.refuse_as(foreign.VTK)
        yield file


def holds_particles(source: Source) -> bool:
    if not installed():
        return True  # so that the user gets the message about h5py
    with opened(source) as file:
        return _could_be_particles(file, _DEEPEST)


def load(source: Source) -> list[Table]:
    is_matlab = source.start.startswith(b"MATLAB")
    with opened(source) as file:
        if not len(file):  # a frame without particles
            return [Table("HDF5", [], [])]
        tree = _contents(file, is_matlab, {file.id})
    return with_attributes(
        tables_of("MATLAB" if is_matlab else "HDF5", tree, source.options), source
    )


def with_attributes(tables: list[Table], source: Source) -> list[Table]:
    """Gives each table the attributes of the file, and of the groups that it is in, as comments."""
    with opened(source) as file:
        for table in tables:
            path = PurePosixPath("/", table.part)
            groups = (file.get(str(name)) for name in (path, *path.parents))
            table.comments += [x for g in groups if g is not None for x in as_comments(g.attrs)]
    return tables


def is_group(item: Any) -> bool:
    return hasattr(item, "keys")


def items(group: Any, most: int | None = None) -> dict[str, Any]:
    """Without MATLAB's and PyTables' own bookkeeping. A link that leads nowhere gives None."""
    return {k: group.get(k) for k in islice(group, most) if not k.startswith(("#", "_i_"))}


def _could_be_particles(group: Any, depth: int) -> bool:
    if pandas_hdf.is_frame(group):
        return could_be_particles(dict.fromkeys(pandas_hdf.column_names(group), ()))
    found = items(group, _WIDEST)
    datasets = {name: item for name, item in found.items() if hasattr(item, "shape")}
    shapes = {k: d.shape or () for name, d in datasets.items() for k in d.dtype.names or [name]}
    inner = (_could_be_particles(g, depth - 1) for g in found.values() if depth and is_group(g))
    return could_be_particles(shapes) or any(inner)


def _contents(group: Any, is_matlab: bool, seen: set[Any]) -> dict[str, Any]:
    if pandas_hdf.is_frame(group):
        return pandas_hdf.columns(group)
    found = items(group)
    # MATLAB stores each field of a struct array as references, which have no class of their own.
    if is_matlab and found and all(map(_is_field, found.values())):
        fields = {name: [_array(i, True) for i in _targets(item)] for name, item in found.items()}
        return of_struct_array(group.name, fields)

    def value(item: Any) -> Any:
        if is_group(item) or getattr(getattr(item, "dtype", None), "names", None):
            if item.id in seen:  # a link: a table is not to be read twice
                return None
            seen.add(item.id)
        return _contents(item, is_matlab, seen) if is_group(item) else _array(item, is_matlab)

    tree, cells = {}, {}
    for name, item in found.items():
        attributes = item.attrs if hasattr(item, "shape") else {}
        if text(attributes.get("MATLAB_class")) == "cell" and item.dtype.kind == "O":
            cells[name] = [value(cell) for cell in _targets(item)]
        else:
            unit = unit_in(attributes)
            tree[f"{name} [{unit}]" if unit else name] = value(item)
    return with_cells(tree, cells) if cells else tree


def _targets(references: Any) -> list[Any]:
    file = references.file
    return [file[reference] for reference in references[()].ravel()]


def _is_field(item: Any) -> bool:
    return hasattr(item, "shape") and item.dtype.kind == "O" and "MATLAB_class" not in item.attrs


def _array(item: Any, is_matlab: bool) -> Any:
    if getattr(item, "shape", None) == () and item.dtype.kind == "O":  # a text of any length
        return np.array(text(item[()]))
    array = values(item)
    if array is None or not is_matlab:
        return array
    if "MATLAB_object_decode" in item.attrs:
        return None
    if text(item.attrs.get("MATLAB_class")) == "char":
        return np.array(array.T.astype("<u2").tobytes().decode("utf-16-le", "replace"))
    # An empty array is stored as its dimensions.
    return array.ravel()[:0] if item.attrs.get("MATLAB_empty") else array.T
