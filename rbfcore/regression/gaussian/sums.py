"""A patch's normal equations, in either form of its basis."""

from dataclasses import dataclass

import numpy as np

from ...cloud.folds import FOLDS
from ...numerics.arrays import Floats, Ints
from ...numerics.moments import Moments
from ...numerics.polynomials import Polynomials
from ...numerics.runs import cut_into_blocks
from .bases import Gaussians


@dataclass(frozen=True)
class Members:
    """A patch's samples, sorted by fold."""

    offsets: Floats  # (d, n)
    values: Floats  # (c, n)
    weights: Floats
    folds: Ints

    def fold_runs(self) -> tuple[Ints, Ints]:
        counts = np.bincount(self.folds, minlength=FOLDS)
        return np.cumsum(counts) - counts, counts


class GaussianSums:
    """The normal equations of Gaussians over a patch's samples."""

    def __init__(self, gaussians: Gaussians, members: Members) -> None:
        self._gaussians, self._members = gaussians, members
        self.gram, self.right = self._total(0)

    def slope_grams(self) -> Floats:
        dimension, size = self._gaussians.sites.shape
        return self._total(1)[0].reshape(dimension, size, dimension, size).swapaxes(1, 2)

    def residual_sums(self, coefficients: Floats) -> Floats:
        """(folds, size, c)."""
        members, sums = self._members, np.zeros((FOLDS, *coefficients.shape))
        for fold, (start, count) in enumerate(zip(*members.fold_runs(), strict=True)):
            for piece in self._gaussians.pieces(count, 0):
                part = slice(start + piece.start, start + piece.stop)
                terms = self._gaussians.expansion(members.offsets[:, part], 0)[0]
                residuals = members.values[:, part] - coefficients.T @ terms
                sums[fold] += terms @ (residuals * members.weights[part]).T
        return sums

    def _total(self, order: int) -> tuple[Floats, Floats]:
        members = self._members
        size = self._gaussians.sites[: None if order else 1].size
        gram, right = np.zeros((size, size)), np.zeros((size, len(members.values)))
        for part in self._gaussians.pieces(len(members.folds), order):
            root = np.sqrt(members.weights[part])
            terms = self._gaussians.expansion(members.offsets[:, part], order)[order:] * root
            terms = terms.reshape(size, -1)
            gram += terms @ terms.T
            right += terms @ (members.values[:, part] * root).T
        return gram, right


class PolynomialSums:
    """The same for polynomials, from the moments of each fold."""

    def __init__(self, basis: Polynomials, members: Members) -> None:
        self._basis, self._moments = basis, Moments.of(basis)
        self._by_fold = np.zeros((FOLDS, self._moments.entries(len(members.values))))
        for blocks in cut_into_blocks(*members.fold_runs()):
            rows, real = blocks.rows(), blocks.real()
            offsets, values = (np.take(a, rows, axis=1) for a in (members.offsets, members.values))
            sums = self._moments.sums(offsets, values, members.weights[rows] * real)
            for fold, part in zip(blocks.runs, sums, strict=True):
                self._by_fold[fold] += part
        self._total, self.right = self._moments.split(self._by_fold.sum(axis=0))

    @property
    def gram(self) -> Floats:
        return self._basis.gram(self._total)

    def slope_grams(self) -> Floats:
        return self._basis.slope_grams(self._total)

    def residual_sums(self, coefficients: Floats) -> Floats:
        return self._moments.residual_sums(self._by_fold, coefficients)
