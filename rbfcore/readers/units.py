"""Units as people write them."""

import math
import re
import unicodedata
from numbers import Real
from typing import NamedTuple

from .. import wording
from ..errors import InputError


class Length(NamedTuple):
    scale: float
    base: str  # "m", "px", or "unit" for whatever the positions are in


class Speed(NamedTuple):
    length: Length
    seconds: float | None  # None: per frame


_METRES = {
    "m|meters?|metres?": 1.0,
    "km": 1e3,
    "dm": 0.1,
    "cm|centimet(er|re)s?": 1e-2,
    "mm|millimet(er|re)s?": 1e-3,
    "(u|â?μ)m|microns?|micromet(er|re)s?": 1e-6,
    "nm": 1e-9,
    "in|inch|inches": 0.0254,
    "ft|foot|feet": 0.3048,
}
_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "ms|msec|milliseconds?": 1e-3,
    "[uμ]s|microseconds?": 1e-6,
    "ns": 1e-9,
    "min|minutes?": 60.0,
    "h|hr|hours?": 3600.0,
}
# m/s, m per s, m_s, mps; then m s^-1, m.s-1, ms⁻¹, meter second-1
_QUOTIENTS = (
    re.compile(r"(\w+?)(?:\s*/\s*|[ _]per[ _]|_|p(?=s$))(\w+)"),
    re.compile(r"(\w+?)[\s.*·_]*(s|frame|(?<=[\s.*·_])\w+)(?:\^|\*\*)?[{(]?[-−]1[})]?"),
)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def _look_up(text: str, scales: dict[str, float]) -> float | None:
    return next((scale for name, scale in scales.items() if re.fullmatch(name, _plain(text))), None)


def length(text: str) -> Length | None:
    if re.fullmatch("px|pix|pixels?|vox|voxels?", _plain(text)):
        return Length(1.0, "px")
    if _plain(text) == "unit":
        return Length(1.0, "unit")
    metres = _look_up(text, _METRES)
    return Length(metres, "m") if metres else None


def seconds(text: str) -> float | None:
    return _look_up(text, _SECONDS)


def is_frames(text: str) -> bool:
    return _plain(text) in ("frame", "frames")


def speed(text: str) -> Speed | None:
    for pattern in _QUOTIENTS:
        match = pattern.fullmatch(_plain(text))
        if not match or not (distance := length(match[1])):
            continue
        if is_frames(match[2]) or match[2] == "dt" or seconds(match[2]):
            return Speed(distance, seconds(match[2]))
    return None


def is_unit(text: str) -> bool:
    return bool(length(text) or speed(text) or seconds(text))


def is_positive(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def given_length(value: str | float) -> Length:
    """The `length_unit` argument."""
    if isinstance(value, str) and (unit := length(value)):
        return unit
    return Length(_given_scale(value, "length_unit", "'mm'", "metres"), "m")


def given_speed(value: str | float) -> Speed:
    """The `velocity_unit` argument."""
    if isinstance(value, str) and (unit := speed(value)):
        return unit
    scale = _given_scale(value, "velocity_unit", "'m/s' or 'mm/frame'", "m/s")
    return Speed(Length(scale, "m"), 1.0)


def _given_scale(value: str | float, argument: str, example: str, si_unit: str) -> float:
    try:
        scale = float(value) if isinstance(value, str) else value
    except ValueError:
        scale = math.nan
    if not is_positive(scale):
        raise InputError(
            f"{wording.option(argument)} is {value!r}. Give a unit such as {example}, "
            f"or the size of the file's unit in {si_unit} as a positive number."
        )
    return float(scale)
