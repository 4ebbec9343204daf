"""The arguments of `read`, checked."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from ..errors import InputError
from . import names, units

POSITION = ("x", "y", "z")
VELOCITY = ("u", "v", "w")
ROLES = (*POSITION, *VELOCITY, *names.SCALARS)

Columns = Mapping[str, str | int | None] | Sequence[str | None]


@dataclass(frozen=True)
class Options:
    frame_rate: float | None = None
    length_unit: units.Length | None = None
    velocity_unit: units.Speed | None = None
    smoothing: int | None = None
    header: list[str] | None = None  # names for all columns, in place of the file's
    roles: Mapping[str, str | int | None] = field(default_factory=dict)

    @property
    def by_position(self) -> bool:
        """Does the user say where the positions are, whatever the file calls its columns?"""
        return self.header is not None or isinstance(self.roles.get("x"), Integral)


def checked(
    frame_rate: float | None,
    columns: Columns | None,
    length_unit: str | float | None,
    velocity_unit: str | float | None,
    smoothing: int | None,
) -> Options:
    if frame_rate is not None and not units.is_positive(frame_rate):
        raise InputError(
            f"frame_rate is {frame_rate!r}. Give the frames per second as a positive number, "
            "or None."
        )
    if smoothing is not None and not (
        isinstance(smoothing, Integral) and smoothing >= 3 and smoothing % 2
    ):
        raise InputError(
            f"smoothing is {smoothing!r}. Give an odd number of samples, 3 or more, or None."
        )
    return Options(
        frame_rate=None if frame_rate is None else float(frame_rate),
        length_unit=None if length_unit is None else units.given_length(length_unit),
        velocity_unit=None if velocity_unit is None else units.given_speed(velocity_unit),
        smoothing=smoothing,
        header=None if columns is None or isinstance(columns, Mapping) else _header(columns),
        roles=_roles(columns) if isinstance(columns, Mapping) else {},
    )


def _header(columns: Sequence[str | None]) -> list[str]:
    listed = isinstance(columns, Iterable) and not isinstance(columns, str)
    if not listed or not all(name is None or isinstance(name, str) for name in columns):
        raise InputError(
            f"columns is {columns!r}. Give a name for each column, as ['x', 'y', 'u', 'v'], "
            "or a column for each role, as {'x': 'east', 'y': 3}."
        )
    return [name or f"column {index}" for index, name in enumerate(columns)]


def _roles(columns: Mapping[str, str | int | None]) -> dict[str, str | int | None]:
    for role, column in columns.items():
        if role not in ROLES:
            raise InputError(f"columns names the role {role!r}. The roles are {', '.join(ROLES)}.")
        if isinstance(column, bool) or not (column is None or isinstance(column, str | Integral)):
            raise InputError(
                f"columns gives {column!r} for {role}. Give a name, an index from 0, or None."
            )
    return dict(columns)
