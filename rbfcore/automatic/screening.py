"""Looks in the residuals for flow that the levels missed.

Refinement follows what coarser levels have seen, and they can be blind to a small vortex or to
fine waves. Plain averages over cubic cells of every size are not.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Bools, Floats, Ints
from ..engine.blocks import compact
from ..engine.data import Data
from ..engine.folds import FOLDS
from ..engine.frame import TIE, padded
from ..engine.residuals import residuals_of
from ..team import Team
from .gauge import Quality
from .layer import BoxLayer

CELL_SAMPLES = 12
MOST_CELLS = 40_000
# The score |Σ s|² / Σ |s|² of the folds' sums s is 1 on average for noise, and at most FOLDS.
LONE_SCORE = 0.69  # of the most
BLOCK_DEVIATIONS = 6.0
BLOCK_SIDE = {1: 32, 2: 8, 3: 4}


def find_leftovers(
    data: Data, layers: Sequence[BoxLayer], quality: Quality, team: Team
) -> list[tuple[float, Floats]]:
    """By falling cell size, the centres (d, m) of cells whose mean residual is worth a fit."""
    dimension, axes = len(data.points), layers[0].lattice.axes  # which turn with the cloud
    box = padded(data.extent(axes, team))
    sides = box[1] - box[0]
    cells = min(team.sum(len(data)) / CELL_SAMPLES, MOST_CELLS)
    size = sides.max() * (1 + TIE)  # or a cube's other sides would take one cell or two by rounding
    while np.ceil(sides / size).prod() < cells:
        size /= 1.1
    shape = np.ceil(sides / size).astype(np.int64)
    table = team.sum(_cell_sums(data, layers, box[0], size, shape, team))
    table[:, 1:] = quality.balance @ table[:, 1:]
    shares = table[:, 0].sum(axis=0) / table[:, 0].sum()
    folds = 1 / (shares @ shares)
    index = np.indices(shape).reshape(dimension, -1)
    found = []
    while len(table) > 2**dimension:
        occupied = table[:, 0].any(axis=1)
        index, table = index[:, occupied], table[occupied]
        flagged = _stand_out(index, table, quality, folds)
        if flagged.any():
            found.append((size, axes.T @ (box[0, :, None] + size * (index[:, flagged] + 0.5))))
        index, slots = _coarser(index, 2)
        merge = csr_matrix((np.ones(len(slots)), (slots, np.arange(len(slots)))))
        table, size = (
            (merge @ table.reshape(len(slots), -1)).reshape(-1, *table.shape[1:]),
            2 * size,
        )
    return found[::-1]


def _cell_sums(
    data: Data, layers: Sequence[BoxLayer], low: Floats, size: float, shape: Ints, team: Team
) -> Floats:
    """(cells, 1 + c, folds): the weights and the weighted residuals."""
    table = np.zeros((FOLDS, 1 + len(data.values), shape.prod()))
    axes = layers[0].lattice.axes

    def add_up(work: tuple[int, slice]) -> tuple[int, list[Floats]]:
        fold, part = work
        cells = ((axes @ data.points[:, part] - low[:, None]) / size).astype(np.int64)
        keys = np.ravel_multi_index(tuple(cells), shape, mode="clip")
        weights = np.ones(len(keys)) if data.weights is None else data.weights[part]
        return fold, [
            np.bincount(keys, w, shape.prod())
            for w in (weights, *(weights * residuals_of(data, layers, part)))
        ]

    for fold, sums in team.map(add_up, data.fold_chunks()):
        table[fold] += sums
    return table.T


def _stand_out(index: Ints, table: Floats, quality: Quality, folds: float) -> Bools:
    weights, sums = table[:, 0].sum(axis=1), table[:, 1:]
    total, apart = (sums.sum(axis=2) ** 2).sum(axis=1), np.einsum("nck,nck->n", sums, sums)
    scores = total / (apart + 1e-300)
    excess = (total - apart) / weights
    blocks = _coarser(index, BLOCK_SIDE[len(index)])[1]
    # A few samples cannot score high, but they can tower over the noise around them.
    ambient = np.bincount(blocks, apart) / np.bincount(blocks, weights)
    present = np.count_nonzero(table[:, 0], axis=1)
    towering = (scores > np.maximum(3, 0.45 * present)) & (total > 20 * weights * ambient[blocks])
    lone = (scores > LONE_SCORE * folds) & quality.worth_pursuing(excess / 2, weights)
    lone |= towering & quality.worth_pursuing(excess / 8, weights)
    # Weaker signs count where many neighbours show them.
    chance = np.sqrt(min(2, 3 / sums.shape[1]) * np.bincount(blocks))
    shared = np.bincount(blocks, scores - 1) > BLOCK_DEVIATIONS * chance
    # Or the quiet cells of a block would lend their scores to the noise of its loud ones.
    shared &= np.bincount(blocks, excess) > 3 * np.sqrt(np.bincount(blocks, (apart / weights) ** 2))
    shared &= quality.worth_pursuing(np.bincount(blocks, excess) / 8, np.bincount(blocks, weights))
    return lone | (shared[blocks] & (scores > 2.5))


def _coarser(index: Ints, factor: int) -> tuple[Ints, Ints]:
    """The cells that are `factor` times as wide, and which of them holds each of these."""
    shape = index.max(axis=1) // factor + 1
    keys, slots = compact(np.ravel_multi_index(tuple(index // factor), shape), int(shape.prod()))
    return np.array(np.unravel_index(keys, shape)), slots
