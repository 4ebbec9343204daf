"""Leaves out data that does not change with time, which a time series offers again at each step."""

import hashlib
from collections import Counter

import numpy as np

from rbfcore.frontend import Bools, Ints, Team, finite_rows, place_codes

from .piece import Piece

CLEARLY = 10  # times as many rows must recur unchanged as recur with another velocity


def without_repeats(
    pieces: list[Piece], steps: list[int], team: Team
) -> tuple[list[Piece], list[int], int]:
    """The pieces that are left, the time step of each, and the rows that all ranks left out."""
    if len({step for own in team.gather(steps) for step in own}) < 2:
        return pieces, steps, 0
    rows = sum(len(piece.points) for piece in pieces)
    new = _new_blocks(pieces, steps, team)
    pieces, steps = [pieces[i] for i in new], [steps[i] for i in new]
    sizes = [len(piece.points) for piece in pieces]
    none = np.zeros(0, np.int64)
    places = np.concatenate([none, *(place_codes(piece.points) for piece in pieces)])
    speeds = np.concatenate([none, *map(_speed_codes, pieces)])
    repeated = _repeated_rows(
        np.c_[places, speeds, np.repeat(np.array(steps, np.int64), sizes)], team
    )
    if repeated.any():
        masks = np.split(~repeated, np.cumsum(sizes)[:-1])
        pieces = [piece.rows(kept) for piece, kept in zip(pieces, masks, strict=True)]
    return pieces, steps, int(team.sum(rows - np.count_nonzero(~repeated)))


def _new_blocks(pieces: list[Piece], steps: list[int], team: Team) -> list[int]:
    """The numbers of the pieces whose block, over all ranks, is not that of an earlier step."""
    seen, names = Counter[int](), []
    for step in steps:
        names.append((step, seen[step]))
        seen[step] += 1
    parts: dict[tuple[int, int], list[bytes]] = {}
    for own in team.gather(list(zip(names, map(_digest, pieces), strict=True))):
        for name, digest in own:
            parts.setdefault(name, []).append(digest)
    first: dict[frozenset[bytes], int] = {}
    for name in sorted(parts):
        first.setdefault(frozenset(parts[name]), name[0])
    return [i for i, name in enumerate(names) if first[frozenset(parts[name])] == name[0]]


def _speed_codes(piece: Piece) -> Ints:
    """0 where there is no velocity: such rows can well recur."""
    return place_codes(piece.velocity) * (finite_rows(piece.points) & finite_rows(piece.velocity))


def _digest(piece: Piece) -> bytes:
    return hashlib.sha256(piece.points.tobytes() + piece.velocity.tobytes()).digest()


def _repeated_rows(codes: Ints, team: Team) -> Bools:
    """For static data that was appended to a series. `codes` are of place, velocity and step.

    A particle that moves cannot be at the same place with the same velocity in every step. Where
    places recur anyway, as on a grid or with rounded positions, it can, so there all rows count.
    """
    steps = len(np.unique(np.concatenate(team.gather(np.unique(codes[:, 2])))))
    sent = [np.flatnonzero(codes[:, 0] % team.size == rank) for rank in range(team.size)]
    parcels = team.send([codes[rows] for rows in sent])
    met = np.concatenate(parcels)
    order = np.argsort(met[:, 0])
    twice = np.diff(met[order, 0]) == 0
    order = order[np.r_[twice, False] | np.r_[False, twice]] if len(met) else order
    order = order[np.lexsort(met[order].T[::-1])]
    place, speed, step = met[order].T
    same_place = np.diff(place, prepend=-1) == 0
    again = same_place & (np.diff(speed, prepend=-1) == 0)
    group, later = np.cumsum(~again) - 1, again & (np.diff(step, prepend=-1) > 0)
    is_static = (np.bincount(group, later) == steps - 1)[group] & (speed != 0)
    repeated = np.zeros(len(met), dtype=bool)
    repeated[order] = is_static & (step > step[~again][group])
    changed, repeats = team.sum([np.count_nonzero(same_place & ~again), np.count_nonzero(repeated)])
    repeated &= CLEARLY * changed < repeats
    verdicts = team.send(np.split(repeated, np.cumsum([len(parcel) for parcel in parcels])[:-1]))
    own = np.empty(len(codes), dtype=bool)
    own[np.concatenate(sent)] = np.concatenate(verdicts)
    return own
