"""Frames and track ids that hold across files. Every rank comes to the same decisions."""

from collections import defaultdict

import numpy as np

from ..parallel.team import Team
from . import links, names
from .integers import whole_numbers
from .piece import NOT_FINITE, Facts, Piece
from .table import Remarks


def number_frames(pieces: list[Piece], facts: list[Facts], several: bool, remarks: Remarks) -> None:
    """Give frames to files that have no such column: from whole times, else from their names."""
    lacking = [fact for fact in facts if "frame" not in fact.arrays]
    if not lacking:
        return
    from_times = all(
        fact.time and fact.whole_times and names.parse(fact.time) in (("t", None), ("time", None))
        for fact in lacking
    )
    if from_times:
        remarks.notes.append(
            f"Column {lacking[0].time!r} holds whole numbers without a unit, "
            "and was taken as the frame."
        )
    elif not all(fact.snapshot and (several or fact.one_frame) for fact in lacking):
        return
    elif not all(fact.one_frame for fact in lacking):
        remarks.notes.append("Each file was taken as one frame, numbered as in its name.")
    for piece in pieces:
        if "frame" in piece.arrays:
            continue
        if from_times:
            times = piece.arrays.pop("time")
            piece.arrays["frame"] = whole_numbers(times, "time")
            piece.false_rows[NOT_FINITE] = np.isnan(times)
        else:
            piece.arrays["frame"] = np.full(piece.facts.rows, piece.facts.entry.frame, np.int64)
    for fact in lacking:
        fact.arrays = (*(name for name in fact.arrays if name != "time" or not from_times), "frame")
        fact.frame = fact.entry.frame


def number_tracks(pieces: list[Piece], facts: list[Facts], team: Team, remarks: Remarks) -> None:
    """Shift each file's ids past those before it, except within a series of single frames."""
    free = links.number_tracks(pieces, team, remarks) if any(f.linked for f in facts) else 0
    series = defaultdict(list)
    for fact in facts:
        if fact.id_range and not fact.linked:
            series[fact.entry.series].append(fact)
    groups = []
    for members in series.values():
        frames = {fact.frame for fact in members if fact.snapshot and not fact.own_ids}
        is_movie = len(frames - {None}) == len(members)
        groups += [members] if is_movie else [[fact] for fact in members]
    shifts = {}
    for group in groups:
        ranges = [fact.id_range for fact in group if fact.id_range]
        shift = max(0, free - min(low for low, _ in ranges))
        free = shift + max(high for _, high in ranges) + 1
        shifts.update({fact.entry: shift for fact in group})
    for piece in pieces:
        if shift := shifts.get(piece.facts.entry, 0):
            ids = piece.arrays["track_id"]
            ids[ids >= 0] += shift
    if any(len(group) > 1 for group in groups):
        remarks.notes.append("A track id was taken to mean one particle in all frames of a series.")
    if any(shifts.values()):
        remarks.notes.append("Track ids were shifted to be unique across files.")


def report_missing_frames(facts: list[Facts], remarks: Remarks) -> None:
    """Links cannot reach over a missing file."""
    linked = {fact.entry.series for fact in facts if fact.linked}
    entries = [fact.entry for fact in facts if fact.entry.series in linked]
    gaps = [
        earlier.path.name
        for earlier, later in zip(entries, entries[1:], strict=False)
        if earlier.series == later.series and later.frame != earlier.frame + 1
    ]
    if gaps:
        remarks.warnings.append(
            "Frames are missing, and tracks end there: check that no file is left out. They are "
            f"missing after {', '.join(gaps[:3])}{', ...' if len(gaps) > 3 else '.'}"
        )
