"""A multiscale scan (25) of the residuals, for flow that the levels missed.

Refinement follows what coarser levels have seen, and they can be blind to a small vortex or to
fine waves. Plain averages over cubic cells of every size are not.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...cloud.data import Data
from ...cloud.folds import FOLDS
from ...cloud.frame import TIE
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.cells import Cells, keys_of, padded
from ...numerics.runs import compact
from ...parallel.team import spans
from ..residuals import residuals
from . import tuning
from .layer import BoxLayer
from .monitor import Errors
from .problem import Problem

MOST_CELLS = 40_000
MOST_RESIDUALS = 2**20  # in memory together
# Residuals over this share of the values' size hide the rounding of a fit in single precision.
LOUD = 0.01
SIZE_STEP = 1.1  # in the search for the finest size


@dataclass(frozen=True)
class CellScores:
    """Of the folds' sums e_k of the weighted residuals, in each cell."""

    mass: Floats  # Σ w
    together: Floats  # |Σ e_k|²
    apart: Floats  # Σ |e_k|²

    @staticmethod
    def of(table: Floats) -> "CellScores":
        """From (folds, 1 + c, cells): the weights, then the e_k."""
        total, sums = table.sum(axis=0), table[:, 1:]
        return CellScores(
            total[0], (total[1:] ** 2).sum(axis=0), np.einsum("kcn,kcn->n", sums, sums)
        )

    def __getitem__(self, cells: Ints) -> "CellScores":
        return CellScores(self.mass[cells], self.together[cells], self.apart[cells])

    @property
    def scores(self) -> Floats:
        """1 on average for noise, and at most the number of folds."""
        return self.together / (self.apart + 1e-300)

    @property
    def excess(self) -> Floats:
        """An estimate of Σ w |mean residual|² to which noise adds nothing on average."""
        return (self.together - self.apart) / self.mass


def scan_residuals(
    problem: Problem, layers: Sequence[BoxLayer], errors: Errors, known: Floats | None
) -> list[tuple[float, Floats]]:
    """By falling cell size, the centres (d, m) of cells whose mean residual is worth a fit."""
    axes = layers[0].lattice.axes  # which turn with the cloud
    cells = _finest_cells(problem, axes)
    table = problem.team.sum(
        _fold_sums(problem, _slabs(problem, layers, errors, known), axes, cells, errors.balance),
        True,
    )
    table, size = table.reshape(*table.shape[:2], *cells.shape), float(cells.size)
    found: list[tuple[float, Floats]] = []
    while True:
        scores = CellScores.of(table.reshape(*table.shape[:2], -1))
        occupied = np.flatnonzero(scores.mass)
        if (len(occupied) if size > cells.size else cells.count) <= 2 ** len(axes):
            return found[::-1]
        index = np.array(np.unravel_index(occupied, table.shape[2:]))
        scores, blocks = scores[occupied], _blocks(index, tuning.BLOCK_SIDE[len(axes)])
        flagged = _stands_out_alone(scores, blocks, errors)
        flagged |= _stands_out_together(scores, blocks, problem.components, errors)
        if flagged.any():
            centres = Cells(cells.low, size, cells.shape).centres(index[:, flagged])
            found.append((size, axes.T @ centres))
        table, size = _halved(table), 2 * size


def _halved(table: Floats) -> Floats:
    """Sums over cells of twice the size, along all axes but the first two."""
    for axis in range(2, table.ndim):
        fine = table.swapaxes(0, axis)
        coarse = fine[::2].copy(order="K")
        coarse[: len(fine) // 2] += fine[1::2]
        table = coarse.swapaxes(0, axis)
    return table


def _finest_cells(problem: Problem, axes: Floats) -> Cells:
    box = padded(problem.data.extent(axes, problem.team))
    wanted = min(int(problem.team.sum(len(problem.data))) / tuning.SCAN_SAMPLES, MOST_CELLS)
    # Or a cube's other sides would take one cell or two by rounding.
    size = np.ptp(box, axis=0).max() * (1 + TIE)
    while Cells.over(box, size).count < wanted:
        size /= SIZE_STEP
    return Cells.over(box, size)


def _fold_sums(
    problem: Problem, slabs: Iterable[Data], axes: Floats, cells: Cells, balance: Floats
) -> Floats:
    """(folds, 1 + c, cells): the weights and the weighted residuals, balanced."""
    table = np.zeros((FOLDS, 1 + problem.components, cells.count))

    def add(data: Data, fold: int) -> None:
        part = data.fold_spans()[fold]
        keys = cells.keys(axes @ data.points[:, part])
        weights = np.ones(len(keys)) if data.weights is None else data.weights[part]
        columns = weights, *(weights * (balance @ data.values[:, part]))
        for total, column in zip(table[fold], columns, strict=True):
            total += np.bincount(keys, column, cells.count)

    for data in slabs:
        problem.team.run(functools.partial(add, data), range(FOLDS))
        del data  # before the next one is made
    return table


def _slabs(
    problem: Problem, layers: Sequence[BoxLayer], errors: Errors, known: Floats | None
) -> Iterator[Data]:
    """The samples with their residuals for values."""
    if known is not None:
        yield replace(problem.data, values=known)
        return
    is_loud = errors.residual_variance > (LOUD * problem.conditions.scale) ** 2
    dtype = np.float32 if is_loud else np.float64
    data, team, count = problem.data, problem.team, len(spans(len(problem.data), MOST_RESIDUALS))
    if count == 1:
        yield replace(data, values=residuals(data, layers, team, dtype=dtype))
        return
    for index in range(count):
        slab = data.select(data.slab(index, count))
        with team.stage(index / count, (index + 1) / count):
            residuals(slab, layers, team, slab.values, dtype)
        yield slab
        del slab  # before the next one is made


def _stands_out_alone(cells: CellScores, blocks: Ints, errors: Errors) -> Bools:
    ambient = (np.bincount(blocks, cells.apart) / np.bincount(blocks, cells.mass))[blocks]
    towers = cells.together > tuning.TOWERING_NOISE * cells.mass * ambient
    matters = errors.is_worth_pursuing(cells.excess, cells.mass)
    return towers & matters & (cells.scores > tuning.TOWERING_SCORE)


def _stands_out_together(cells: CellScores, blocks: Ints, components: int, errors: Errors) -> Bools:
    def total(values: Floats | None) -> Floats:
        return np.bincount(blocks, values)

    # A score has a variance of 2 / c for equal components, and they are seldom equal.
    chance = np.sqrt(min(2, 3 / components) * total(None))
    scores_high = total(cells.scores - 1) > tuning.BLOCK_SCORES * chance
    # Or the quiet cells of a block would lend their scores to the noise of its loud ones.
    noise = np.sqrt(total((cells.apart / cells.mass) ** 2))
    significant = total(cells.excess) > tuning.BLOCK_EXCESS * noise
    matters = errors.is_worth_pursuing(total(cells.excess), total(cells.mass))
    return (scores_high & significant & matters)[blocks]


def _blocks(index: Ints, side: int) -> Ints:
    """Numbers the blocks of so many cells along each axis that hold these cells."""
    shape = index.max(axis=1) // side + 1
    return compact(keys_of(index // side, shape), int(shape.prod()))[1]
