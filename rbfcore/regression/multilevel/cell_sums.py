"""Which cells of a lattice hold samples, and the sums (5) over each of them."""

from dataclasses import dataclass

import numpy as np

from ...cloud.data import CHUNK, Data
from ...cloud.folds import FOLDS
from ...numerics.arrays import Floats, Ints
from ...numerics.moments import Moments
from ...numerics.runs import Blocks, cut_into_blocks, find, sorted_runs
from ...parallel.team import Team, spans
from .lattice import Lattice
from .reference import ReferencePatch


@dataclass(frozen=True)
class CellSums:
    """Over all ranks."""

    by_fold: Floats  # (cells, folds, entries), as `Moments` makes them
    squares: Floats  # (cells,): Σ w |y|²
    near_nodes: Floats  # (cells, nodes): how many samples are nearest to each node


class SortedSamples:
    """By fold, and then by their cell of one lattice. Each is visited once for a level."""

    def __init__(self, data: Data, lattice: Lattice, team: Team) -> None:
        self._data, self._lattice, self._team = data, lattice, team
        self._order = np.empty(len(data), dtype=np.intp)

        def sort(fold: slice) -> tuple[Ints, Ints, Ints]:
            parts = (
                data.points[:, fold][:, part] for part in spans(fold.stop - fold.start, 2 * CHUNK)
            )
            keys = [lattice.key(lattice.grid_coordinates(points)) for points in parts]
            order, cells, starts, counts = sorted_runs(np.concatenate([self._order[:0], *keys]))
            self._order[fold] = fold.start + order
            return cells, fold.start + starts, counts

        runs = team.run(sort, data.fold_spans())
        self._own_cells = own_cells = np.unique(np.concatenate([cells for cells, _, _ in runs]))
        self._own_starts, self._own_counts = np.zeros((2, len(own_cells), FOLDS), dtype=np.int64)
        for fold, (cells, starts, counts) in enumerate(runs):
            slots = np.searchsorted(own_cells, cells)
            self._own_starts[slots, fold], self._own_counts[slots, fold] = starts, counts
        ranks = team.gather((own_cells, self._own_counts.sum(axis=1)))
        self.cells, inverse = np.unique(np.concatenate([r[0] for r in ranks]), return_inverse=True)
        self.counts = np.bincount(inverse, np.concatenate([r[1] for r in ranks]))

    def patches(self) -> tuple[Ints, Floats]:
        """The patches that hold samples, and how many each holds."""
        holders = self._lattice.patches_of(self.cells)
        keys, inverse = np.unique(holders.ravel(), return_inverse=True)
        counts = np.bincount(inverse, np.repeat(self.counts, holders.shape[1]))
        return keys[keys >= 0], counts[keys >= 0]

    def sums(self, cells: Ints, reference: ReferencePatch) -> CellSums:
        data, lattice = self._data, self._lattice
        moments, nodes = Moments.of(reference.basis), reference.cell_nodes.shape[1]
        slots = find(self._own_cells, cells)
        present = np.flatnonzero(slots >= 0)
        index = lattice.index(cells[present])

        by_fold = np.zeros((len(cells), FOLDS, moments.entries(len(data.values))))
        squares, near_nodes = np.zeros((len(cells), FOLDS)), np.zeros((len(cells), FOLDS, nodes))
        starts, counts = (a[slots[present]].ravel() for a in (self._own_starts, self._own_counts))

        def add_up(blocks: Blocks) -> list[tuple[int, list[Floats]]]:
            """Stores the sums of whole runs, and returns those of pieces."""
            rows, real = blocks.rows()
            rows, (cell, fold) = self._order[rows], np.divmod(blocks.runs, FOLDS)
            u = lattice.grid_coordinates(np.take(data.points, rows.ravel(), axis=1))
            inside = 2 * u.reshape(-1, *rows.shape) - (2 * index[:, cell, None] + 1)
            values = np.take(data.values, rows, axis=1)
            weights = real.astype(float) if data.weights is None else real * data.weights[rows]
            nearest = reference.nearest_node(inside) + nodes * np.arange(len(rows))[:, None]
            parts = (
                moments.sums(inside, values, weights),
                np.einsum("bn,bn->b", np.einsum("cbn,cbn->bn", values, values), weights),
                np.bincount(nearest.ravel(), real.ravel(), len(rows) * nodes).reshape(-1, nodes),
            )
            whole = blocks.counts == counts[blocks.runs]
            for total, part in zip((by_fold, squares, near_nodes), parts, strict=True):
                total[present[cell[whole]], fold[whole]] = part[whole]
            return [(blocks.runs[k], [part[k] for part in parts]) for k in np.flatnonzero(~whole)]

        def add_up_several(several: list[Blocks]) -> list[tuple[int, list[Floats]]]:
            return [piece for blocks in several for piece in add_up(blocks)]

        work = cut_into_blocks(starts, counts)
        tasks = [work[part] for part in spans(len(work), min(len(work) // 32 + 1, 4))]
        for pieces in self._team.run(add_up_several, tasks):
            for run, parts in pieces:
                for total, part in zip((by_fold, squares, near_nodes), parts, strict=True):
                    total[present[run // FOLDS], run % FOLDS] += part
        totals = (by_fold, squares.sum(axis=1), near_nodes.sum(axis=1))
        return CellSums(*(self._team.sum(total) for total in totals))
