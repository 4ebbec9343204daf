"""Which cells of a lattice hold samples, and the sums over each of them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..engine.blocks import Blocks, cut_into_blocks, find, sorted_runs
from ..engine.data import Data
from ..engine.folds import FOLDS
from ..engine.moments import Moments
from ..team import Team, spans
from .lattice import Lattice
from .stencil import Stencil


@dataclass(frozen=True)
class CellSums:
    """Over all ranks."""

    by_fold: Floats  # (cells, folds, entries), as `Moments` makes them
    squares: Floats  # (cells,): Σ w |y|²
    near_probes: Floats  # (cells, probes): how many samples are nearest to each probe


class Census:
    def __init__(self, data: Data, lattice: Lattice, team: Team) -> None:
        self._data, self._lattice, self._team = data, lattice, team
        self._order = np.empty(len(data), dtype=np.intp)

        def sort(fold: slice) -> tuple[Ints, Ints, Ints]:
            parts = (
                data.points[:, fold][:, part] for part in spans(fold.stop - fold.start, 131072)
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

    def sums(self, cells: Ints, stencil: Stencil) -> CellSums:
        data, lattice = self._data, self._lattice
        moments, probes = Moments.of(stencil.basis), stencil.cell_probes.shape[1]
        slots = find(self._own_cells, cells)
        present = np.flatnonzero(slots >= 0)
        index = lattice.index(cells[present])

        by_fold = np.zeros((len(cells), FOLDS, moments.entries(len(data.values))))
        squares, near_probes = np.zeros((len(cells), FOLDS)), np.zeros((len(cells), FOLDS, probes))
        starts, counts = (a[slots[present]].ravel() for a in (self._own_starts, self._own_counts))

        def add_up(blocks: Blocks) -> list[tuple[int, list[Floats]]]:
            """Stores the sums of whole runs, and returns those of pieces."""
            rows, real = blocks.rows()
            rows, (cell, fold) = self._order[rows], np.divmod(blocks.runs, FOLDS)
            u = lattice.grid_coordinates(np.take(data.points, rows.ravel(), axis=1))
            inside = 2 * u.reshape(-1, *rows.shape) - (2 * index[:, cell, None] + 1)
            values = np.take(data.values, rows, axis=1)
            weights = real.astype(float) if data.weights is None else real * data.weights[rows]
            nearest = stencil.nearest_probe(inside) + probes * np.arange(len(rows))[:, None]
            parts = (
                moments.sums(inside, values, weights),
                np.einsum("bn,bn->b", np.einsum("cbn,cbn->bn", values, values), weights),
                np.bincount(nearest.ravel(), real.ravel(), len(rows) * probes).reshape(-1, probes),
            )
            whole = blocks.counts == counts[blocks.runs]
            for total, part in zip((by_fold, squares, near_probes), parts, strict=True):
                total[present[cell[whole]], fold[whole]] = part[whole]
            return [(blocks.runs[k], [part[k] for part in parts]) for k in np.flatnonzero(~whole)]

        def add_up_several(several: list[Blocks]) -> list[tuple[int, list[Floats]]]:
            return [piece for blocks in several for piece in add_up(blocks)]

        work = cut_into_blocks(starts, counts)
        tasks = [work[part] for part in spans(len(work), min(len(work) // 32 + 1, 4))]
        for pieces in self._team.run(add_up_several, tasks):
            for run, parts in pieces:
                for total, part in zip((by_fold, squares, near_probes), parts, strict=True):
                    total[present[run // FOLDS], run % FOLDS] += part
        totals = (by_fold, squares.sum(axis=1), near_probes.sum(axis=1))
        return CellSums(*(self._team.sum(total) for total in totals))
