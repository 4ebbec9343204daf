"""The several tables of one file, which are numbered, passed over and pooled as files are."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from . import names
from .options import Options
from .paths import Entry
from .source import blaming
from .table import FileError, Table, Unrecognised

Result = TypeVar("Result")
_NUMBER = re.compile(r"([0-9]+(?:\.[0-9]+)?)")
# track_7 is one track, and so is tracks/7. But tracks_7 and particles/7 may be frames.
_TRACK = re.compile(
    r"((track|traj|trajectory|particle|tracer)[\W_]*(id[\W_]*)?|(tracks|trajs|trajectories)[/{])"
    r"[0-9]+\D*$",
    re.IGNORECASE,
)


def pattern(name: str) -> str:
    return _NUMBER.sub("*", name)


def families(found: Iterable[str]) -> list[list[str]]:
    """The names that differ in their numbers only."""
    alike = defaultdict(list)
    for name in found:
        alike[pattern(name)].append(name)
    return list(alike.values())


def unnumbered(name: str) -> tuple[str, str]:
    """The table and the column that a name such as x_7, x{7} or frame7_x may stand for."""
    if match := re.fullmatch(r"(\D*[0-9]+)[_.](\D+)", name):
        return match[1], match[2]
    match = re.fullmatch(r"(\D+?)[_{]?([0-9]+)}?( \[.*\])?", name)
    return (match[2], match[1] + (match[3] or "")) if match else ("", name)


def listed(found: Iterable[str]) -> str:
    return ", ".join(
        ", ".join(family) if len(family) < 4 else f"{pattern(family[0])} ({len(family):,} of them)"
        for family in families(found)
    )


def not_read(found: list[str]) -> list[str]:
    return [f"Also in the file, and not read: {listed(found)}."] if found else []


def warn_not_read(found: list[str]) -> list[str]:
    lead = "Part of the file was left out: check that you do not need it."
    return [f"{lead} {sentence}" for sentence in not_read(found)]


def of_unlike(found: list[str]) -> list[str]:
    """A warning, as tables named raw and smoothed are hardly two runs."""
    if len(families(found)) < 2:
        return []
    return [
        "Tables may hold the same particles: if so, save one in a file of its own. The tables "
        f"{listed(found)} were pooled."
    ]


def entries(file: Entry, found: list[str]) -> dict[str, Entry]:
    """In natural order. The frame is the last number that varies among like names."""
    result: dict[str, Entry] = {}
    for family in families(found):
        cut = {name: _NUMBER.split(name) for name in family}
        family.sort(key=lambda name: [float(number) for number in cut[name][1::2]])
        places = range(1, len(cut[family[0]]), 2)
        varying = [i for i in places if len({words[i] for words in cut.values()}) > 1]
        at = max(varying or places, default=0)
        are_times = any("." in words[at] for words in cut.values())  # as in t0.25
        for place, name in enumerate(family):
            words = cut[name]
            if not at:  # the file's own number, if it has one
                frame = len(result) if file.series == str(file.path) else file.frame
                series = f"{file.series}/{name}"
            else:
                frame = place if are_times else int(words[at][-18:])  # fits in int64
                series = "".join([f"{file.path}/", *words[:at], "*", *words[at + 1 :]])
            result[name] = replace(file, part=name, frame=frame, series=series)
    return result


def mark_track(table: Table, number: int, options: Options) -> Options:
    """Give an id to a table that is named as one track. Returns the options that then suit it."""
    if not table.names or not _TRACK.search(table.part) or "track_id" in options.roles:
        return options
    table.own_ids = True
    if names.keys(options.header or table.names) & set().union(*names.SCALARS["track_id"]):
        return options
    table.add("track_id", np.array([number]))
    table.remarks.notes.append("Each table was taken as one track, numbered as in its name.")
    return replace(options, header=[*options.header, "track_id"]) if options.header else options


def read_each(
    found: Iterable[str], read: Callable[[str], Result]
) -> tuple[dict[str, Result], list[str]]:
    """The results, and a warning of tables without particles. One named like the data is lost."""
    results, strangers = {}, {}
    for name in found:
        try:
            with blaming(f"table {name}"):
                results[name] = read(name)
        except Unrecognised as error:
            strangers[name] = error
    if strangers and not results:
        raise next(iter(strangers.values()))
    patterns = set(map(pattern, results))
    for name, reason in strangers.items():
        if pattern(name) in patterns:
            raise FileError(str(reason), *reason.places)
    said = (
        "Some tables were not recognised as particle data: check whether you need them. They were "
        f"passed over: {listed(strangers)}."
    )
    return results, [said] if strangers else []
