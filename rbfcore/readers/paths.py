"""From what the user names to an ordered list of files."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from . import names
from .options import Options

PathLike = str | os.PathLike[str]
_DIGITS = re.compile(r"([0-9]+)")
_TSI_SUFFIX = re.compile(r"\.T\d+\.D\d+\.P\d+\.H\d+$")


@dataclass(frozen=True)
class Entry:
    path: Path  # a file, or a folder of .npy vectors
    named: bool = True  # by the user, rather than found in a folder or by a pattern
    frame: int = 0  # the number in its name, else its place in the list
    series: str = ""  # the path without that number
    size: int = 0


def natural_key(path: Path) -> list[tuple[list[str | int], str]]:
    """Sorts frame 9 before frame 10."""
    return [
        ([int(s) if i % 2 else s for i, s in enumerate(_DIGITS.split(part.lower()))], part)
        for part in path.parts
    ]


def pattern_of(path: Path) -> str:
    """A glob for the files that are named like this one."""
    stem, extension = _split(path.name)
    return _DIGITS.sub("*", stem) + extension


def siblings(path: Path) -> list[Path]:
    """The files of this one's folder that differ from it in their numbers only."""
    return [other for other in _files_in(path.parent) if pattern_of(other) == pattern_of(path)]


def expand(paths: PathLike | Iterable[PathLike], options: Options) -> list[Entry]:
    """Each file once, in natural order."""
    single = isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable)
    items: list[object] = [paths] if single else list(paths)  # type: ignore[arg-type]
    if not items:
        raise InputError("paths is empty. Give a file, a list of files, a pattern or a folder.")
    found: dict[str, tuple[Path, bool]] = {}
    for item in items:
        for path, named in _matches(item):
            found.setdefault(os.path.realpath(path), (Path(os.path.abspath(path)), named))
    files = dict(found.values())
    for folder in {path.parent for path in files if is_vector_file(path, options)}:
        files = {p: n for p, n in files.items() if p.parent != folder or p.suffix != ".npy"}
        files[folder] = True
    ordered = sorted(files, key=natural_key)
    numbers = _frame_numbers(ordered)
    return [
        Entry(path, files[path], *numbers.get(path, (place, str(path))), path.stat().st_size)
        for place, path in enumerate(ordered)
    ]


def is_vector_file(path: Path, options: Options) -> bool:
    """Is it one of X.npy, Y.npy, ..., which make a table only together?"""
    by_hand = [name.split(":")[0] for name in options.roles.values() if isinstance(name, str)]
    if path.suffix != ".npy" or not (names.is_known(path.stem) or path.stem in by_hand):
        return False
    return sum(other.suffix == ".npy" for other in _files_in(path.parent)) > 1 and not (
        _DIGITS.search(path.stem) and path.stem not in by_hand
    )


def _matches(item: object) -> list[tuple[Path, bool]]:
    if not isinstance(item, str | os.PathLike) or not os.fspath(item):
        raise InputError(
            f"paths holds {item!r}. Give a file, a list of files, a pattern or a folder."
        )
    text = os.path.expanduser(item)
    if os.path.isfile(text):
        return [(Path(text), True)]
    hits = [text] if os.path.exists(text) else glob.glob(text, recursive=True)
    if not hits:
        raise InputError(f"{text}: no such file or folder, and no file matches it. Check the path.")
    files = [Path(hit) for hit in hits if os.path.isfile(hit)]
    files = files or [path for hit in hits if os.path.isdir(hit) for path in _files_in(Path(hit))]
    if not files:
        raise InputError(
            f"{text} holds no files. Subfolders are not searched: name them, "
            "or give a pattern such as 'run*/ptv_is.*'."
        )
    return [(path, False) for path in files]


def _files_in(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as found:
            return [Path(e.path) for e in found if e.is_file() and not e.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Check the folder's permissions.") from error


def _split(name: str) -> tuple[str, str]:
    """The part of a name that may hold a frame number, and the rest, such as .pv3d or .h5."""
    stem, extension = os.path.splitext(name)
    if extension[1:].isdigit():
        return name, ""
    return _TSI_SUFFIX.sub("", stem), extension


def _frame_numbers(paths: list[Path]) -> dict[Path, tuple[int, str]]:
    """The frame is the last number that varies among like names, or else the last of all."""
    alike = defaultdict(list)
    for path in paths:
        alike[path.parent, pattern_of(path)].append(path)
    numbers = {}
    for group in alike.values():
        parts = [_DIGITS.split(_split(path.name)[0]) for path in group]
        places = range(1, len(parts[0]), 2)
        if not places:
            continue
        varying = [i for i in places if len({part[i] for part in parts}) > 1]
        place = varying[-1] if varying and _split(group[0].name)[1] else places[-1]
        for path, part in zip(group, parts, strict=True):
            series = "".join([*part[:place], "*", *part[place + 1 :], _split(path.name)[1]])
            numbers[path] = int(part[place][-18:]), str(path.parent / series)  # fits in int64
    return numbers
