"""Which of the files that the user names are for VTK's readers, and which frame each is of."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import rbfcore
from rbfcore import InputError
from rbfcore.frontend import pattern_of

from ..inputs.columns import Arrays
from ..inputs.upstream import blocks
from .options import Request
from .paths import refuse_as_outputs
from .truncation import check_whole
from .vtk_formats import has_reader, read_steps

SERIES = (".pvd", ".series")  # which only ParaView has a reader for
INDEXES = (*SERIES, ".vtm", ".vtmb", ".vtpd", ".vtpc", *(f".pvt{letter}" for letter in "puisrt"))
# ParaView accepts comments and trailing commas in JSON. The group keeps strings as they are.
_COMMENT = re.compile(r'("(?:\\.|[^"\\])*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_TRAILING_COMMA = re.compile(r'("(?:\\.|[^"\\])*")|,(?=\s*[\]}])')


class Series(NamedTuple):
    frames: list[list[Path]]  # the files of each
    warnings: list[str]


def find_series(found: dict[Path, bool], request: Request) -> Series | None:
    """None where the files are for the PTV Reader. `found` says of each whether it was named."""
    named = [path for path in found if found[path]]
    ours = dict.fromkeys(p for p in found if p.suffix.lower() in SERIES or has_reader(p))
    others = [path for path in found if path not in ours]
    if not ours:
        return None
    # Results and walls may lie among a tracker's files. The reader names what it passes over.
    is_tracked = any("Columns" in request.properties or rbfcore.can_read(p) for p in others)
    if is_tracked and ours.keys().isdisjoint(named):
        return None
    if strangers := [path for path in named if path not in ours]:
        raise InputError(f"{strangers[0]} cannot be pooled with VTK's files: give one kind.")
    if closed := [path for path in ours if not os.access(path, os.R_OK)]:
        raise InputError(f"Cannot open {closed[0]}: unpack it, or check its permissions.")
    # Pieces lie beside the file that lists them, and must not count twice.
    pieces = {piece for path in ours for piece in _pieces(path)}
    refuse_as_outputs(pieces, request)
    files = [path for path in ours if path.resolve() not in pieces]
    for path in [*files, *sorted(pieces)]:
        check_whole(path)
    meshes = _without_arrays(files)
    files = [path for path in files if path not in meshes]
    kinds = {path.suffix.lower(): pattern_of(path) for path in files}
    if len(kinds) > 1 and not set(files) <= set(named):
        raise InputError(
            "There are several formats, which may be the same particles twice: "
            f"{', '.join(kinds.values())}. Choose one by its name or pattern."
        )
    warnings = [
        f"Files that {reason} were passed over ({len(paths):,}): {_patterns(paths)}."
        for reason, paths in {"are not VTK's": others, "hold no point arrays": meshes}.items()
        if paths
    ]
    return Series([frame for path in files for frame in _frames(path)], warnings)


def _patterns(paths: Iterable[Path]) -> str:
    return ", ".join(sorted(set(map(pattern_of, paths))))


def _without_arrays(files: list[Path]) -> set[Path]:
    """The series of files that hold only geometry, such as a simulation's box, beside particles.

    A single such file among others that are named like it is a damaged frame, and is left in.
    """
    by_pattern = defaultdict(list)
    for path in files:
        by_pattern[pattern_of(path)].append(path)
    if len(by_pattern) == 1:
        return set()
    bare = {path for paths in by_pattern.values() if not _have_arrays(paths) for path in paths}
    return bare if len(bare) < len(files) else set()


def _have_arrays(paths: list[Path]) -> bool:
    """Reads only as far as the first point array."""
    files = (file for path in paths for file in chain(*_frames(path)))
    tables = (Arrays(block) for f in files for data in read_steps(f) for block in blocks(data))
    return any(not arrays.is_geometry(name) for arrays in tables for name in arrays.by_name)


def _frames(path: Path) -> list[list[Path]]:
    if path.suffix.lower() not in SERIES:
        return [[path]]
    frames = defaultdict(list)
    for file, time in _listed(path).items():
        frames[time].append(file)
    return [frames[time] for time in sorted(frames)]


def _pieces(path: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """All that an index leads to. VTK would pass over some missing pieces in silence."""
    listed = list(_listed(path)) if path.suffix.lower() in INDEXES else []
    for file in listed:
        if file in above or not file.is_file():
            raise InputError(f"{path} lists {file}, which is missing or leads back: export again.")
    return listed + [piece for file in listed for piece in _pieces(file, (*above, file))]


def _listed(path: Path) -> dict[Path, float]:
    """The files that an index names, with their times."""
    try:
        if path.suffix.lower() == ".series":
            text = (content := path.read_bytes()).decode(json.detect_encoding(content))
            text = _TRAILING_COMMA.sub(r"\1", _COMMENT.sub(r"\1", text))
            items = [(item["name"], item["time"]) for item in json.loads(text)["files"]]
        else:
            nodes = ElementTree.parse(path).iter()
            items = [(n.get("file") or n.get("Source"), n.get("timestep") or 0) for n in nodes]
        if path.suffix.lower() in SERIES:  # the other indexes go to VTK as they are
            items = [(str(name).replace("\\", "/"), time) for name, time in items if name]
        return {(path.parent / name).resolve(): float(time) for name, time in items if name}
    except (OSError, ValueError, KeyError, TypeError, ElementTree.ParseError) as error:
        raise InputError(f"{path} is damaged ({error}): export it again.") from None
