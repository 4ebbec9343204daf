"""From what the user names to an ordered list of files."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from ..errors import InputError
from ..wording import option
from . import names, packing
from .options import Options
from .table import Unrecognised, where

_GIVE = "Give a file, a list of files, a pattern or a folder."
PathLike = str | os.PathLike[str]
_DIGITS = re.compile(r"([0-9]+)")
_TSI_SUFFIX = re.compile(r"\.T\d+\.D\d+\.P\d+\.H\d+$")
README = re.compile("readme|licen[cs]e", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    path: Path  # a file, a folder of .npy vectors, or archive.zip/member
    named: bool = True  # by the user, rather than found in a folder or by a pattern
    frame: int = 0  # the number in its name, else its place in the list
    series: str = ""  # the path without that number
    size: int = 0
    part: str = ""  # the table, in a file of several
    member: tuple[Path, str] | None = None  # the zip archive that it is in, and its name there
    skipped: str = ""  # why it is not even opened

    def __str__(self) -> str:
        return f"{self.path}, table {self.part}" if self.part else str(self.path)


def natural_key(path: Path) -> list[tuple[list[str | int], str]]:
    """Sorts frame 9 before frame 10."""
    return [
        ([int(s) if i % 2 else s for i, s in enumerate(_DIGITS.split(part.lower()))], part)
        for part in path.parts
    ]


def pattern_of(path: Path) -> str:
    """A glob for the files that are named like this one."""
    name = packing.plain(path).name
    stem, extension = _split(name)
    return _DIGITS.sub("*", stem) + extension + path.name.removeprefix(name)


def family_of(path: Path) -> str:
    """The same for files that are named alike, whether or not they are compressed."""
    return pattern_of(packing.plain(path))


def siblings(path: Path) -> list[Path]:
    """The files of this one's folder that differ from it in their numbers only."""
    if not path.exists():  # in an archive, where one pattern saves reading its index for each
        pattern = path.with_name(pattern_of(path))
        return [path, pattern] if len(_matches(pattern)) > 1 else [path]
    return [other for other in _files_in(path.parent) if family_of(other) == family_of(path)]


def expand(paths: PathLike | Iterable[PathLike], options: Options) -> list[Entry]:
    """Each file once, in natural order."""
    single = isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable)
    items: list[object] = [paths] if single else list(paths)  # type: ignore[arg-type]
    if not items:
        raise InputError(f"{option('paths')} is empty. {_GIVE}")
    found: dict[str, Entry] = {}
    for item in items:
        for entry in _matches(item):
            whole = replace(entry, path=Path(os.path.abspath(entry.path)))
            found.setdefault(os.path.realpath(entry.path), whole)
    files = {entry.path: entry for entry in found.values()}
    for folder in {
        p.parent for p, e in files.items() if not e.member and is_vector_file(p, options)
    }:
        files = {p: e for p, e in files.items() if p.parent != folder or p.suffix != ".npy"}
        files[folder] = Entry(folder)
    ordered = sorted(files, key=lambda path: (natural_key(packing.plain(path)), path.name))
    plain = [packing.plain(path) for path in ordered]
    numbers = _frame_numbers(plain)
    entries, seen = [], set()
    for place, (path, name) in enumerate(zip(ordered, plain, strict=True)):
        frame, series = numbers.get(name, (place, str(path)))
        entry = replace(files[path], frame=frame, series=series)
        if path != name and name in seen:
            entry = replace(entry, skipped="compressed files named like ones that were read")
        if not entry.skipped:
            seen.add(name)
        entries.append(entry)
    return entries


def is_vector_file(path: Path, options: Options) -> bool:
    """Is it one of X.npy, Y.npy, ..., which make a table only together?"""
    by_hand = [name.split(":")[0] for name in options.roles.values() if isinstance(name, str)]
    if path.suffix != ".npy" or not (names.is_known(path.stem) or path.stem in by_hand):
        return False
    return sum(other.suffix == ".npy" for other in _files_in(path.parent)) > 1 and not (
        _DIGITS.search(path.stem) and path.stem not in by_hand
    )


