"""Sorting into runs, and padding runs to equal lengths so that NumPy takes many in one call."""

from collections.abc import Iterator
from dataclasses import dataclass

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

    @property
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
    """Several batches of `Blocks`, end to end.

    What is cheap for each row is done for all of them in one call, as each passes the GIL around.
    """

    def __init__(self, batches: list[Blocks]) -> None:
        self._batches, self._shapes = batches, [blocks.shape for blocks in batches]
        self.runs = np.concatenate([blocks.runs for blocks in batches])
        self.counts = np.concatenate([blocks.counts for blocks in batches])
        lengths = np.concatenate([np.full(*shape) for shape in self._shapes])
        self.firsts = np.cumsum(lengths) - lengths  # where each block starts among the rows
        self.rows = np.empty(lengths.sum(), dtype=np.intp)
        for blocks, (_, rows) in zip(batches, self.each(self.runs, self.rows), strict=True):
            blocks.rows(out=rows)

    def real(self) -> Bools:
        """(rows,): which are no padding."""
        return np.concatenate([blocks.real().ravel() for blocks in self._batches])

    def each(self, of_blocks: Floats, *of_rows: Floats) -> Iterator[tuple[Floats, ...]]:
        """Views for each batch: of (blocks, ...), and of some (..., rows) as (..., blocks, n)."""
        block = row = 0
        for count, length in self._shapes:
            rows = slice(row, row + count * length)
            views = (a[..., rows].reshape(*a.shape[:-1], count, length) for a in of_rows)
            yield of_blocks[block : block + count], *views
            block, row = block + count, rows.stop


def bundled(batches: list[Blocks], most: int) -> list[list[Blocks]]:
    """In groups of about `most` rows."""
    groups: dict[int, list[Blocks]] = {}
    rows = 0
    for blocks in batches:
        groups.setdefault(rows // most, []).append(blocks)
        rows += len(blocks.runs) * max(blocks.shape[1], SHORT)
    return list(groups.values())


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
