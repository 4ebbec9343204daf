"""From a format's table to a piece: roles, units, ids, and the columns that remain."""

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from ..parallel.team import spans
from ..wording import option, setting
from . import names, roles, scaling, units
from .comments import with_stated_units
from .flags import invalid_rows
from .integers import whole_numbers
from .options import POSITION, VELOCITY, Options
from .paths import Entry
from .piece import NOT_FINITE, Facts, Piece
from .table import FEW_ROWS, Remarks, Table, Unrecognised
from .times import fault_of_times, is_coarser_than_frames

_ROWS_IN_CACHE = 4096
_ROWS_TO_COMPARE = 32


def interpret(table: Table, entry: Entry, options: Options) -> Piece:
    facts = Facts(entry, table.format, table.remarks)
    piece = Piece(facts, false_rows=table.false_rows, links=table.links)
    if not table.names:
        return piece
    labels = roles.relabel(table.names, options)
    chosen, values = _checked_roles(table, labels, options)
    label = {role: labels[index] for role, index in chosen.items() if role != "flag"}
    facts.rows = len(values["x"])
    if renamed := [f"{role} = {name}" for role, name in label.items() if name.lower() != role]:
        facts.remarks.notes.append(f"Columns: {', '.join(renamed)}.")
    label = with_stated_units(label, table, options)
    _add_vectors(piece, table, label, values, options)
    _add_scalars(piece, label, values, options)
    used = {index for role, index in chosen.items() if role not in ("time", "flag")}
    _add_other_columns(piece, table, labels, used)
    velocity = [values[role] for role in VELOCITY if role in values]
    piece.false_rows |= invalid_rows(table, labels, chosen, velocity, facts.rows, options)
    is_guessed = "track_id" in label and not options.names_role("track_id", label["track_id"])
    if is_guessed and not table.own_ids:
        facts.id_label = None if table.links else label["track_id"]
    _doubt_id(label, options, facts.remarks)
    facts.one_frame, facts.own_ids = table.one_frame, table.own_ids
    facts.linked, facts.set_aside = table.links is not None, table.set_aside
    facts.snapshot = facts.linked or _is_snapshot(piece.arrays)
    if options.single_track:
        _make_one_track(piece)
    facts.arrays, facts.columns = tuple(piece.arrays), tuple(piece.columns)
    facts.reasons = tuple(piece.false_rows)
    vectors = [
        piece.arrays[name][:_ROWS_TO_COMPARE]
        for name in ("points", "velocity")
        if name in piece.arrays
    ]
    facts.first_rows = np.hstack(vectors)
    return piece


def _checked_roles(
    table: Table, labels: list[str], options: Options
) -> tuple[dict[str, int], dict[str, Floats]]:
    """The column of each role and its values, less the guesses that the data do not bear out."""
    chosen, notes = roles.assign(labels, options), table.remarks.notes
    if not (chosen.keys() & {"u", "track_id"} or options.single_track or "u" in options.roles):
        chosen |= roles.likely_velocity(labels, chosen)
        if "u" in chosen:
            table.remarks.warnings.append(
                f"{labels[chosen['u']]!r} was taken as the velocity u: if wrong, name that with "
                f"{option('columns')}."
            )
    if "time" in chosen and table.columns[chosen["time"]] is None and "time" not in options.roles:
        del chosen["time"]  # text, such as a time of day
    if "time" in chosen and units.is_frames(names.parse(labels[chosen["time"]]).unit or ""):
        chosen.setdefault("frame", chosen.pop("time"))
    values = _role_columns(table, labels, chosen)
    has_rows = bool(np.isfinite(values["x"]).any())
    empty = [role for role in values if has_rows and role != "x" and _is_empty(values[role])]
    if "y" in empty or ("u" in empty) != ("v" in empty):
        raise InputError(f"Column {labels[chosen[empty[0]]]!r} is empty: export the file again.")
    if empty:
        notes.append(
            f"Empty columns were passed over: {', '.join(labels[chosen[r]] for r in empty)}."
        )
    values = {role: column for role, column in values.items() if role not in empty}
    if "time" in values and not options.names_role("time", labels[chosen["time"]]):
        _check_time(labels[chosen["time"]], values, options, table.remarks)
    if {"z", "u"} <= values.keys() and "w" not in values:
        if not _is_planar(values["z"], "w" in empty, table.remarks):
            raise roles.not_found(["w"], labels, chosen, options)
        del values["z"]
    if not ({"u", "track_id"} & values.keys() or options.single_track):
        raise Unrecognised(
            f"There are no velocities, and no track ids: name either with {option('columns')}. "
            f"Velocities can be derived from tracks. {roles.advice(labels, chosen, options)} For "
            f"one long track, give {setting('single_track', True)}."
        )
    return {role: index for role, index in chosen.items() if role in (*values, "flag")}, values


