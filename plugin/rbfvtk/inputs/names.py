"""Finds arrays by the usual names that the file readers know."""

from collections.abc import Iterable

from rbfcore import InputError
from rbfcore.frontend import POSITIONS, SCALARS, VELOCITIES, keys, parse, units

__all__ = ["POSITIONS", "TRACK", "VECTOR", "VELOCITIES", "find", "mixed_lengths", "usual_by_axis"]

VECTOR = {first.removesuffix(":0") for first, *_ in VELOCITIES if first.endswith(":0")}
# Not the plain "id": in ParaView that usually numbers the points.
TRACK = set().union(*SCALARS["track_id"]) - {"id"}


def find(names: Iterable[str], usual: set[str], label: str) -> str | None:
    """The one name that is usual, whatever its case, punctuation and unit."""
    found = [name for name in names if parse(name).key in usual]
    if len(found) > 1:
        raise InputError(f"{label} could be {' or '.join(map(repr, found))}: select one.")
    return found[0] if found else None


def find_clock(names: list[str]) -> str | None:
    """The frame numbers, or else the times. A capital T is a temperature."""
    for usual in (*SCALARS["frame"], *SCALARS["time"]):
        found = [name for name in names if parse(name).key in usual and not is_temperature(name)]
        if found:  # the PTV Reader has chosen already, whatever other columns it passes on
            return min(found, key=lambda name: name not in ("Frame", "Time"))
    return None


def is_temperature(name: str) -> bool:
    key, unit = parse(name)
    return key == "t" and "T" in name[:2] and not units.seconds(unit or "")


def is_time(name: str) -> bool:
    return any(parse(name).key in usual for usual in SCALARS["time"])


def usual_by_axis(
    names: list[str], chosen: list[str], families: list[tuple[str, ...]]
) -> list[set[str]]:
    """Keeps to the family of the chosen columns, or to those of which most are present.

    So a speed V is not taken for the v of Vx, Vy, Vz.
    """
    present, by_hand = keys(names), keys(chosen)
    best = (
        [family for family in families if by_hand.intersection(family)]
        or [family for family in families if len(present.intersection(family)) > 1]
        or families
    )
    return [{family[axis] for family in best} for axis in range(3)]


def mixed_lengths(coordinates: list[str], velocity: list[str]) -> bool:
    """Whether the names state more than one unit of length, as "x [mm]" and "u [m/s]" do."""
    lengths = {units.length(parse(name).unit or "") for name in coordinates}
    speeds = (units.speed(parse(name).unit or "") for name in velocity)
    return len((lengths | {speed.length for speed in speeds if speed}) - {None}) > 1
