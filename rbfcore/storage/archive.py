"""Saved fits: a NumPy .npz archive of plain arrays, with a JSON header that says how they nest."""

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from ..errors import InputError
from ..regression.formula import Formula
from ..regression.solution import Solution
from ..regression.turbulence import Solutions
from .files import replacing
from .schema import RECORDS, VERSION, name_of
from .shapes import check_shapes

FORMAT = "rbfcore fit"
HEADER = "rbfcore_fit"
MALFORMED = ValueError, LookupError, TypeError, AttributeError  # raised by records of wrong parts


def write_archive(fit: Solution | Formula | Solutions, path: str | os.PathLike[str]) -> None:
    arrays: dict[int, np.ndarray] = {}
    header = json.dumps({"format": FORMAT, "version": VERSION, "fit": _describe(fit, arrays)})
    named: dict[str, Any] = {f"a{number}": array for number, array in enumerate(arrays.values())}
    named[HEADER] = np.frombuffer(header.encode(), dtype=np.uint8)
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **named)


def read_archive(path: str | os.PathLike[str]) -> Solution | Formula | Solutions:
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
            if not isinstance(fit, Solution | Formula | Solutions):
                raise TypeError("it holds no field")
            check_shapes(fit)
            return fit
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot open the file ({error.strerror or error}): check the path. The file is {path}."
        ) from None
    except (*MALFORMED, EOFError, zipfile.BadZipFile, zlib.error) as error:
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


def _describe(item: Any, arrays: dict[int, np.ndarray]) -> Any:
    if isinstance(item, np.ndarray):
        arrays.setdefault(id(item), item)  # mean and stress share some
        return {"array": f"a{list(arrays).index(id(item))}"}
    if isinstance(item, tuple):
        return [_describe(part, arrays) for part in item]
    if (name := name_of(item)) is not None:
        parts = {key: to.write(getattr(item, to.attribute)) for key, to in RECORDS[name].items()}
        return {"type": name} | {key: _describe(part, arrays) for key, part in parts.items()}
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
    record = RECORDS[item["type"]]
    present = [(key, to) for key, to in record.items() if key in item]
    return record.kind(
        **{to.attribute: to.read(_build(item[key], archive, arrays)) for key, to in present}
    )
