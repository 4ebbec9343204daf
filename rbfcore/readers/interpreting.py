"""From a format's table to a piece: roles, units, ids, and the columns that remain."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..team import spans
from . import names, roles, scaling, tracks, units
from .integers import whole_numbers
from .options import POSITION, VELOCITY, Options
from .paths import Entry
from .piece import NOT_FINITE, Facts, Piece
from .table import Remarks, Table

_ROWS_IN_CACHE = 4096


def interpret(table: Table, entry: Entry, options: Options) -> Piece:
    facts = Facts(entry, table.format, table.remarks)
    piece = Piece(facts, false_rows=table.false_rows, links=table.links)
    if not table.names:
        return piece
    labels = roles.relabel(table.names, options)
    chosen = roles.assign(labels, options.roles)
    if "time" in chosen and table.columns[chosen["time"]] is None:
        del chosen["time"]  # a date, or a time of day
    if "time" in chosen and units.is_frames(names.parse(labels[chosen["time"]]).unit or ""):
        chosen.setdefault("frame", chosen.pop("time"))
    label = {role: labels[index] for role, index in chosen.items()}
    values = _role_columns(table, labels, chosen)
    facts.rows = len(values["x"])
    _tell_roles(label, options, facts.remarks)

    _add_vectors(piece, table, label, values, options)
    _add_scalars(piece, label, values)
    _add_other_columns(piece, table, labels, {i for role, i in chosen.items() if role != "time"})
    _compare_with_tracks(piece, options)
    facts.arrays, facts.columns = tuple(piece.arrays), tuple(piece.columns)
    facts.reasons = tuple(piece.false_rows)
    facts.one_frame, facts.own_ids = table.one_frame, table.own_ids
    facts.linked = table.links is not None
    facts.snapshot = facts.linked or _is_snapshot(piece.arrays)
    return piece


def _tell_roles(label: dict[str, str], options: Options, remarks: Remarks) -> None:
    if renamed := [f"{role} = {name}" for role, name in label.items() if name.lower() != role]:
        remarks.notes.append(f"Columns: {', '.join(renamed)}.")
    vague = names.parse(label.get("track_id", "")).key in ("id", "particleid")
    if vague and "u" not in label and "track_id" not in options.roles:
        remarks.warnings.append(
            f"Column {label['track_id']!r} was taken as the track id. If it only counts the "
            "particles of each frame, the derived velocities mean nothing."
        )


def _role_columns(table: Table, labels: list[str], chosen: dict[str, int]) -> dict[str, Floats]:
    values: dict[str, Floats] = {}
    for role in sorted(chosen, key=lambda role: role != "x"):
        label, column = labels[chosen[role]], table.columns[chosen[role]]
        if column is None:
            raise InputError(f"{label!r} is not a vector of real numbers. Save it as one.")
        count = len(values.get("x", column))
        if len(column) == 1 and role in names.SCALARS:
            column = np.repeat(column, count)
        if len(column) != count:
            raise InputError(
                f"{label!r} has {len(column)} values, but {labels[chosen['x']]!r} has {count}. "
                f"Save one for each sample, or choose another column or None for {role}."
            )
        for other, twin in zip(labels, table.columns, strict=True):
            is_twin = (
                other == label and twin is not None and twin is not table.columns[chosen[role]]
            )
            if is_twin and not np.array_equal(twin, column, equal_nan=True):  # type: ignore[arg-type]
                raise InputError(
                    f"two different columns are named {label!r}. Rename one, or name each column "
                    f"with the columns option. They are: {', '.join(labels)}."
                )
        values[role] = column
    return values


def _add_vectors(
    piece: Piece, table: Table, label: dict[str, str], values: dict[str, Floats], options: Options
) -> None:
    facts, remarks = piece.facts, piece.facts.remarks
    position = [role for role in POSITION if role in label]
    velocity = [role for role in VELOCITY if role in label]
    facts.dimension = max(len(position), len(velocity))
    if len(position) < facts.dimension:
        remarks.notes.append("There are three velocity components and no z, so z is 0.")

    def scaled(components: list[str], factors: list[float]) -> Floats:
        result = np.zeros((facts.rows, facts.dimension))
        # In spans, so that a table's rows come from memory once, not once for each column.
        for span in spans(facts.rows, _ROWS_IN_CACHE):
            for axis, (role, factor) in enumerate(zip(components, factors, strict=True)):
                np.multiply(values[role][span], factor, out=result[span, axis], dtype=float)
        return result

    position_labels = [label[role] for role in position]
    lengths = scaling.of_positions(position_labels, table.length_unit, options, remarks)
    piece.arrays["points"], facts.length_unit = scaled(position, lengths.factors), lengths.unit
    if velocity:
        labels = [label[role] for role in velocity]
        speeds = scaling.of_velocities(
            labels, table.velocity_unit, position_labels, lengths, options, remarks
        )
        piece.arrays["velocity"], facts.velocity_unit = (
            scaled(velocity, speeds.factors),
            speeds.unit,
        )


def _add_scalars(piece: Piece, label: dict[str, str], values: dict[str, Floats]) -> None:
    facts = piece.facts
    if "track_id" in label:
        ids = piece.arrays["track_id"] = whole_numbers(values["track_id"], label["track_id"])
        np.maximum(ids, -1, out=ids)
        if (highest := int(ids.max(initial=-1))) >= 0:
            facts.id_range = int(ids.min(initial=highest, where=ids >= 0)), highest
    if "frame" in label:
        piece.arrays["frame"] = whole_numbers(values["frame"], label["frame"])
        piece.false_rows[NOT_FINITE] = ~np.isfinite(values["frame"])
        facts.frame = int(piece.arrays["frame"][0]) if facts.rows else None
    if "time" in label:
        seconds = units.seconds(names.parse(label["time"]).unit or "")
        time = piece.arrays["time"] = np.multiply(values["time"], seconds or 1.0, dtype=float)
        facts.time = label["time"]
        facts.whole_times = bool(np.all((time == np.round(time)) & (np.abs(time) < 2**53)))


def _add_other_columns(piece: Piece, table: Table, labels: list[str], used: set[int]) -> None:
    taken = {labels[index] for index in used}
    left_out = []
    for index, (label, column) in enumerate(zip(labels, table.columns, strict=True)):
        if label in taken:
            continue
        if column is None or len(column) != piece.facts.rows:
            left_out.append(label)
        else:
            unique = label and label not in piece.columns
            name = label if unique else f"{label} column {index}".strip()
            piece.columns[name] = np.array(column, dtype=float)  # a copy, which frees the table
    if left_out:
        piece.facts.remarks.notes.append(
            f"Left out, as they are not one number for each sample: {', '.join(left_out)}."
        )


def _compare_with_tracks(piece: Piece, options: Options) -> None:
    """Tracks and a clock in seconds give away a unit that is wrong or was not stated."""
    arrays, facts = piece.arrays, piece.facts
    if not {"velocity", "track_id"} <= arrays.keys():
        return
    if options.frame_rate and "frame" in arrays:
        clock, rate = arrays["frame"], options.frame_rate
    elif facts.time and names.parse(facts.time).unit and "frame" not in (facts.velocity_unit or ""):
        clock, rate = arrays["time"], 1.0
    else:
        return
    points, velocity = list(arrays["points"].T), list(arrays["velocity"].T)
    ratio = tracks.speed_ratio(points, velocity, arrays["track_id"], clock)
    if ratio is not None and not 0.5 < ratio / rate < 2:
        facts.remarks.warnings.append(
            f"The velocities are about {float(f'{ratio / rate:.0e}'):g} times the speed at which "
            "the tracks move. Check frame_rate, length_unit and velocity_unit."
        )


def _is_snapshot(arrays: dict[str, Floats]) -> bool:
    clock = arrays.get("frame", arrays.get("time"))
    if clock is not None and np.any(clock != clock[:1]):
        return False
    ids = arrays.get("track_id", np.empty(0))
    ids = np.sort(ids[ids >= 0])
    return not np.any(ids[1:] == ids[:-1])
