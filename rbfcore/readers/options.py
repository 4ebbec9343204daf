"""The arguments of `read`, checked."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from ..errors import InputError
from ..wording import option, setting
from . import names, units

POSITION = ("x", "y", "z")
VELOCITY = ("u", "v", "w")
ROLES = (*POSITION, *VELOCITY, *names.SCALARS, "flag")
_FLAG = re.compile(r"(.+) is (-?\d+(?: or -?\d+)*)")  # a column and its valid values

Columns = Mapping[str, str | int | None] | Sequence[str | None]


@dataclass(frozen=True)
class Options:
    frame_rate: float | None = None
    length_unit: units.Length | None = None
    velocity_unit: units.Speed | None = None
    smoothing: int | None = None
    header: list[str] | None = None  # names for all columns, in place of the file's
    roles: Mapping[str, str | int | None] = field(default_factory=dict)
    valid_values: tuple[int, ...] = ()  # of the column that has the role "flag"
    # The argument as it was given, for advice that adds to it.
    columns: list[str] | Mapping[str, str | int | None] = field(default_factory=dict)
    frame_range: tuple[int | None, int | None] = (None, None)
    frame_step: int = 1
    min_track_length: int = 1
    scale: tuple[float, ...] | None = None
    single_track: bool = False
    flags: bool = True
    false_zeros: bool = True

    @property
    def by_position(self) -> bool:
        """Does the user say where the positions are, whatever the file calls its columns?"""
        return self.header is not None or isinstance(self.roles.get("x"), Integral)

    def names_role(self, role: str, label: str) -> bool:
        """Did the user give this role? In a list, T may be a temperature, and id a mere count."""
        is_vague = label == "T" or names.parse(label).key == "id"
        return role in self.roles or (self.header is not None and not is_vague)


def checked(
    frame_rate: float | None,
    columns: Columns | None,
    length_unit: str | float | None,
    velocity_unit: str | float | None,
    smoothing: int | None,
) -> Options:
    if frame_rate is not None and not units.is_positive(frame_rate):
        raise InputError(
            f"{option('frame_rate')} is {frame_rate!r}. Give the frames per second as a positive "
            "number, or leave it out."
        )
    if smoothing is not None and not (
        isinstance(smoothing, Integral) and smoothing >= 3 and smoothing % 2
    ):
        raise InputError(
            f"{option('smoothing')} is {smoothing!r}. Give an odd number of samples, 3 or more, "
            "or leave it out."
        )
    options = Options(
        frame_rate=None if frame_rate is None else float(frame_rate),
        length_unit=None if length_unit is None else units.given_length(length_unit),
        velocity_unit=None if velocity_unit is None else units.given_speed(velocity_unit),
        smoothing=smoothing,
        header=None if columns is None or isinstance(columns, Mapping) else _header(columns),
        roles=_roles(columns) if isinstance(columns, Mapping) else {},
    )
    return _with_flag(options)


def _with_flag(options: Options) -> Options:
    """Takes the valid values out of "quality is 1 or 3", in a list of names or as the flag."""
    header, roles = list(options.header or ()), dict(options.roles)
    listed = [index for index, name in enumerate(header) if _FLAG.fullmatch(name)]
    options = replace(options, columns=options.header or options.roles)
    if not listed and "flag" not in roles:
        return options
    match = _FLAG.fullmatch(header[listed[0]] if listed else str(roles["flag"]))
    if not match or len(listed) > 1:
        raise InputError(
            f"The flag in {option('columns')} is unclear: give one column and its valid values. "
            f"An example is {setting('columns', {'flag': 'quality is 1 or 3'})}."
        )
    if listed:
        header[listed[0]], roles["flag"] = match[1], listed[0]
    else:
        place = match[1].removeprefix("column ")
        roles["flag"] = int(place) if place.isdecimal() else match[1]
    values = tuple(map(int, match[2].split(" or ")))
    return replace(options, header=header or None, roles=roles, valid_values=values)


def with_cleaning(
    options: Options,
    frame_range: Sequence[int | None] | None,
    scale: Sequence[float] | None,
    counts: Mapping[str, int],
    switches: Mapping[str, bool],
) -> Options:
    for keyword, count in counts.items():
        if isinstance(count, bool) or not (isinstance(count, Integral) and count >= 1):
            raise InputError(f"{option(keyword)} is {count!r}. Give a whole number of 1 or more.")
    for keyword, switch in switches.items():
        if switch not in (True, False):
            raise InputError(f"{option(keyword)} is {switch!r}. Give True or False.")
    given: dict[str, Any] = {**counts, **switches}
    return replace(options, frame_range=_frame_range(frame_range), scale=_scale(scale), **given)


def _frame_range(given: Sequence[int | None] | None) -> tuple[int | None, int | None]:
    ends = [None, None] if given is None else _items(given)
    numbers = [end for end in ends if end is not None]
    if (
        len(ends) != 2
        or not all(isinstance(n, Integral) for n in numbers)
        or numbers != sorted(numbers)
    ):
        raise InputError(
            f"{option('frame_range')} is {given!r}. Give the first and the last frame, as "
            f"{setting('frame_range', (100, 500))}."
        )
    return ends[0], ends[1]


def _scale(given: Sequence[float] | None) -> tuple[float, ...] | None:
    if given is None:
        return None
    factors = _items(given)
    if len(factors) not in (2, 3) or not all(
        isinstance(f, Real) and units.is_positive(abs(f)) for f in factors
    ):
        raise InputError(
            f"{option('scale')} is {given!r}. Give a factor other than 0 for each axis, as "
            f"{setting('scale', (1, -1, 1))} to flip y."
        )
    return tuple(map(float, factors))


def _items(given: object) -> list[Any]:
    return list(given) if isinstance(given, Iterable) else []


def _header(columns: Sequence[str | None]) -> list[str]:
    listed = isinstance(columns, Iterable) and not isinstance(columns, str)
    if not listed or not all(name is None or isinstance(name, str) for name in columns):
        raise InputError(
            f"{option('columns')} is {columns!r}. Give a name for each column, as "
            f"{setting('columns', ['x', 'y', 'u', 'v'])}, or a column for each role, as "
            f"{setting('columns', {'x': 'east', 'y': 3})}."
        )
    return [name or f"column {index}" for index, name in enumerate(columns)]


def _roles(columns: Mapping[str, str | int | None]) -> dict[str, str | int | None]:
    for role, column in columns.items():
        if role not in ROLES:
            raise InputError(
                f"{option('columns')} names the role {role!r}, which is unknown: choose another. "
                f"The roles are {', '.join(ROLES)}."
            )
        if isinstance(column, bool) or not (column is None or isinstance(column, str | Integral)):
            raise InputError(
                f"{option('columns')} gives {column!r} for {role}. Give a name or an index from 0."
            )
    return dict(columns)
