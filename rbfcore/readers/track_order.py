"""Samples in the order of their tracks, each track whole on one rank."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..parallel.team import Team

Arrays = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Tracks:
    order: Ints  # sorts the samples by track, then by time
    starts: Bools  # in that order, where a track begins

    @staticmethod
    def of(ids: Ints, clock: Floats | None) -> "Tracks":
        """Without a clock, a track's rows are in the order of time. Id -1 is in no track."""
        order = _track_order(ids, np.arange(len(ids)) if clock is None else clock)
        ordered = ids[order]
        starts = ordered < 0
        starts[:1] = True
        starts[1:] |= ordered[1:] != ordered[:-1]
        return Tracks(order, starts)

    def cut(self, where: Bools) -> "Tracks":
        """Also begins a track after each step for which `where` is true."""
        return replace(self, starts=self.starts | np.append(False, where)[: len(self.starts)])

    @functools.cached_property
    def lengths(self) -> Ints:
        return np.diff(np.flatnonzero(self.starts), append=len(self.order))

    def by_row(self, ordered: Floats) -> Floats:
        result = np.empty_like(ordered)
        result[self.order] = ordered
        return result

    def runs(self, length: int, most: int) -> Ints:
        """(m, length): the rows of consecutive samples of a track, from all over the cloud."""
        track = np.cumsum(self.starts)
        firsts = np.flatnonzero(track[length - 1 :] == track[: max(len(track) - length + 1, 0)])
        return self.order[firsts[:: len(firsts) // most + 1, None] + np.arange(length)]


def on_whole_tracks(
    arrays: Arrays, work: Callable[[Arrays], Arrays], is_spread: bool, team: Team
) -> Arrays:
    """What `work` finds for each of this rank's rows. It gets whole tracks, with rows in order."""
    if team.size == 1 or not is_spread:
        return work(arrays)
    rows = [np.flatnonzero(arrays["track_id"] % team.size == r) for r in range(team.size)]
    parcels = team.send([{k: array[own] for k, array in arrays.items()} for own in rows])
    found = work({k: np.concatenate([parcel[k] for parcel in parcels]) for k in arrays})
    ends = np.cumsum([len(parcel["track_id"]) for parcel in parcels])[:-1]
    back = np.argsort(np.concatenate(rows))
    return {k: np.concatenate(team.send(np.split(a, ends)))[back] for k, a in found.items()}


def _track_order(ids: Ints, clock: Floats) -> Ints:
    steps = np.diff(ids)
    if np.all((steps > 0) | ((steps == 0) & (clock[1:] >= clock[:-1]))):
        return np.arange(len(ids))
    if np.all(clock[1:] >= clock[:-1]):
        return np.argsort(ids, kind="stable")
    return np.lexsort((clock, ids))
