"""Sums of monomials over samples, and values of polynomials, without forming all the terms.

With a step q, every monomial is a *low* one (each exponent under q) times a *high* one (in the
variables x^q). There are about √N of each, and one matrix product gives the sums of all N pairs.
"""

import functools
from math import comb

import numpy as np

from .arrays import Floats, Ints
from .polynomials import Polynomials


class Moments:
    """The sums that a least-squares fit of `basis` needs. Get one from `of`."""

    def __init__(self, basis: Polynomials) -> None:
        d, top = basis.dimension, 2 * basis.degree
        self.basis = basis
        self._step = min(range(2, top + 2), key=lambda q: q**d + comb(top // q + d, d))
        self._high = Polynomials.of(d, top // self._step)
        # The high terms that the basis itself needs come first.
        self._short = Polynomials.of(d, basis.degree // self._step)
        high, low = np.divmod(basis.doubled.exponents, self._step)
        self._low_of = np.ravel_multi_index(tuple(low.T), (self._step,) * d)
        self._high_of = self._high.index(high)

    @staticmethod
    @functools.cache
    def of(basis: Polynomials) -> "Moments":
        return Moments(basis)

    def sums(self, x: Floats, values: Floats, weights: Floats) -> Floats:
        """(blocks, entries) from x (d, blocks, n), values (c, blocks, n), weights (blocks, n).

        These add up over blocks, and `split` takes them apart.
        """
        high, short = self._high.size, self._short.size
        low, stepped = self._low(x, weights)
        right = np.empty((high + len(values) * short, *weights.shape))
        self._high.values(stepped, out=right[:high])
        np.multiply(
            values[:, None], right[:short], out=right[high:].reshape(-1, *right[:short].shape)
        )
        table = low.transpose(1, 0, 2) @ right.transpose(1, 2, 0)
        return np.take(table.reshape(len(table), -1), self._entries(len(values)), axis=1)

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
        terms = np.empty((self._step ** len(x), *x.shape[1:]))
        terms[0], run = weights, 1
        for coordinate in x[::-1]:
            for start in range(0, (self._step - 1) * run, run):
                np.multiply(terms[start : start + run], coordinate, out=terms[start + run :][:run])
            run *= self._step
        stepped = x * x
        for _ in range(self._step - 2):
            stepped *= x
        return terms, stepped

    @functools.cache  # noqa: B019  (instances live for good anyway)
    def _entries(self, components: int) -> Ints:
        high, short, size = self._high.size, self._short.size, self.basis.size
        moments = self._low_of * (high + components * short) + self._high_of
        return np.append(moments, moments[:size, None] + high + short * np.arange(components))
