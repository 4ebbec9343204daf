"""Sums of monomials over samples, and values of polynomials, without forming all the terms.

With a step q, every monomial is a *low* one (each exponent under q) times a *high* one (in the
variables x^q). There are about √N of each, and matrix products give the sums of all N pairs. Most
high terms are near the top degree already, and are paired with the few lowest terms only.
"""

import functools
import itertools
from math import comb

import numpy as np

from .arrays import Floats, Ints
from .polynomials import Polynomials

LOWEST = 2  # the degree of those few
TERM_COST = 10  # forming a term takes as long as so many products within BLAS


class Moments:
    """The sums that a least-squares fit of `basis` needs. Get one from `of`."""

    def __init__(self, basis: Polynomials) -> None:
        d, top = basis.dimension, 2 * basis.degree
        self.basis = basis
        self._step = step = min(range(2, top + 2), key=lambda q: _cost(basis, q))
        self._high = Polynomials.of(d, top // step)
        # The high terms that the basis itself needs come first.
        self._short = Polynomials.of(d, basis.degree // step)
        self._full_high, self._full_short = (_full(d, k, step) for k in (top, basis.degree))
        self._lowest = np.flatnonzero(np.indices((step,) * d).sum(axis=0) <= LOWEST)
        high, low = np.divmod(basis.doubled.exponents, step)
        self._low_of = np.ravel_multi_index(tuple(low.T), (step,) * d)
        self._high_of = self._high.index(high)

    @staticmethod
    @functools.cache
    def of(basis: Polynomials) -> "Moments":
        return Moments(basis)

    def sums(self, x: Floats, values: Floats, weights: Floats) -> Floats:
        """(blocks, entries) from x (d, blocks, n), values (c, blocks, n), weights (blocks, n).

        These add up over blocks, and `split` takes them apart.
        """
        (components, count, length), full = values.shape, self._full_short
        low, stepped = self._low(x, weights)
        # The values times the full short terms; the high terms; the values times the other ones.
        first, last = components * full, components * full + self._high.size
        right = np.empty((self._high.size + components * self._short.size, count, length))
        high = self._high.values(stepped, out=right[first:last])[: self._short.size, None]
        np.multiply(high[:full], values, out=right[:first].reshape(-1, *values.shape))
        np.multiply(high[full:], values, out=right[last:].reshape(-1, *values.shape))
        pairs = zip(
            np.split(right, [first + self._full_high]), (low, low[self._lowest]), strict=True
        )
        tables = [(a.swapaxes(0, 1) @ b.transpose(1, 2, 0)).reshape(count, -1) for a, b in pairs]
        return np.take(np.hstack(tables), self._entries(components), axis=1)

    def entries(self, components: int) -> int:
        return len(self._entries(components))

    def split(self, sums: Floats) -> tuple[Floats, Floats]:
        """The moments Σ w φ (..., doubled size) and the right-hand sides Σ w φ y (..., size, c)."""
        count = self.basis.doubled.size
        return sums[..., :count], sums[..., count:].reshape(*sums.shape[:-1], self.basis.size, -1)

    def residual_sums(self, sums: Floats, coefficients: Floats) -> Floats:
        """Σ w φ (y - fit) by fold, from sums (..., folds, entries) and a fit (..., size, c)."""
        moments, right = self.split(sums)
        size, lead = self.basis.size, sums.shape[:-2]
        # With the folds last, gathering the Gram matrices copies whole rows.
        grams = np.take(moments.swapaxes(-1, -2).copy(), self.basis.products, axis=-2)
        fitted = grams.reshape(*lead, size, -1).swapaxes(-1, -2) @ coefficients
        return right - fitted.reshape(*lead, size, sums.shape[-2], -1).swapaxes(-2, -3)

    def evaluate(self, x: Floats, coefficients: Floats) -> Floats:
        """(c, n): polynomials with coefficients (size, c) at x (d, n)."""
        size, components = coefficients.shape
        low, stepped = self._low(x, np.ones(1))
        table = np.zeros((components, self._short.size, len(low)))
        table[:, self._high_of[:size], self._low_of[:size]] = coefficients.T
        partial = (table.reshape(-1, len(low)) @ low).reshape(components, self._short.size, -1)
        return np.einsum("chn,hn->cn", partial, self._short.values(stepped))

    def _low(self, x: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The low terms times the weights, and x^q."""
        powers = np.empty((self._step, *x.shape))  # from the first
        powers[0] = x
        for lower, higher in itertools.pairwise(powers):
            np.multiply(lower, x, out=higher)
        terms = np.empty((self._step ** len(x), *x.shape[1:]))
        terms[0], run = weights, 1
        for axis in reversed(range(len(x))):
            further = terms[run : self._step * run].reshape(-1, *terms[:run].shape)
            np.multiply(powers[:-1, axis, None], terms[:run], out=further)
            run *= self._step
        return terms, powers[-1]

    @functools.cache  # noqa: B019  (instances live for good anyway)
    def _entries(self, components: int) -> Ints:
        """Where the moments and the right-hand sides stand in the tables of `sums`."""
        size, lows, first = (
            self.basis.size,
            self._step**self.basis.dimension,
            components * self._full_short,
        )
        of_values = components * self._high_of[:size, None] + np.arange(components)
        of_values[of_values >= first] += self._high.size
        row = np.append(first + self._high_of, of_values)
        low = np.append(self._low_of, np.repeat(self._low_of[:size], components))
        full = first + self._full_high
        others = (row - full) * len(self._lowest) + np.searchsorted(self._lowest, low)
        return np.where(row < full, row * lows + low, full * lows + others)


def _full(dimension: int, degree: int, step: int) -> int:
    """How many high terms need more than the lowest ones, to reach this degree."""
    return comb(max(degree - LOWEST - 1, 0) // step + dimension, dimension)


def _cost(basis: Polynomials, step: int, components: int = 4) -> int:
    """Of `sums`, for each sample."""
    d, kinds = basis.dimension, ((2 * basis.degree, 1), (basis.degree, components))
    rows = sum(times * comb(degree // step + d, d) for degree, times in kinds)
    full = sum(times * _full(d, degree, step) for degree, times in kinds)
    return TERM_COST * (step**d + rows) + step**d * full + comb(LOWEST + d, d) * (rows - full)
