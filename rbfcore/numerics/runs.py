"""Sorting into runs, and padding runs to equal lengths so that NumPy takes many in one call."""

import functools
import itertools
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .arrays import Bools, Floats, Ints

BATCH = 16384  # rows in one call: its temporaries should stay in the cache
MOST_TABLE_KEYS = 2**24
LONGEST = 960  # piece of a run: OpenBLAS multiplies small matrices without packing them
SHORT = 128  # a block has costs of its own, and counts as at least so many rows


@dataclass(frozen=True)
class Blocks:
    """Pieces of runs that are padded to one length. A long run has several pieces."""

    runs: Ints
    starts: Ints
    counts: Ints

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.counts), int(self.counts[0])  # the longest comes first

    def rows(self, out: Ints | None = None) -> Ints:
        """(blocks, length), with each block's last row repeated as padding."""
        rows = np.minimum(np.arange(self.shape[1]), self.counts[:, None] - 1, out=out)
        rows += self.starts[:, None]
        return rows

    def real(self) -> Bools:
        """(blocks, length): which rows are no padding."""
        return np.arange(self.shape[1]) < self.counts[:, None]


class Bundle:
    """Several `Blocks` end to end. What is cheap for each row is done for all of them at once."""

    def __init__(self, batches: list[Blocks]) -> None:
        self.batches, self.runs = batches, np.concatenate([blocks.runs for blocks in batches])
        self._ends = np.cumsum(
            [(len(b.runs), math.prod(b.shape)) for b in batches], axis=0
        ).T.tolist()
        self.rows = np.empty(self._ends[1][-1], dtype=np.intp)
        for blocks, rows in zip(batches, self.by_block(self.rows), strict=True):
            blocks.rows(out=rows)

    @functools.cached_property
    def firsts(self) -> Ints:
        """(blocks,): where each starts among the rows."""
        lengths = np.concatenate([np.full(*blocks.shape) for blocks in self.batches])
        return np.cumsum(lengths) - lengths

    def by_block(self, array: Floats) -> list[Floats]:
        """For each batch, a view (..., blocks, length) of an array (..., rows)."""
        return [
            array[..., start:stop].reshape(*array.shape[:-1], *blocks.shape)
            for blocks, (start, stop) in zip(
                self.batches, pairwise([0, *self._ends[1]]), strict=True
            )
        ]

    def by_batch(self, array: Floats) -> list[Floats]:
        """For each batch, its part of an array (blocks, ...)."""
        return [array[start:stop] for start, stop in pairwise([0, *self._ends[0]])]


def bundled(batches: list[Blocks], most: int) -> list[list[Blocks]]:
    """In groups of about `most` rows."""
    sizes = [len(blocks.runs) * max(blocks.shape[1], SHORT) for blocks in batches]
    groups = itertools.groupby(
        zip(itertools.accumulate([0, *sizes]), batches, strict=False), lambda pair: pair[0] // most
    )
    return [[blocks for _, blocks in group] for _, group in groups]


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
