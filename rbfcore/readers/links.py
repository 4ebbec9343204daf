"""Track ids for files whose rows point at rows of the neighbouring frames."""

import numpy as np

from ..numerics.arrays import Ints
from ..parallel.team import Team
from .piece import Facts, Piece
from .table import Remarks


def number_tracks(pieces: list[Piece], team: Team, remarks: Remarks) -> int:
    """Set the linked pieces' ids, counted in the order that tracks start. Returns their number."""
    pieces = [piece for piece in pieces if piece.links]
    last = team.gather((pieces[-1].facts, _links(pieces[-1])[1]) if pieces else None)
    previous = next((item for item in reversed(last[: team.rank]) if item), None)

    # A track that comes from an earlier rank is called -1 - (its row in that rank's last frame).
    ids = -1 - np.arange(len(previous[1]) if previous else 0)
    started = broken = 0
    for piece in pieces:
        before, after = _links(piece)
        new_ids = np.empty(len(before), dtype=np.int64)
        continued = np.zeros(len(before), dtype=bool)
        if previous and _follows(piece.facts, previous[0]):
            forward = previous[1]
            rows = np.flatnonzero((before >= 0) & (before < len(forward)))
            rows = rows[forward[before[rows]] == rows]  # only links that both frames confirm
            continued[rows], new_ids[rows] = True, ids[before[rows]]
            broken += max(int((before >= 0).sum()), int((forward >= 0).sum())) - len(rows)
        count = int((~continued).sum())
        new_ids[~continued] = started + np.arange(count)
        started += count
        ids = piece.arrays["track_id"] = new_ids
        previous = piece.facts, after

    tails = team.gather((started, broken, ids if pieces else None))
    offset, inherited = 0, np.empty(0, dtype=np.int64)
    for rank, (count, _, tail) in enumerate(tails):
        if rank == team.rank:
            for piece in pieces:
                piece.arrays["track_id"] = _resolved(piece.arrays["track_id"], offset, inherited)
        if tail is not None:
            inherited = _resolved(tail, offset, inherited)
        offset += count
    if broken := sum(count for _, count, _ in tails):
        remarks.warnings.append(
            f"Tracks were cut at {broken:,} links: check that the files come from one run. The "
            "neighbouring frame does not confirm those links, and many such point to several runs "
            "of the tracker."
        )
    return offset


def _links(piece: Piece) -> tuple[Ints, Ints]:
    assert piece.links is not None
    return piece.links


def _follows(later: Facts, earlier: Facts) -> bool:
    same_series = later.entry.series == earlier.entry.series
    return same_series and later.entry.frame == earlier.entry.frame + 1


def _resolved(ids: Ints, offset: int, inherited: Ints) -> Ints:
    result = ids + offset
    result[ids < 0] = inherited[-1 - ids[ids < 0]]
    return result
