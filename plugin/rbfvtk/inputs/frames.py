"""Settles which frame each sample is of: from an array, or from the time steps that were pooled."""

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import Team, option

from ..settings import AUTOMATIC, NONE, TIME_STEPS
from . import names
from .piece import Piece


def with_frames(pieces: list[Piece], steps: list[int], choice: str, team: Team) -> list[Piece]:
    """`steps` has the time step of each piece. Every rank comes to the same choice."""
    if choice not in (AUTOMATIC, "", TIME_STEPS):
        return pieces
    if choice != TIME_STEPS and _guess_holds(pieces, team):
        return pieces
    several = len({step for own in team.gather(steps) for step in own}) > 1
    if choice == TIME_STEPS and not several:
        raise InputError(
            f"{option('frame_array')} is {TIME_STEPS!r}, with no series: set it to {AUTOMATIC}."
        )
    return [
        piece._replace(
            frames=np.full(len(piece.points), float(step)) if several else None,
            sources=piece.sources | {"FrameSource": TIME_STEPS if several else NONE},
        )
        for piece, step in zip(pieces, steps, strict=True)
    ]


def _guess_holds(pieces: list[Piece], team: Team) -> bool:
    """An array that was taken for its name must be complete and must vary.

    A time must also be shared by the particles of a frame, as no other quantity is.
    """
    arrays = [piece.frames for piece in pieces if piece.frames is not None]
    distinct = np.unique(np.concatenate([np.zeros(0), *map(np.unique, arrays)]))
    is_time = any(names.is_time(piece.sources["FrameSource"]) for piece in pieces)
    gaps = len(arrays) < len(pieces) or any(
        (np.isnan(piece.frames) & np.isfinite(piece.points.sum(1) + piece.velocity.sum(1))).any()
        for piece in pieces
        if piece.frames is not None and np.isnan(distinct).any()
    )
    ranks = team.gather((gaps, is_time, sum(map(len, arrays)), len(distinct), distinct[:2]))
    lacking, times, rows, counts, firsts = zip(*ranks, strict=True)
    varies = len(np.unique(np.concatenate(firsts))) > 1
    return varies and not any(lacking) and not (any(times) and 2 * sum(counts) > sum(rows))
