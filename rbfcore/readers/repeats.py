"""Finds the few rows of a track whose times are repeated or wrong."""

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..parallel.team import Team
from .table import FEW_ROWS
from .track_order import Arrays, Tracks

MOST_SPLIT = 0.3  # of the tracks; if more are in two places at once, they have not split
REPEATED = "a repeat of the time before it in its track"
MISTIMED = "at or beside a time that is out of order in its track"
_DETOUR = 1.25  # two swapped times lengthen their rows' steps by a factor of 1.5


def bad_rows(arrays: Arrays, whole: Tracks, clock: str | None, team: Team) -> dict[str, Bools]:
    """The rows to drop by reason, or nothing if there are none, or more than a few.

    `clock` names the array by which velocities are to be derived. If the file has its own, it is
    None, and only rows that repeat a time and a position are dropped.
    """
    points, order, within = arrays["points"], whole.order, ~whole.starts[1:]
    steps = np.diff(arrays["frame" if "frame" in arrays else "time"][order])
    tied = np.flatnonzero(within & (steps == 0))
    is_copy = np.all(points[order[tied]] == points[order[tied + 1]], axis=1)
    split = np.unique(arrays["track_id"][order[tied[~is_copy]]])
    splits, tracks = np.sum(team.gather((len(split), len(whole.lengths))), axis=0)
    if clock is None or splits <= MOST_SPLIT * tracks:  # such tracks are cut into branches later
        tied = tied[is_copy]
    repeated, mistimed = np.zeros((2, len(order)), dtype=bool)
    repeated[order[tied + 1]] = True
    if clock == "time" and "frame" in arrays:
        stuck = within & (steps > 0) & (np.diff(arrays["time"][order]) <= 0)
        mistimed[_ends(order, stuck)] = True
    elif clock:
        mistimed[_misplaced(arrays, whole, team)] = True
        mistimed &= ~np.isin(arrays["track_id"], split)
    count, total = np.sum(team.gather((int(np.sum(repeated | mistimed)), len(order))), axis=0)
    return {REPEATED: repeated, MISTIMED: mistimed} if 0 < count <= FEW_ROWS * total else {}


def _ends(order: Ints, steps: Bools) -> Ints:
    """The rows at both ends of the marked steps."""
    return np.union1d(order[:-1][steps], order[1:][steps])


def _misplaced(arrays: Arrays, whole: Tracks, team: Team) -> Ints:
    """The rows that sorting by time moves away from their neighbours in space."""
    moved = _ends(whole.order, ~whole.starts[1:] & (np.diff(whole.order) < 0))
    count, total = np.sum(team.gather((len(moved), len(whole.order))), axis=0)
    if not 0 < count <= FEW_ROWS * total:  # if many move, the rows' order says nothing
        return moved[:0]
    by_row = Tracks.of(arrays["track_id"], None)
    after, before = (_mean_step(arrays["points"], tracks)[moved] for tracks in (whole, by_row))
    return moved[after > _DETOUR * before]


def _mean_step(points: Floats, tracks: Tracks) -> Floats:
    """Each row's mean distance from its one or two neighbours in its track."""
    within = np.pad(~tracks.starts[1:], 1).astype(float)
    lengths = within * np.pad(np.linalg.norm(np.diff(points[tracks.order], axis=0), axis=1), 1)
    return tracks.by_row((lengths[:-1] + lengths[1:]) / np.maximum(within[:-1] + within[1:], 1))
