"""NumPy's .npy and .npz, and a folder of X.npy, Y.npy, U.npy, ... Nothing is unpickled."""

import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from .. import names, packing
from ..paths import natural_key
from ..source import Source
from ..table import Table
from .named_arrays import could_be_particles, opening
from .trees import tables_of


def recognises(source: Source) -> bool:
    if source.path.is_dir() or source.start.startswith(b"\x93NUMPY"):
        return True
    if not source.start.startswith(b"PK\x03\x04"):
        return False
    return first_member(source).endswith(b".npy") or packing.are_arrays(packing.index(source.path))


def first_member(source: Source) -> bytes:
    """A zip archive starts with this name, after 30 bytes that give its length."""
    return source.start[30 : 30 + int.from_bytes(source.start[26:28], "little")]


def holds_particles(source: Source) -> bool:
    shapes = {}
    with opening("NumPy"):
        for name, file in _members(source):
            shape, dtype = _header(file)
            shapes.update(dict.fromkeys(dtype.names or [name.rpartition("/")[2]], shape))
    return could_be_particles(shapes)


def load(source: Source) -> list[Table]:
    tree: dict[str, Any] = {k: None for k in packing.index(source.path) if not k.endswith(".npy")}
    with opening("NumPy"):
        for name, file in _members(source):
            pickled = _header(file)[1].hasobject
            file.seek(0)
            folder, _, name = name.rpartition("/") if _is_nested(name) else ("", "", name)
            group = tree.setdefault(f"{folder}/", {}) if folder else tree
            group[name] = None if pickled else np.lib.format.read_array(file, allow_pickle=False)
    return tables_of("NumPy", tree, source.options)


def _is_nested(name: str) -> bool:
    """As frame_1/x is, while u [m/s] and x/mm are not."""
    return "/" in name and not names.parse(name).unit


def _members(source: Source) -> Iterator[tuple[str, IO[bytes]]]:
    if source.start.startswith(b"PK"):
        with zipfile.ZipFile(source.path) as archive:
            for name in packing.index(source.path) or archive.namelist():
                if name.endswith(".npy"):
                    with archive.open(name) as member:
                        yield name.removesuffix(".npy"), member
        return
    paths = source.path.glob("[!.]*.npy") if source.path.is_dir() else [source.path]
    for path in sorted(paths, key=natural_key):
        with open(path, "rb") as file:
            yield path.stem, file


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], Any]:
    npy = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    return shape, dtype
