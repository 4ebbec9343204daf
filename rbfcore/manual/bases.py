"""A patch's Gaussians, as they are or projected on polynomials, in units of the patch's radius.

Wide Gaussians are so alike that thousands of them span little more than a few hundred
polynomials. The ridge problem is the same in either form, and far cheaper in the second.
"""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats, Ints
from ..engine import taylor
from ..engine.blocks import cut_into_blocks
from ..engine.folds import FOLDS
from ..engine.moments import Moments
from ..engine.polynomials import Polynomials
from ..team import spans

MOST_DEGREE = 16  # beyond it, monomials lose too many digits
TRUNCATION = 2e-3  # what the projection may cut from the finest mode that the ridge lets pass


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


@dataclass(frozen=True)
class Gaussians:
    """exp(-(sharpness |x - site|)²) for each of the sites (d, size)."""

    sites: Floats
    sharpness: float

    def expansion(self, x: Floats, order: int) -> Floats:
        squared = taylor.squared_norm(x[:, None] - self.sites[:, :, None], order)
        squared *= -(self.sharpness**2)
        # Denormal numbers would slow BLAS down a hundredfold.
        value = np.exp(np.maximum(squared[0], -150))
        return taylor.compose([value] * 3, squared, len(x))

    def pieces(self, count: int, order: int) -> list[slice]:
        entries = self.sites.size * taylor.length(order, len(self.sites))
        return spans(count, max(2**21 // entries, 64))

    def evaluate(self, x: Floats, coefficients: Floats, order: int) -> Floats:
        """(expansion, columns, n) from coefficients (columns, size)."""
        parts = self.pieces(x.shape[1], order)
        return np.concatenate(
            [coefficients @ self.expansion(x[:, p], order) for p in parts], axis=2
        )

    def projection(self, basis: Polynomials) -> Floats:
        """Z, with Z Zᵀ = C Cᵀ for the Gaussians' polynomial coefficients C.

        So a ridge on w in Z @ w is the same as one on the Gaussians' weights.
        """
        series = _chebyshev_series(self.sites, self.sharpness, basis.degree)
        coefficients = np.ones((basis.size, self.sites.shape[1]))
        to_monomials = np.ones((basis.size, basis.size))
        table = _chebyshev_to_monomials(basis.degree)
        for along, powers in zip(series, basis.exponents.T, strict=True):
            coefficients *= along[powers]
            to_monomials *= table[np.ix_(powers, powers)]
        if coefficients.shape[1] > basis.size:
            covariance = coefficients @ coefficients.T
            covariance[np.diag_indices(basis.size)] *= 1 + 2e-14 * basis.degree
            coefficients = np.linalg.cholesky(covariance)
        return to_monomials @ coefficients


@dataclass(frozen=True)
class Projected:
    """The polynomials that stand in for wide Gaussians."""

    basis: Polynomials

    def expansion(self, x: Floats, order: int) -> Floats:
        return self.basis.expansion(x, order)

    def evaluate(self, x: Floats, coefficients: Floats, order: int) -> Floats:
        stacked = self.basis.differentiate(coefficients.T, order)
        flat = stacked.swapaxes(0, 1).reshape(self.basis.size, -1)
        moments = Moments.of(self.basis)
        parts = [moments.evaluate(x[:, part], flat) for part in spans(x.shape[1], 4096)]
        return np.hstack(parts).reshape(len(stacked), len(coefficients), -1)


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
            rows, real = blocks.rows()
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


def modes_along_a_diameter(sharpness: float, max_condition: float) -> tuple[float, int | None]:
    """How many modes pass the ridge in 1D, and the degree that holds them, if there is one."""
    x = np.cos(np.pi * (np.arange(96) + 0.5) / 96)
    gaussians = Gaussians(np.linspace(-1, 1, 96)[None], sharpness).expansion(x[None], 0)[0]
    _, strengths, modes = np.linalg.svd(gaussians)
    passed = strengths**2 / (strengths**2 + strengths[0] ** 2 / max_condition)
    series = np.abs(chebyshev.chebfit(x, modes.T, 60)) * np.sqrt(len(x) / 2)
    cut = (series * passed).max(axis=1)
    tails = np.maximum.accumulate(cut[::-1])[::-1][1:]
    # The Gaussians themselves must also come out right, however strong the ridge.
    plain = np.abs(chebyshev.chebfit(x, gaussians.T, 60)).max(axis=1)[1:]
    enough = np.flatnonzero(((tails < TRUNCATION) & (plain < 1e-5))[: MOST_DEGREE + 1])
    return float(passed.sum()), max(int(enough[0]), 2) if len(enough) else None


def worth_projecting(degree: int, dimension: int, gaussians: float) -> bool:
    return comb(degree + dimension, dimension) < 4 * gaussians


def _chebyshev_series(sites: Floats, sharpness: float, degree: int) -> Floats:
    """(d, degree + 1, size): of the Gaussians' factors along each axis."""
    count = degree + 8
    angles = np.pi * (np.arange(count) + 0.5) / count
    transform = np.cos(np.arange(degree + 1)[:, None] * angles) * 2 / count
    transform[0] /= 2
    return transform @ np.exp(-((sharpness * (np.cos(angles)[:, None] - sites[:, None])) ** 2))


def _chebyshev_to_monomials(degree: int) -> Floats:
    table = np.eye(degree + 1)
    for n in range(2, degree + 1):
        table[:, n] = 2 * np.roll(table[:, n - 1], 1) - table[:, n - 2]
    return table
