"""The sums (5) over cells, and those of residuals over each of their folds."""

from typing import NamedTuple

import numpy as np

from ...cloud.folds import FOLDS
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.moments import Moments
from ...parallel.team import even_spans, spans
from .reference import ReferencePatch
from .sorted_samples import Padded, SortedSamples

# In an average cell. With more, the residuals' sums follow more quickly from each fold's moments
# than from the samples.
CROWDED = 600


class Tally(NamedTuple):
    """Over all ranks. Arrays have the cell as their first axis."""

    sums: Floats  # as `Moments` makes them, for each fold or for all together
    squares: Floats  # Σ w |y|²
    seen: Bools  # (nodes,): which are the nearest to some sample


def tally(samples: SortedSamples, cells: Ints, reference: ReferencePatch, by_fold: bool) -> Tally:
    moments = Moments.of(reference.basis)

    def work(block: Padded) -> list[Floats]:
        squares = np.einsum("cn,cn->n", block.values, block.values) * block.weights
        sums = np.empty((len(block.cells), moments.entries(samples.components)))
        for out, *batch in block.bundle.each(sums, block.inside, block.values, block.weights):
            out[:] = moments.sums(*batch)
        return [sums, np.add.reduceat(squares, block.bundle.firsts), _near_nodes(block, reference)]

    shapes = (moments.entries(samples.components),), (), reference.cell_nodes.shape[1:]
    sums, *others = samples.add_up(cells, by_fold, work, *shapes)
    squares, near = (s.sum(axis=1) if by_fold else s for s in others)
    return Tally(sums, squares, near > 0)


class CellSums:
    """A `Tally`, which is made unless it is `known`, and the sums of residuals."""

    def __init__(
        self,
        samples: SortedSamples,
        cells: Ints,
        reference: ReferencePatch,
        known: Tally | None = None,
    ) -> None:
        self._samples, self._cells, self._basis = samples, cells, reference.basis
        self._moments = Moments.of(reference.basis)
        is_crowded = bool(samples.counts_in(cells).mean() > CROWDED)
        sums, self.squares, self.seen = known or tally(samples, cells, reference, is_crowded)
        self._by_fold: Floats | None = sums if sums.ndim == 3 else None
        self.totals: Floats = sums.sum(axis=1) if sums.ndim == 3 else sums

    def residual_sums(self, which: Ints, fits: Floats) -> tuple[Floats, Floats]:
        """Σ w (y - fit) φ (size, folds × c) and Σ w (folds,), for these cells' fits (c, size)."""
        if self._by_fold is None:
            return self._from_samples(which, fits)
        by_fold, result = self._by_fold, np.empty((len(which), fits.shape[2], FOLDS, fits.shape[1]))

        def work(part: slice) -> None:
            for few in spans(part.stop, 2, part.start):  # to stay in the cache
                sums = self._moments.residual_sums(by_fold[which[few]], fits[few].swapaxes(1, 2))
                result[few] = sums.swapaxes(1, 2)

        self._samples.team.run(work, even_spans(len(which), 32))
        return result.reshape(*result.shape[:2], -1), by_fold[which, :, 0]

    def _from_samples(self, which: Ints, fits: Floats) -> tuple[Floats, Floats]:
        def work(block: Padded) -> list[Floats]:
            sums, bundle = fits[block.cells], block.bundle
            for out, inside, values, weights in bundle.each(
                sums, block.inside, block.values, block.weights
            ):
                terms = self._basis.values(inside).swapaxes(0, 1)
                residuals = values.swapaxes(0, 1) - out @ terms
                residuals *= weights[:, None]
                np.matmul(residuals, terms.swapaxes(1, 2), out=out)
            return [sums, np.add.reduceat(block.weights, bundle.firsts)]

        sums, weights = self._samples.add_up(self._cells[which], True, work, fits.shape[1:], ())
        sums = sums.reshape(len(which), -1, fits.shape[2])
        turned = sums.reshape(len(which), fits.shape[2], -1)

        def turn(part: slice) -> None:
            """In place, as they are the largest array of a level."""
            for few in spans(part.stop, 16, part.start):
                turned[few] = sums[few].swapaxes(1, 2).copy()

        self._samples.team.run(turn, even_spans(len(which), 256, 64))
        return turned, weights


def seen_nodes(samples: SortedSamples, cells: Ints, reference: ReferencePatch) -> Bools:
    """`CellSums.seen` alone."""
    shape = reference.cell_nodes.shape[1:]
    return samples.add_up(cells, False, lambda block: [_near_nodes(block, reference)], shape)[0] > 0


def _near_nodes(block: Padded, reference: ReferencePatch) -> Floats:
    count, nodes = len(block.cells), reference.cell_nodes.shape[1]
    nearest, seen = reference.nearest_node(block.inside), np.zeros((count, nodes))
    for offset, own in block.bundle.each(nodes * np.arange(count)[:, None], nearest):
        seen.ravel()[own + offset] = 1
    return seen