def _check_time(label: str, values: dict[str, Floats], options: Options, remarks: Remarks) -> None:
    """Removes the time from the values if the data show that it is none."""
    if is_coarser_than_frames(values):
        fault = "it stays the same over several frames"
    elif names.parse(label).unit:
        return
    else:
        one_track = {"track_id": np.zeros(len(values["x"]))} if options.single_track else {}
        fault = fault_of_times(label, values | one_track)
    if not fault:
        return
    del values["time"]
    if options.single_track and "frame" not in values:  # the rows will stand for even frames
        remarks.warnings.append(
            f"Column {label!r} was not taken as the time: save each run in a file of its own. It "
            f"was set aside, as {fault}."
        )
    else:
        remarks.notes.append(f"Column {label!r} was not taken as the time, as {fault}.")


def _is_empty(column: Floats) -> bool:
    return bool(np.isnan(column[0]) and np.isnan(column).all())


def _is_planar(z: Floats, is_w_empty: bool, remarks: Remarks) -> bool:
    """Whether a table with z and without w can be read in two dimensions."""
    z = z[np.isfinite(z)]
    if len(z) != 1 and np.all(z == z[:1]):
        remarks.notes.append("z is constant and there is no w, so the cloud is planar.")
        return True
    if is_w_empty:
        remarks.warnings.append(
            "z varies but w is empty, so the cloud is projected on the xy plane: check w. z was "
            "set aside."
        )
    return is_w_empty


def _doubt_id(label: dict[str, str], options: Options, remarks: Remarks) -> None:
    vague = names.parse(label.get("track_id", "")).key in ("id", "particleid")
    if vague and "u" not in label and "track_id" not in options.roles and not options.single_track:
        remarks.warnings.append(
            f"Column {label['track_id']!r} was taken as the track id: check that it is one. If it "
            "only counts the particles of each frame, the derived velocities mean nothing."
        )


def _make_one_track(piece: Piece) -> None:
    facts, arrays = piece.facts, piece.arrays
    arrays["track_id"] = np.zeros(facts.rows, dtype=np.int64)
    facts.id_range, facts.id_label, facts.own_ids, facts.snapshot = (0, 0), None, True, False
    if not {"frame", "time"} & arrays.keys():
        arrays["frame"] = np.arange(facts.rows)
        facts.remarks.notes.append("The rows were taken as consecutive frames.")


def _role_columns(table: Table, labels: list[str], chosen: dict[str, int]) -> dict[str, Floats]:
    values: dict[str, Floats] = {}
    for role in sorted((role for role in chosen if role != "flag"), key=lambda role: role != "x"):
        label, column = labels[chosen[role]], table.columns[chosen[role]]
        if column is None:
            raise InputError(f"{label!r} is not a vector of real numbers. Save it as one.")
        count = len(values.get("x", column))
        if len(column) == 1 and role in names.SCALARS:
            column = np.repeat(column, count)
        if len(column) != count:
            other_way = "A grid needs x and y at each node, as meshgrid gives them"
            if role in names.SCALARS:
                other_way = f"Or set {role} aside with {setting('columns', {role: None})}"
            raise InputError(
                f"{label!r} has {len(column)} values, but {labels[chosen['x']]!r} has {count}. "
                f"Save one for each sample. {other_way}."
            )
        for other, twin in zip(labels, table.columns, strict=True):
            is_twin = (
                other == label and twin is not None and twin is not table.columns[chosen[role]]
            )
            if is_twin and not np.array_equal(twin, column, equal_nan=True):  # type: ignore[arg-type]
                raise InputError(
                    f"Two different columns are named {label!r}: rename one. Or name each column "
                    f"with {option('columns')}. They are: {', '.join(labels)}."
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


def _add_scalars(
    piece: Piece, label: dict[str, str], values: dict[str, Floats], options: Options
) -> None:
    facts = piece.facts
    for role in names.SCALARS:
        if role in label and 2 * np.isnan(values[role]).sum() > facts.rows:
            facts.remarks.warnings.append(
                f"Column {label[role]!r} is blank in most rows: fill it down if a value holds for "
                "the rows below it."
            )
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
        is_whole = np.isnan(time) | ((time == np.round(time)) & (np.abs(time) < 2**53))
        # A frame rate says that whole numbers count frames, whatever role they were given.
        may_be_frames = "time" not in options.roles or options.frame_rate is not None
        facts.whole_times = bool(is_whole.all()) and may_be_frames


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


def _is_snapshot(arrays: dict[str, Floats]) -> bool:
    clock = arrays.get("frame", arrays.get("time"))
    if clock is not None and np.any(clock != clock[:1]):
        return False
    ids = arrays.get("track_id", np.empty(0))
    ids = np.sort(ids[ids >= 0])
    return bool(np.sum(ids[1:] == ids[:-1]) <= FEW_ROWS * len(ids))
