"""Picks the positions, velocities, tracks and weights out of one data set or table."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import Floats, Ints, option, track_groups

from ..arrays import read_findings
from ..settings import AUTOMATIC, NONE, TIME_STEPS
from . import names
from .columns import Arrays
from .noise import read_noise
from .upstream import positions

ROW_FIELDS = ("points", "velocity", "tracks", "frames", "weights", "noise", "carried")


@dataclass(frozen=True)
class InputSettings:
    velocity_array: str = AUTOMATIC
    x_column: str = AUTOMATIC
    y_column: str = AUTOMATIC
    z_column: str = AUTOMATIC
    u_column: str = AUTOMATIC
    v_column: str = AUTOMATIC
    w_column: str = AUTOMATIC
    weight_array: str = NONE


@dataclass(frozen=True)
class TrackSettings:
    group_by_track: bool = True
    track_array: str = AUTOMATIC
    frame_array: str = AUTOMATIC


class Extras(NamedTuple):
    """What to read besides the velocity."""

    noise: bool = False
    phase: str = ""  # the name of an array
    scalars: tuple[str, ...] = ()


class Piece(NamedTuple):
    points: Floats  # (n, 3)
    velocity: Floats  # (n, c)
    directions: list[int] | None  # the axis of each velocity column; None for a vector array
    tracks: Ints | None
    frames: Floats | None
    weights: Floats | None
    noise: Floats | None  # (n, c)
    carried: Floats | None  # (n, k): the other arrays that were asked for
    sources: dict[str, str]  # the arrays that were taken
    warnings: list[str]

    def rows(self, kept: Any) -> "Piece":
        arrays = {name: getattr(self, name) for name in ROW_FIELDS}
        return self._replace(**{k: v[kept] for k, v in arrays.items() if v is not None})


def read_piece(block: Any, settings: InputSettings, tracks: TrackSettings, extras: Extras) -> Piece:
    arrays, warnings = Arrays(block), list[str]()
    coordinates: list[str] = []
    if block.IsA("vtkTable"):
        points, coordinates = table_positions(arrays, settings)
    else:
        points = positions(block)
    velocity, directions = _velocity_names(arrays, settings, warnings)
    if names.mixed_lengths(coordinates, velocity):
        warnings.append(
            "The columns differ in their unit of length: use the PTV Reader. Nothing is converted "
            f"here, so derivatives are in the mixed units of {', '.join(coordinates + velocity)}."
        )
    track = frame = weight = None
    if tracks.group_by_track:
        track = _track_name(block, arrays, tracks.track_array)
    if tracks.frame_array in (AUTOMATIC, ""):
        frame = names.find_clock(arrays.named(1))
    elif tracks.frame_array not in (NONE, TIME_STEPS):
        frame = arrays.pick(tracks.frame_array, set(), "frame_array", 1)
    if settings.weight_array != NONE:
        weight = arrays.pick(settings.weight_array, set(), "weight_array", 1)
    noise = read_noise(arrays, velocity, directions, warnings) if extras.noise else None
    asked = [
        *[("phase_array", extras.phase)] * bool(extras.phase),
        *(("scalar_arrays", n) for n in extras.scalars),
    ]
    carried = [arrays.numbers(str(arrays.pick(name, set(), keyword, 1))) for keyword, name in asked]
    real = arrays.real_rows()
    rows = slice(None) if real.all() else real
    columns = [arrays.numbers(name) for name in velocity]
    is_whole = len(columns) == 1 and columns[0].ndim == 2  # and needs no other copy
    return Piece(
        points[rows],
        (columns[0] if is_whole else np.column_stack(columns))[rows],
        directions,
        None if track is None else track_groups(arrays.values(track), points)[rows],
        None if frame is None else _frames(arrays, frame, tracks)[rows],
        None if weight is None else arrays.numbers(weight)[rows],
        None if noise is None else noise[rows],
        np.column_stack(carried)[rows] if carried else None,
        {
            "PositionSource": ", ".join(coordinates) or "Points",
            "VelocitySource": ", ".join(velocity),
            "TrackSource": track or NONE,
            "FrameSource": frame or NONE,
            "WeightSource": weight or NONE,
        },
        warnings,
    )


def _track_name(block: Any, arrays: Arrays, chosen: str) -> str | None:
    if chosen != AUTOMATIC:
        return arrays.pick(chosen, set(), "track_array", 1)
    if "TrackId" in arrays.named(1):
        return "TrackId"
    # The PTV Reader has settled that these are no ids, whatever they are called.
    others = str(read_findings(block).get("OtherColumns", "")).splitlines()
    candidates = [name for name in arrays.named(1) if name not in others]
    return names.find(candidates, names.TRACK, option("track_array"))


def _frames(arrays: Arrays, name: str, tracks: TrackSettings) -> Floats:
    """NaN in place of text that nobody asked for, such as a time of day."""
    try:
        return arrays.numbers(name)
    except InputError:
        if tracks.frame_array == name:
            raise
        return np.full(arrays.count, np.nan)


def _column_options(letters: str) -> str:
    return "{}, {} and {}".format(*(option(f"{letter}_column") for letter in letters))


def table_positions(arrays: Arrays, settings: InputSettings) -> tuple[Floats, list[str]]:
    chosen = [settings.x_column, settings.y_column, settings.z_column]
    columns = arrays.columns(chosen, names.POSITIONS, "XYZ")
    if not columns:
        raise InputError(
            f"No coordinates were found: give {_column_options('xyz')}. The columns are "
            f"{arrays.listing()}."
        )
    points = np.zeros((arrays.count, 3))
    for axis, name in columns.items():
        points[:, axis] = arrays.numbers(name)
    return points, list(columns.values())


def velocity_of(
    arrays: Arrays, settings: InputSettings, name: str, axes: list[int]
) -> dict[int, Floats]:
    """The velocity's components by axis, or none. `name` is tried first, and nothing is guessed."""
    named = {settings.velocity_array, settings.u_column, settings.v_column, settings.w_column}
    if name in arrays.by_name:
        settings = InputSettings(velocity_array=name)
    elif not named - {AUTOMATIC} <= arrays.by_name.keys():
        settings = InputSettings()
    guesses = list[str]()
    try:
        found, directions = _velocity_names(arrays, settings, guesses)
        columns = np.column_stack([arrays.numbers(key) for key in found]).T
    except InputError:
        return {}
    along = directions or (axes if len(columns) == len(axes) else range(len(columns)))
    return {} if guesses else dict(zip(along, columns, strict=True))


