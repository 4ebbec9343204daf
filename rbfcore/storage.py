"""Saved fits: a NumPy .npz archive of plain arrays, with a JSON header that says how they nest."""

import json
import os
import secrets
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .automatic.lattice import Lattice
from .automatic.layer import BoxLayer
from .binned import BinLayer
from .engine.frame import Frame
from .engine.layers import Fit
from .errors import InputError
from .field import Field, Summary
from .manual.layer import SphereLayer
from .resolution import Resolution
from .statistics import Statistics
from .support import Support
from .walls.sides import Sides

FORMAT = "rbfcore fit"
VERSION = 2
HEADER = "rbfcore_fit"
# The only types that a file can make. Their fields are the format: a change to one needs a new
# VERSION and a migration in `load`. Version 2 added those that have a default.
TYPES: dict[str, type] = {
    "statistics": Statistics,
    "field": Field,
    "summary": Summary,
    "resolution": Resolution,
    "fit": Fit,
    "frame": Frame,
    "support": Support,
    "sides": Sides,
    "lattice": Lattice,
    "box layer": BoxLayer,
    "sphere layer": SphereLayer,
    "bin layer": BinLayer,
}


def save(fit: Statistics | Field, path: str | os.PathLike[str]) -> None:
    arrays: dict[int, np.ndarray] = {}
    header = json.dumps({"format": FORMAT, "version": VERSION, "fit": _describe(fit, arrays)})
    named: dict[str, Any] = {f"a{number}": array for number, array in enumerate(arrays.values())}
    named[HEADER] = np.frombuffer(header.encode(), dtype=np.uint8)
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **named)


def load(path: str | os.PathLike[str]) -> Any:
    """The `Statistics` or `Field` that its `save` wrote. Nothing in the file is run."""
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            if HEADER not in archive:
                raise InputError(
                    "This file is not a saved fit: open particles with rbfcore.read. The file is "
                    f"{path}."
                )
            header = json.loads(archive[HEADER].tobytes())
            if header["version"] > VERSION:
                raise InputError(
                    f"The saved fit is of a newer format: update rbfcore. The file {path} is of "
                    f"format version {header['version']}, and this rbfcore reads up to version "
                    f"{VERSION}."
                )
            fit = _build(header["fit"], archive, {})
            if not isinstance(fit, Statistics | Field):
                raise TypeError("it holds no field")
            return fit
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot open the file ({error.strerror or error}): check the path. The file is {path}."
        ) from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            "This file is not a saved fit, or is damaged: save the fit again. Reading failed "
            f"({error}). The file is {path}."
        ) from None


def is_saved_fit(path: str | os.PathLike[str]) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{HEADER}.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a name to write to, which takes the place of `path` only if the block succeeds."""
    path = Path(os.path.realpath(path))
    temporary = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write ({error.strerror or error}): choose another folder. The file is {path}."
        ) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def _describe(item: Any, arrays: dict[int, np.ndarray]) -> Any:
    if isinstance(item, np.ndarray):
        arrays.setdefault(id(item), item)  # mean and stress share some
        return {"array": f"a{list(arrays).index(id(item))}"}
    if isinstance(item, tuple):
        return [_describe(part, arrays) for part in item]
    if is_dataclass(item):
        kind = next(name for name, known in TYPES.items() if known is type(item))
        parts = {key: getattr(item, name) for key, name in _saved_fields(type(item)).items()}
        return {"type": kind} | {key: _describe(part, arrays) for key, part in parts.items()}
    return item.item() if isinstance(item, np.generic) else item


def _build(item: Any, archive: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(item, list):
        return tuple(_build(part, archive, arrays) for part in item)
    if not isinstance(item, dict):
        return item
    if "array" in item:
        if item["array"] not in arrays:
            arrays[item["array"]] = archive[item["array"]]
        return arrays[item["array"]]
    kind = TYPES[item["type"]]
    names = _saved_fields(kind)
    return kind(
        **{name: _build(item[key], archive, arrays) for key, name in names.items() if key in item}
    )


def _saved_fields(kind: type) -> dict[str, str]:
    return {f.name.lstrip("_"): f.name for f in fields(kind) if f.metadata.get("saved", True)}
