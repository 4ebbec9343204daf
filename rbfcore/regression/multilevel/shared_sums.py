"""The sums over the first level's box, cut in four or eight along each axis.

The next levels halve the first patch. Unless they also turn, their cells are made of these parts,
and one visit to the samples serves them all.
"""

import numpy as np

from ...cloud.folds import FOLDS
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.cells import keys_of
from ...numerics.moments import Moments
from ...numerics.polynomials import Polynomials
from ...parallel.team import even_spans
from . import tuning
from .cell_sums import CROWDED, Tally, tally
from .joining import Joiner
from .lattice import Lattice
from .problem import Problem
from .reference import ReferencePatch
from .sorted_samples import SortedSamples

SAME = 1e-12  # lattices that differ by less are aligned
# Parts along an axis, and the samples in an average one that repay the cost of joining them.
CUTS = (8, 2 * CROWDED), (4, CROWDED)


class SharedSums:
    def __init__(self, problem: Problem, root: Lattice, side: int) -> None:
        shape, degree, self._team = side * root.shape, tuning.DEGREE[root.dimension], problem.team
        self._lattice = lattice = Lattice(root.axes, root.low, root.spacing / side, shape, degree)
        samples, cells = SortedSamples(problem.data, lattice, problem.team), np.arange(shape.prod())
        sums, self._squares, self._seen = tally(samples, cells, ReferencePatch.of(lattice), True)
        self._counts, basis = samples.counts_in(cells), Polynomials.of(root.dimension, degree)
        self._bases = basis.doubled, basis
        # By the shape of the cells: the moments and the right-hand sides, as (cells, terms, n).
        self._sums = {tuple(shape): [self._folds_last(a) for a in Moments.of(basis).split(sums)]}

    @staticmethod
    def if_crowded(problem: Problem, root: Lattice) -> "SharedSums | None":
        sides = [side for side, fewest in CUTS if problem.mass > fewest * side**root.dimension]
        return SharedSums(problem, root, sides[0]) if sides else None

    def counts(self, lattice: Lattice) -> Floats | None:
        """The samples in each cell of another lattice, or None if those are not made of parts."""
        order = self._order_of(lattice)
        return None if order is None else self._added(self._counts, order, lattice)

    def tally(self, lattice: Lattice, cells: Ints) -> Tally | None:
        """By fold, or None likewise, and for another degree."""
        order = self._order_of(lattice)
        if order is None or lattice.degree != self._lattice.degree:
            return None
        back = np.argsort(order)
        keys, shape = keys_of(lattice.index(cells)[back], lattice.shape[back]), (-1, FOLDS)
        sums = [
            part[keys[:, None], basis.index(basis.exponents[:, back])].reshape(len(keys), *shape)
            for part, basis in zip(self._joined(lattice.shape[back]), self._bases, strict=True)
        ]
        return Tally(
            np.concatenate(sums, axis=1).swapaxes(1, 2).copy(),
            self._added(self._squares, order, lattice)[cells],
            self._seen_in(order, lattice)[cells],
        )

    def _order_of(self, lattice: Lattice) -> Ints | None:
        """Which of our axes each of the lattice's is."""
        own = self._lattice
        order = (lattice.axes @ own.axes.T).argmax(axis=1)
        is_aligned = (
            not (own.shape % lattice.shape).any()
            and np.abs(lattice.axes - own.axes[order]).max() <= SAME
            and np.abs(lattice.box - own.box[:, order]).max() <= SAME
        )
        return order if is_aligned else None

    def _folds_last(self, sums: Floats) -> Floats:
        result = np.empty((len(sums), *sums.shape[2:], FOLDS))

        def copy(part: slice) -> None:
            result[part] = np.moveaxis(sums[part], 1, -1)

        self._team.run(copy, even_spans(len(sums), 64, 16))
        return result.reshape(*result.shape[:2], -1)

    def _joined(self, wanted: Ints) -> list[Floats]:
        shape = np.array(min((key for key in self._sums if (key >= wanted).all()), key=sum))
        sums = self._sums[tuple(shape)]
        while (split := shape > wanted).any():
            pairs = zip(sums, self._bases, strict=True)
            sums = [self._halved(part, basis, shape, split) for part, basis in pairs]
            shape = shape // (1 + split)
            if split.all():  # on the way to the first level, and of use to the second
                self._sums[tuple(shape)] = sums
        return sums

    def _halved(self, sums: Floats, basis: Polynomials, shape: Ints, split: Bools) -> Floats:
        """Over cells of twice the width along the `split` axes."""
        joiner, steps = Joiner.of(basis, tuple(split.tolist())), 1 + split
        lows, offsets = (np.argwhere(np.ones(n)).T for n in (shape // steps, steps))
        cells = keys_of(lows * steps[:, None], shape)[:, None] + keys_of(offsets, shape)[::-1]
        parts = [cells[part] for part in even_spans(len(cells), 32, 4)]
        return np.concatenate(self._team.run(lambda some: joiner.columns(sums, some), parts))

    def _added(self, amounts: Floats, order: Ints, lattice: Lattice) -> Floats:
        """From our cells to the lattice's."""
        own = self._lattice
        index = own.index(np.arange(len(amounts)))[order] // (own.shape // lattice.shape)[:, None]
        return np.bincount(keys_of(index, lattice.shape), amounts)

    def _seen_in(self, order: Ints, lattice: Lattice) -> Bools:
        """Each of the lattice's nodes stands for several of ours."""
        own, dimension = self._lattice, len(order)
        fine, nodes = (ReferencePatch.of(one).node_shape for one in (own, lattice))
        seen = self._seen.reshape(*own.shape, *fine)
        in_space = seen.transpose(np.column_stack([order, dimension + order]).ravel())
        several = own.shape * fine // (lattice.shape * nodes)
        grouped = in_space.reshape(np.column_stack([lattice.shape, nodes, several]).ravel())
        merged = grouped.max(axis=tuple(range(2, 3 * dimension, 3)))
        by_cell = np.moveaxis(merged, range(0, 2 * dimension, 2), range(dimension))
        return by_cell.reshape(lattice.shape.prod(), -1)
