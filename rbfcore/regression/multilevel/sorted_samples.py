"""Which cells of a lattice hold samples, and sums of anything over them."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...cloud.bounds import within
from ...cloud.data import CHUNK, Data
from ...cloud.folds import FOLDS
from ...numerics.arrays import Floats, Ints
from ...numerics.runs import (
    BATCH,
    Blocks,
    Bundle,
    bundled,
    compact,
    cut_into_blocks,
    find,
    ranges,
    sorted_runs,
)
from ...parallel.team import Team, spans
from .lattice import Lattice


class Padded(NamedTuple):
    """Blocks of samples, each from one cell."""

    bundle: Bundle
    cells: Ints  # (blocks,): positions among the cells that were asked for
    inside: Floats  # (d, rows): in the cell's coordinates
    values: Floats  # (c, rows)
    weights: Floats  # (rows,), and 0 for the padding, which repeats a sample


class SortedSamples:
    """By fold, and then by their cell of one lattice."""

    def __init__(
        self,
        data: Data,
        lattice: Lattice,
        team: Team,
        around: Floats | None = None,
        counts: Floats | None = None,
    ) -> None:
        """It may leave out those in no patch with a centre in the box (2, d) `around`, along u.

        Given the `counts` of all the cells, it sorts only when it is asked for a sum.
        """
        self._data, self._lattice, self.team, self._around = data, lattice, team, around
        self.components = len(data.values)
        self._order = np.empty(len(data), dtype=np.int32 if len(data) < 2**31 else np.int64)
        if counts is not None:
            self._cells, self._counts = np.flatnonzero(counts), counts[counts > 0]
            return
        cells, _, own_counts = map(np.concatenate, zip(*self._runs, strict=True))
        ranks = team.gather(self._totals(cells, own_counts))
        self._cells, self._counts = (
            self._totals(*map(np.concatenate, zip(*ranks, strict=True))) if ranks[1:] else ranks[0]
        )

    @functools.cached_property
    def _runs(self) -> list[tuple[Ints, Ints, Ints]]:
        """For each fold, its cells with their starts and counts in the order, which this fills."""
        data, lattice, around = self._data, self._lattice, self._around
        box = np.array([0 * lattice.shape, lattice.shape])
        if around is not None:
            box = np.clip(np.rint(around + [[-1.5], [1.5]]), *box)
        is_part = np.prod(np.ptp(box, axis=0) / lattice.shape) < 0.5

        def label(part: slice) -> tuple[Ints, Ints]:
            u = lattice.grid_coordinates(data.points[:, part])
            if not is_part:
                return np.arange(part.start, part.stop), lattice.key(u)
            rows = np.flatnonzero(within(u.T, box))
            return part.start + rows, lattice.key(np.take(u, rows, axis=1))

        def sort(fold: slice) -> tuple[Ints, Ints, Ints]:
            parts = [label(part) for part in spans(fold.stop, CHUNK, fold.start) or [fold]]
            rows, keys = map(np.concatenate, zip(*parts, strict=True))
            order, cells, starts, counts = sorted_runs(keys)
            self._order[fold][: len(rows)] = rows[order]
            return cells, fold.start + starts, counts

        return self.team.run(sort, data.fold_spans())

    def patches(self, fewest: int = 1) -> tuple[Ints, Floats]:
        """The patches that hold so many samples, and how many each holds."""
        lattice = self._lattice
        holders = lattice.patches_of(self._cells[self._counts * len(lattice.corners) >= fewest])
        patches = compact(holders[holders >= 0], int(lattice.shape.prod()))[0]
        counts = self.counts_in(lattice.cells_of(patches).T).sum(axis=0)
        return patches[counts >= fewest], counts[counts >= fewest]

    def counts_in(self, cells: Ints) -> Floats:
        """Of all ranks."""
        return np.append(self._counts, 0)[find(self._cells, cells)]

    def fold_runs(self, cells: Ints) -> tuple[Ints, Ints]:
        """(cells, folds): where this rank's samples start in the order, and how many they are."""
        starts, counts = np.zeros((2, len(cells), FOLDS), dtype=np.int64)
        for fold, (own, own_starts, own_counts) in enumerate(self._runs):
            slots = find(own, cells)
            held = np.flatnonzero(slots >= 0)
            starts[held, fold], counts[held, fold] = (
                own_starts[slots[held]],
                own_counts[slots[held]],
            )
        return starts, counts

    def add_up(
        self,
        cells: Ints,
        by_fold: bool,
        work: Callable[[Padded], Sequence[Floats]],
        *shapes: tuple[int, ...],
    ) -> list[Floats]:
        """Over all ranks: for each cell, and each fold if asked, sums of these `shapes`.

        `work` gives them for blocks.
        """
        order, (starts, counts) = self._order, (a.ravel() for a in self.fold_runs(cells))
        each, centres = FOLDS if by_fold else 1, self._lattice.index(cells).T + 0.5
        if not by_fold:
            order, counts = order[ranges(starts, counts)], counts.reshape(-1, FOLDS).sum(axis=1)
            starts = np.cumsum(counts) - counts
        totals = [np.zeros((len(counts), *shape)) for shape in shapes]

        def store(batches: list[Blocks]) -> list[tuple[int, list[Floats]]]:
            """Stores the sums of whole runs, and returns those of pieces."""
            bundle = Bundle(batches)
            parts, runs = (
                work(self._padded(bundle, order, bundle.runs // each, centres)),
                bundle.runs,
            )
            whole = bundle.counts == counts[runs]
            for total, part in zip(totals, parts, strict=True):
                total[runs[whole]] = part if whole.all() else part[whole]
            return [(runs[k], [p[k] for p in parts]) for k in np.flatnonzero(~whole)]

        batches = cut_into_blocks(starts, counts)
        tasks = bundled(batches, BATCH * min(len(batches) // 32 + 1, 4))
        for pieces in self.team.run(store, tasks):
            for run, parts in pieces:
                for total, part in zip(totals, parts, strict=True):
                    total[run] += part
        lead = (len(cells), FOLDS)[: 1 + by_fold]
        return [self.team.sum(total, True).reshape(*lead, *total.shape[1:]) for total in totals]

    def _padded(self, bundle: Bundle, order: Ints, cells: Ints, centres: Floats) -> Padded:
        data, rows = self._data, order[bundle.rows].astype(np.intp)
        inside = self._lattice.grid_coordinates(np.take(data.points, rows, axis=1))
        for own, u in bundle.each(centres[cells], inside):
            u -= own.T[:, :, None]
        inside *= 2
        real = bundle.real()
        weights = real.astype(float) if data.weights is None else real * data.weights[rows]
        return Padded(bundle, cells, inside, np.take(data.values, rows, axis=1), weights)

    def _totals(self, keys: Ints, counts: Floats) -> tuple[Ints, Floats]:
        distinct, slots = compact(keys, int(self._lattice.shape.prod()))
        return distinct, np.bincount(slots, counts, len(distinct))