def _velocity_names(
    arrays: Arrays, settings: InputSettings, warnings: list[str]
) -> tuple[list[str], list[int] | None]:
    chosen = [settings.u_column, settings.v_column, settings.w_column]
    if settings.velocity_array != AUTOMATIC:
        return [str(arrays.pick(settings.velocity_array, set(), "velocity_array", 1, 2, 3))], None
    if set(chosen) == {AUTOMATIC}:
        vector = arrays.pick(AUTOMATIC, names.VECTOR, "velocity_array", 2, 3)
        if vector is not None:
            return [vector], None
    if columns := arrays.columns(chosen, names.VELOCITIES, "UVW"):
        return list(columns.values()), list(columns)
    if arrays.are_results():
        raise InputError(
            "The input is already a result: add this filter to the particles. To sample a fit "
            f"elsewhere, use RBF Probe; to fit it again, select {option('velocity_array')}."
        )
    vectors = [name for name in arrays.named(2, 3) if not arrays.is_geometry(name)]
    if len(vectors) != 1:
        raise InputError(
            f"No velocity was recognised: select {option('velocity_array')}, or "
            f"{_column_options('uvw')}. The point arrays or columns are {arrays.listing()}."
        )
    warnings.append(f"Took {vectors[0]!r}, the only vector, as the velocity.")
    return vectors, None
