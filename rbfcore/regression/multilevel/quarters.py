"""The sums over the first level's box, cut in four along each axis.

The second level halves the first patch. Unless it also turns, its cells are made of these quarters,
and one visit to the samples serves both levels.
"""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.moments import Moments
from . import tuning
from .cell_sums import CROWDED, Tally, tally
from .joining import Joiner
from .lattice import Lattice
from .problem import Problem
from .reference import ReferencePatch
from .sorted_samples import SortedSamples

SAME = 1e-12  # lattices that differ by less are aligned


class Quarters:
    def __init__(self, problem: Problem, root: Lattice) -> None:
        shape, degree = 4 * root.shape, tuning.DEGREE[root.dimension]
        self._lattice = lattice = Lattice(root.axes, root.low, root.spacing / 4, shape, degree)
        samples = SortedSamples(problem.data, lattice, problem.team)
        self._tally = tally(
            samples, np.arange(lattice.shape.prod()), ReferencePatch.of(lattice), True
        )

    @staticmethod
    def if_crowded(problem: Problem, root: Lattice) -> "Quarters | None":
        return Quarters(problem, root) if problem.mass > CROWDED * 4**root.dimension else None

    def tally(self, lattice: Lattice, cells: Ints) -> Tally | None:
        """By fold, for cells of another lattice, or None if they are not made of quarters."""
        own, dimension = self._lattice, lattice.dimension
        order = (lattice.axes @ own.axes.T).argmax(axis=1)
        if (
            lattice.degree != own.degree
            or not np.isin(lattice.shape, (1, 4)).all()
            or np.abs(lattice.axes - own.axes[order]).max() > SAME
            or np.abs(lattice.box - own.box[:, order]).max() > SAME
        ):
            return None
        sums, squares, seen = (
            np.moveaxis(a.reshape(*own.shape, *a.shape[1:]), order, range(dimension))
            for a in self._tally
        )
        whole = tuple(np.flatnonzero(~lattice.split).tolist())
        found = Tally(
            self._joined(sums, order, whole),
            squares.sum(axis=whole, keepdims=True),
            self._seen(seen, order, lattice),
        )
        return Tally(*(a.reshape(-1, *a.shape[dimension:])[cells] for a in found))

    def _joined(self, sums: Floats, order: Ints, whole: tuple[int, ...]) -> Floats:
        """In the new order of the axes, and over the `whole` of some."""
        basis = ReferencePatch.of(self._lattice).basis
        moments, right = Moments.of(basis).split(sums)
        moments, right = (
            np.take(part, terms.index(terms.exponents[:, np.argsort(order)]), axis=-1)
            for part, terms in ((moments, basis.doubled), (right.swapaxes(-1, -2), basis))
        )
        for axis in 2 * whole:
            pair = ReferencePatch.of(
                replace(self._lattice, shape=np.where(np.arange(len(order)) == axis, 4, 1))
            )
            moments, right = (
                _halve(moments, axis, pair.moment_joiner),
                _halve(right, axis, pair.joiner),
            )
        return np.concatenate(
            [moments, right.swapaxes(-1, -2).reshape(*moments.shape[:-1], -1)], axis=-1
        )

    def _seen(self, seen: Bools, order: Ints, lattice: Lattice) -> Bools:
        """A node of an axis that is not split stands for two of the quarters'."""
        dimension, nodes = len(order), ReferencePatch.of(self._lattice).node_shape
        seen = seen.reshape(*self._lattice.shape, *nodes)
        seen = seen.transpose(np.column_stack([range(dimension), dimension + order]).ravel())
        shape = np.column_stack(
            [lattice.shape, ReferencePatch.of(lattice).node_shape, 2 - lattice.split]
        )
        seen = np.max(seen.reshape(shape.ravel()), axis=tuple(range(2, 3 * dimension, 3)))
        return seen.transpose(np.arange(2 * dimension).reshape(-1, 2).T.ravel()).reshape(
            *lattice.shape, -1
        )


def _halve(sums: Floats, axis: int, joiner: Joiner) -> Floats:
    """Joins the cells in pairs along an axis. The terms are the last axis."""
    pairs = np.stack([sums.take(range(k, sums.shape[axis], 2), axis) for k in (1, 0)], axis=-2)
    return joiner.single(pairs.reshape(-1, *pairs.shape[-2:])).reshape(*pairs.shape[:-2], -1)