def _matches(item: object) -> list[Entry]:
    if not isinstance(item, str | os.PathLike) or not os.fspath(item):
        raise InputError(f"{option('paths')} holds {item!r}. {_GIVE}")
    text = os.path.expanduser(item)
    if os.path.isfile(text):
        return _in_archive(Path(text)) or [Entry(Path(text), size=os.path.getsize(text))]
    hits = [text] if os.path.exists(text) else _glob(text)
    if not hits:
        archive = next((parent for parent in Path(text).parents if os.path.isfile(parent)), None)
        if archive and (found := _in_archive(archive, Path(text).relative_to(archive))):
            return found
        raise InputError(
            "There is no such file or folder, and no file matches: check the path. The path is "
            f"{text}."
        )
    files = [Path(hit) for hit in hits if os.path.isfile(hit)]
    files = files or [path for hit in hits if os.path.isdir(hit) for path in _files_in(Path(hit))]
    if not files:
        raise InputError(
            "The folder holds no files: name its subfolders, which are not searched. Or give a "
            f'pattern such as "run*/ptv_is.*". The path is {text}.'
        )
    zips = {path for path in files if path.suffix.lower() == ".zip" and packing.members(path)}
    # An archive beside other files may well be a copy of them.
    alone = all(path in zips or README.match(path.name) for path in files)
    entries = []
    for path in files:
        skipped = "archives beside other files (name one to read it)" if path in zips else ""
        entry = Entry(path, False, size=path.stat().st_size, skipped=skipped)
        entries += _in_archive(path) if skipped and alone else [entry]
    return entries


def _glob(pattern: str) -> list[str]:
    """Brackets are literal in a folder that exists, and wherever they match nothing as a set."""
    folder = next(
        (p for p in Path(pattern).parents if os.path.isdir(p)), Path(Path(pattern).anchor)
    )
    rest = str(Path(pattern).relative_to(folder))
    for spelling in (rest, _literal_brackets(rest)):
        if hits := glob.glob(os.path.join(glob.escape(str(folder)), spelling), recursive=True):
            return hits
    return []


def _literal_brackets(pattern: str) -> str:
    return pattern.replace("[", "[[]")


def _in_archive(archive: Path, wanted: Path | None = None) -> list[Entry]:
    """The members that a name or pattern asks for, else the folder that holds all the data."""
    sizes = packing.members(archive)
    if not sizes:
        return []
    # These paths only ever appear in messages: nothing is written to them.
    paths = {name: Path(*re.split(r"[/\\]", name.replace("..", "__"))) for name in sizes}
    if wanted is None:
        folders = [path.parent for path in paths.values() if not README.match(path.name)]
        wanted = Path(os.path.commonpath(folders or [Path()]))
    entries, spellings = [], (str(wanted), _literal_brackets(str(wanted)))
    for name, path in paths.items():
        entry = Entry(archive / path, path == wanted, size=sizes[name], member=(archive, name))
        if wanted in (path, path.parent) or (
            len(path.parts) == len(wanted.parts)
            and any(fnmatchcase(str(path), s) for s in spellings)
        ):
            entries.append(entry)
        elif wanted in path.parents:
            subfolder = archive / wanted / path.relative_to(wanted).parts[0]
            entries.append(Entry(subfolder, False, skipped="subfolders (name one to read it)"))
    try:
        packing.check_size(sum(entry.size for entry in entries), archive.stat().st_size)
    except Unrecognised as error:
        raise InputError(f"{error} {where(archive)}") from None
    below = [entry.path for entry in entries if entry.skipped]
    if below and all(entry.skipped or README.match(entry.path.name) for entry in entries):
        raise InputError(f"The archive holds several folders: name one. The first is {below[0]}.")
    return entries


def _files_in(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as found:
            return [Path(e.path) for e in found if e.is_file() and not e.name.startswith(".")]
    except OSError as error:
        raise InputError(
            f"{error.strerror}: check the folder's permissions. The folder is {folder}."
        ) from error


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
