"""Sorting into runs, and padding runs to equal lengths so that NumPy takes many in one call."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Ints

BATCH = 16384  # rows in one call: its temporaries should stay in the cache
MOST_TABLE_KEYS = 2**24
LONGEST = 960  # piece of a run: OpenBLAS multiplies small matrices without packing them


@dataclass(frozen=True)
class Blocks:
    """Pieces of runs that are padded to one length. A long run has several pieces."""

    runs: Ints
    starts: Ints
    counts: Ints

    def rows(self) -> tuple[Ints, Bools]:
        """(blocks, length): the rows, with the last one repeated as padding, and the real ones."""
        steps = np.arange(self.counts.max())
        last = self.counts[:, None] - 1
        return self.starts[:, None] + np.minimum(steps, last), steps <= last


def cut_into_blocks(starts: Ints, counts: Ints, batch: int = BATCH) -> list[Blocks]:
    """Covers the runs of `counts` rows from `starts`, in batches of about `batch` rows."""
    pieces = -(-counts // min(batch, LONGEST))
    runs = np.repeat(np.arange(len(counts)), pieces)
    number = ranges(np.zeros_like(pieces), pieces)
    begin, end = (counts[runs] * k // pieces[runs] for k in (number, number + 1))
    by_length = np.argsort(begin - end, kind="stable")
    runs, firsts, lengths = (
        runs[by_length],
        (starts[runs] + begin)[by_length],
        (end - begin)[by_length],
    )
    batches, done = [], 0
    while done < len(runs):
        following = lengths[done : done + max(batch // max(lengths[done], 32), 1)]
        # Some padding costs less than another round of calls, each of which passes the GIL around.
        padding = np.cumsum(0.85 * following[0] - following)
        part = slice(done, done + int(np.count_nonzero(padding < batch / 16)))
        batches.append(Blocks(runs[part], firsts[part], lengths[part]))
        done = part.stop
    return batches


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges of `counts` numbers from `starts`, joined."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def stable_order(keys: Ints) -> Ints:
    """A stable argsort of keys that are not negative. NumPy sorts 16 bits in linear time."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, int(keys.max(initial=0)).bit_length(), 16):
        order = order[np.argsort((keys >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def sorted_runs(keys: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The order that sorts the keys, then the distinct keys with their starts and counts in it."""
    order = stable_order(keys)
    ordered = keys[order]
    starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1])[: len(keys)])
    return order, ordered[starts], starts, np.diff(starts, append=len(keys))


def find(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted key stands among the sorted keys, or -1."""
    if len(keys) == 0:
        return np.full(wanted.shape, -1)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def compact(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct keys, all under `size`, and each key's place among them."""
    if size > min(MOST_TABLE_KEYS, 4 * len(keys)):  # sorting is then quicker than a table
        order, distinct, _, counts = sorted_runs(keys)
        places = np.empty(len(keys), dtype=np.intp)
        places[order] = np.repeat(np.arange(len(distinct)), counts)
        return distinct, places
    seen = np.zeros(size, dtype=bool)
    seen[keys] = True
    return np.flatnonzero(seen), (np.cumsum(seen, dtype=np.int32) - 1)[keys]
