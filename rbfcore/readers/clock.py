"""What tells the time along a track: the frames or the times."""

from typing import NamedTuple

from ..errors import InputError
from ..wording import option, setting
from . import names
from .options import Options
from .piece import Facts
from .pooling import Pool
from .table import Remarks, where


class Clock(NamedTuple):
    name: str  # of the array
    rate: float | None  # its ticks in the velocities' unit of time; None if that is not known


def for_deriving(
    pool: Pool, facts: list[Facts], options: Options, remarks: Remarks
) -> tuple[Clock, str]:
    """The clock for velocities that are to be derived, and their unit."""
    first, length = facts[0], facts[0].length_unit or "unit"
    method = "second-order differences"
    if options.smoothing:
        method = f"parabolas fitted to {options.smoothing} samples"
    said = f"Velocities were derived along the tracks by {method}"
    if options.velocity_unit:
        remarks.warnings.append(
            f"{option('velocity_unit')} was not used: the files have no velocities."
        )
    if "frame" in pool.arrays and (options.frame_rate or "time" not in pool.arrays):
        rate = f", at {options.frame_rate:g} frames per second" if options.frame_rate else ""
        remarks.notes.append(f"{said}{rate}.")
        return Clock("frame", options.frame_rate or 1.0), f"{length}/{'s' if rate else 'frame'}"
    if "time" not in pool.arrays:
        raise InputError(
            f"There are tracks, but no frame or time: name that column with {option('columns')}. "
            "Velocities cannot be derived without it, and none were found. If the file has them, "
            f"name those instead. The other columns are: {', '.join(first.columns) or 'none'}. "
            f"Dates must be written as 2024-01-31 12:00:00.5. {where(first.entry)}"
        )
    remarks.notes.append(f"{said}, with the times in {first.time!r}.")
    if not all(names.parse(fact.time or "").unit for fact in facts):
        remarks.warnings.append(
            f"{first.time!r} has no unit, and was taken to be in seconds: check that it is."
        )
    if options.frame_rate:
        remarks.warnings.append(
            f"{option('frame_rate')} was not used: the files have times, not frames."
        )
    return Clock("time", 1.0), f"{length}/s"


def for_checking(
    pool: Pool, facts: list[Facts], options: Options, remarks: Remarks
) -> Clock | None:
    """The clock against which the files' own velocities can be checked."""
    if options.smoothing:
        remarks.warnings.append(
            f"{option('smoothing')} was not used on the files' own velocities: give "
            f"{setting('columns', {'u': None})}. New ones are then derived from the tracks."
        )
    is_per_frame = (facts[0].velocity_unit or "").endswith("/frame")
    if "frame" in pool.arrays and (is_per_frame or options.frame_rate or "time" not in pool.arrays):
        return Clock("frame", 1.0 if is_per_frame else options.frame_rate)
    if "time" in pool.arrays:
        return Clock("time", None if is_per_frame else 1.0)
    return None
