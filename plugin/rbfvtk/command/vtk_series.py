"""Which of the files that the user names are for VTK's readers, and which frame each is of."""

import json
import os
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import rbfcore
from rbfcore import InputError
from rbfcore.frontend import Options, expand, pattern_of

from .options import Request
from .vtk_formats import check_ending, has_reader

SERIES = (".pvd", ".series")  # which only ParaView has a reader for
INDEXES = (*SERIES, ".vtm", ".vtmb", ".vtpd", ".vtpc", *(f".pvt{letter}" for letter in "puisrt"))


class Series(NamedTuple):
    frames: list[list[Path]]  # the files of each
    warnings: list[str]


def find_series(request: Request) -> Series | None:
    """None where the files are for the PTV Reader."""
    spared = {Path(path).resolve() for path in (*request.outputs.values(), request.walls) if path}
    entries = expand(request.files, Options())
    named = [entry.path for entry in entries if entry.named]
    if spared & {path.resolve() for path in named}:
        raise InputError("A file of particles is also an output or the walls: give another name.")
    found = [entry.path for entry in entries if entry.path.resolve() not in spared]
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
    files = [path for path in ours if path.resolve() not in pieces]
    kinds = {path.suffix.lower(): pattern_of(path) for path in files}
    if len(kinds) > 1 and not set(files) <= set(named):
        raise InputError(
            "There are several formats, which may be the same particles twice: "
            f"{', '.join(kinds.values())}. Choose one by its name or pattern."
        )
    for path in [*files, *sorted(pieces)]:
        check_ending(path)
    passed = ", ".join(dict.fromkeys(map(pattern_of, others)))
    return Series(
        [frame for path in files for frame in _frames(path)],
        [f"Files that are not VTK's were passed over ({len(others):,}): {passed}."] * bool(others),
    )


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
            items = [(i["name"], i["time"]) for i in json.loads(path.read_bytes())["files"]]
        else:
            nodes = ElementTree.parse(path).iter()
            items = [(n.get("file") or n.get("Source"), n.get("timestep") or 0) for n in nodes]
        return {(path.parent / name).resolve(): float(time) for name, time in items if name}
    except (OSError, ValueError, KeyError, TypeError, ElementTree.ParseError) as error:
        raise InputError(f"{path} is damaged ({error}): export it again.") from None
