"""The usual names of columns."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from . import units


def _families(patterns: str, axes: str) -> list[tuple[str, ...]]:
    return [tuple(pattern.replace("*", axis) for axis in axes) for pattern in patterns.split()]


# Components are found as a family, so that the speed V is not taken for the v of Vx, Vy, Vz.
POSITIONS = [
    *_families("* *f world* pos* *pos position* *position points* coord* *coord", "xyz"),
    *_families("coordinate* *coordinate", "xyz"),
    *_families("points:* pos:* position:* positions:* coords:* coordinates:*", "012"),
    *_families("x:* xy:* xyz:*", "012"),
]
VELOCITIES = [
    *_families("* *f vel* *vel velocity* *velocity", "uvw"),
    *_families("v* u* vel* *vel velocity* *velocity", "xyz"),
    *_families("velocity:* velocities:* vel:* u:* v:* uv:* uvw:*", "012"),
]
# In tiers: a later tier counts only where no earlier one is present.
SCALARS = {
    "track_id": (
        {"trackid", "track", "trajid", "traj", "trajectory", "trajectoryid", "tracknumber"},
        {"trackno"},
        {"particle", "particleid"},
        {"id"},
    ),
    "frame": (
        {"frame", "frameid", "framenumber", "frameno", "frameindex"},
        {"timestep", "sliceno"},
    ),
    "time": ({"time", "t"}, {"solutiontime", "positiont"}),
}
_KNOWN = set().union(*POSITIONS, *VELOCITIES, *(t for tiers in SCALARS.values() for t in tiers))
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_NO_UNIT = ("", "-", "1", "#", "a.u.", "au", "none")


class Name(NamedTuple):
    key: str  # lower case, without punctuation; a vector's component ends in ":0"
    unit: str | None


@lru_cache(maxsize=4096)
def parse(label: str) -> Name:
    """Split a label such as ``Vx [m/s]``, ``x_mm`` or ``Points:0``."""
    label = label.strip(" \t\"'").translate(_WIDE_BRACKETS)
    if match := re.fullmatch(r"(.+?)(?:[:_](\d)|\[(\d)\])", label):
        vector = parse(match[1])
        return Name(f"{vector.key}:{match[2] or match[3]}", vector.unit)
    if match := re.fullmatch(r"(.+?)\s*[\[(](.*)[\])]", label):
        inner, unit = parse(match[1]), match[2].strip()
        unit = re.sub(r"^(.+)[\])]\s*[\[(]\1$", r"\1", unit)  # said twice, as in x (mm)[mm]
        return Name(inner.key, inner.unit if unit.lower() in _NO_UNIT else unit)
    for match in re.finditer(r"(?<=.)[\s_/,]+(in\s+)?", label):
        rest = label[match.end() :]
        if rest.lower() not in ("in", "min") and units.is_unit(rest):  # x_min is no time
            return Name(parse(label[: match.start()]).key, rest)
    return Name(key_of(label), None)


def key_of(words: str) -> str:
    """The words in lower case and without punctuation."""
    key = re.sub(r"[\s_.-]", "", words.lower())
    return re.sub(r"n[^\0-~]{1,2}$", "no", key)  # n°, in whatever code page


def keys(labels: Iterable[str]) -> set[str]:
    return {parse(label).key for label in labels}


def is_known(label: str) -> bool:
    key = parse(label).key
    return key in _KNOWN or f"{key}:0" in _KNOWN


def with_steps_per_frame(labels: list[str]) -> list[str]:
    """A velocity in pixels is a displacement per frame, unless a true one stands beside it."""
    found = {x: parse(x) for x in labels if any(parse(x).key in f for f in VELOCITIES)}
    if any(units.speed(name.unit or "") for name in found.values()):
        return labels
    steps = {x for x, name in found.items() if units.length(name.unit or "") == (1, "px")}
    return [f"{found[x].key} [px/frame]" if x in steps else x for x in labels]


def with_raw_positions(labels: list[str], given: Iterable[str]) -> list[str]:
    """A position as an index or in pixels is called raw where a calibrated one stands beside it."""
    metric = [x for x in labels if (unit := units.length(parse(x).unit or "")) and unit.base == "m"]
    calibrated = (keys(metric) & {"x", "y", "z"}).difference(given)
    return [f"raw {x}" if parse(x).key in calibrated and x not in metric else x for x in labels]


def vectors(labels: list[str]) -> list[list[str]]:
    """The groups of labels that differ as components do, such as Ub_x, Ub_y and Ub_z."""
    found: list[list[str]] = []
    free = set(labels)
    for label in labels:
        for match in re.finditer("[xXuU01]", label):
            before, after = label[: match.start()], label[match.end() :]
            family = [before + chr(ord(match[0]) + axis) + after for axis in range(3)]
            if free.issuperset(family[:2]):
                found.append([name for name in family if name in free])
                free.difference_update(family)
    return found


def has_positions(labels: Iterable[str]) -> bool:
    present = keys(labels)
    return any(present.issuperset(family[:2]) for family in POSITIONS)
