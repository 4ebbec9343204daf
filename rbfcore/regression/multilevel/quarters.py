"""The sums over the first level's box, cut in four along each axis.

The second level halves the first patch. Unless it also turns, its cells are made of these quarters,
and one visit to the samples serves both levels.
"""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.moments import Moments
from ...numerics.polynomials import Polynomials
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
        self._tally = tally(samples, np.arange(shape.prod()), ReferencePatch.of(lattice), True)
        self._basis = Polynomials.of(root.dimension, degree)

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
        # With an axis of the arrays for each of the lattice's.
        sums, squares, seen = (
            np.moveaxis(a.reshape(*own.shape, *a.shape[1:]), order, range(dimension))
            for a in self._tally
        )
        whole = tuple(np.flatnonzero(~lattice.split).tolist())
        sums, squares = _joined(sums, order, whole, self._basis), squares.sum(whole, keepdims=True)
        found = sums, squares, _seen(seen, order, lattice)
        return Tally(*(a.reshape(-1, *a.shape[dimension:])[cells] for a in found))


def _joined(sums: Floats, order: Ints, whole: tuple[int, ...], basis: Polynomials) -> Floats:
    """For monomials in the new `order` of the axes, and over the `whole` of some axes."""

    def join(part: Floats, terms: Polynomials) -> Floats:
        for axis in whole:
            joiner = Joiner.of(terms, tuple(order[axis] == own for own in range(len(order))))
            row = np.moveaxis(part, axis, -2)[..., ::-1, :]  # the highest cell first
            halves = joiner.single(row.reshape(-1, 2, terms.size))
            joined = joiner.single(halves.reshape(-1, 2, terms.size))
            part = np.expand_dims(joined.reshape(*row.shape[:-2], -1), axis)
        return np.take(part, terms.index(terms.exponents[:, np.argsort(order)]), axis=-1)

    moments, right = Moments.of(basis).split(sums)
    moments, right = join(moments, basis.doubled), join(right.swapaxes(-1, -2), basis)
    flat = right.swapaxes(-1, -2).reshape(*moments.shape[:-1], -1)
    return np.concatenate([moments, flat], axis=-1)


def _seen(seen: Bools, order: Ints, lattice: Lattice) -> Bools:
    """Along an axis that is not split, a node stands for two of the quarters'."""
    dimension, nodes = len(order), ReferencePatch.of(lattice).node_shape
    seen = seen.reshape(*seen.shape[:-1], *nodes // (2 - lattice.split))
    in_space = seen.transpose(np.column_stack([range(dimension), dimension + order]).ravel())
    grouped = in_space.reshape(np.column_stack([lattice.shape, nodes, 2 - lattice.split]).ravel())
    merged = grouped.max(axis=tuple(range(2, 3 * dimension, 3)))
    by_cell = np.moveaxis(merged, range(0, 2 * dimension, 2), range(dimension))
    return by_cell.reshape(*lattice.shape, -1)
