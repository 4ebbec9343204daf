"""NumPy's .npy and .npz, and a folder of X.npy, Y.npy, U.npy, ... Nothing is unpickled."""

import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..paths import natural_key
from ..source import Source
from ..table import Table
from .named_arrays import could_be_particles, opening, table_of


def recognises(source: Source) -> bool:
    if source.path.is_dir() or source.start.startswith(b"\x93NUMPY"):
        return True
    # A zip archive starts with its first member's name, after 30 bytes that give its length.
    name = source.start[30 : 30 + int.from_bytes(source.start[26:28], "little")]
    return source.start.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def holds_particles(source: Source) -> bool:
    shapes = {}
    with opening("NumPy"):
        for name, file in _members(source):
            shape, dtype = _header(file)
            shapes.update(dict.fromkeys(dtype.names or [name], shape))
    return could_be_particles(shapes)


def load(source: Source) -> Table:
    arrays = {}
    with opening("NumPy"):
        for name, file in _members(source):
            pickled = _header(file)[1].hasobject
            file.seek(0)
            arrays[name] = None if pickled else np.lib.format.read_array(file, allow_pickle=False)
    return table_of("NumPy", arrays, source.options)


def _members(source: Source) -> Iterator[tuple[str, IO[bytes]]]:
    if source.start.startswith(b"PK"):
        with zipfile.ZipFile(source.path) as archive:
            for name in archive.namelist():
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
