"""Polynomials of bounded total degree in 1, 2 or 3 variables, as monomials on [-1, 1]^d."""

import functools
from math import comb

import numpy as np
from scipy.special import comb as binomial

from .arrays import Floats, Ints


class Polynomials:
    """Terms are sorted by degree, so those of a lower degree come first. Get one from `of`."""

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension, self.degree = dimension, degree
        self.size = comb(degree + dimension, dimension)
        # Each run of terms is an earlier run times one variable: (from, to, variable).
        self._runs: list[tuple[slice, slice, int]] = []
        self.exponents = np.zeros((self.size, dimension), dtype=np.int64)
        end = 1
        for total in range(degree):
            previous_end = end
            for axis in range(dimension):
                count = comb(total + dimension - axis - 1, total)
                source, target = slice(previous_end - count, previous_end), slice(end, end + count)
                self._runs.append((source, target, axis))
                self.exponents[target] = self.exponents[source]
                self.exponents[target, axis] += 1
                end += count
        self._table = np.zeros((degree + 1,) * dimension, dtype=np.int64)
        self._table[tuple(self.exponents.T)] = np.arange(self.size)
        # d/dx_a of term i is exponents[i, a] times term lowered[a, i].
        steps = np.eye(dimension, dtype=np.int64)[:, None]
        self.lowered = self.index(np.maximum(self.exponents - steps, 0))

    @staticmethod
    @functools.cache
    def of(dimension: int, degree: int) -> "Polynomials":
        return Polynomials(dimension, degree)

    def index(self, exponents: Ints) -> Ints:
        """Where the terms with these exponents (..., d) stand."""
        return self._table[tuple(np.moveaxis(exponents, -1, 0))]

    def values(self, x: Floats, out: Floats | None = None, times: Floats | float = 1) -> Floats:
        """(size, ...) at x (d, ...), all `times` a factor."""
        terms = np.empty((self.size, *x.shape[1:]), np.result_type(x, "f4")) if out is None else out
        terms[0] = times
        if self.degree:  # in one call, as each passes the GIL around
            np.multiply(x, times, out=terms[1 : 1 + self.dimension])
        for source, target, axis in self._runs[self.dimension :]:
            np.multiply(terms[source], x[axis], out=terms[target])
        return terms

    def expansion(self, x: Floats, order: int) -> Floats:
        """(expansion, size, ...): the terms and their derivatives at x (d, ...)."""
        return self.expand(self.values(x), order)

    def expand(self, terms: Floats, order: int) -> Floats:
        """The same, from the terms' values."""
        axes, parts = range(self.dimension), [terms]
        if order == 0:
            return parts[0][None]
        factors = self.exponents.T.reshape(self.dimension, self.size, *[1] * (terms.ndim - 1))
        parts += [parts[0][self.lowered[a]] * factors[a] for a in axes]
        if order > 1:
            parts += [parts[1 + b][self.lowered[a]] * factors[a] for a in axes for b in axes]
        return np.stack(parts)

    def derivatives(self, coefficients: Floats, order: int) -> list[Floats]:
        """Of polynomials (..., size): for each order k from 0, (..., d^k, terms that are left)."""
        parts = [coefficients[..., None, :]]
        for k in range(order):
            left = comb(max(self.degree - k - 1, 0) + self.dimension, self.dimension)
            raised, factors = (table[:, :left] for table in self._raised)
            slopes = np.take(parts[-1], raised, axis=-1, mode="clip")
            slopes *= factors * (k < self.degree)
            parts.append(slopes.reshape(*coefficients.shape[:-1], -1, left))
        return parts

    def differentiate(self, coefficients: Floats, order: int) -> Floats:
        """(expansion × c, size): the `derivatives` of polynomials (c, size), with all terms."""
        parts = (
            part.swapaxes(0, 1).reshape(-1, part.shape[-1])
            for part in self.derivatives(coefficients, order)
        )
        return np.vstack([np.pad(p, [(0, 0), (0, self.size - p.shape[1])]) for p in parts])

    @functools.cached_property
    def _raised(self) -> tuple[Ints, Floats]:
        """(d, size): the term whose derivative along an axis each term is, and the factor."""
        steps = np.eye(self.dimension, dtype=np.int64)[:, None]
        raised = self.index(np.minimum(self.exponents + steps, self.degree))
        return raised, self.exponents.T + 1.0

    def substitution(self, scale: Floats, offset: Floats) -> Floats:
        """The matrix S with values(scale * x + offset) = S @ values(x)."""
        n, k = np.ogrid[: self.degree + 1, : self.degree + 1]
        matrix = np.ones((self.size, self.size))
        for powers, a, b in zip(self.exponents.T, scale, offset, strict=True):
            matrix *= (binomial(n, k) * a**k * b ** np.maximum(n - k, 0))[powers][:, powers]
        return matrix

    @property
    def doubled(self) -> "Polynomials":
        """The terms of a product of two. Their sums over the samples are the moments."""
        return Polynomials.of(self.dimension, 2 * self.degree)

    @functools.cached_property
    def products(self) -> Ints:
        """(size, size): the moment that is each entry of the Gram matrix."""
        return self.doubled.index(self.exponents[:, None] + self.exponents)

    def gram(self, moments: Floats) -> Floats:
        return np.take(moments, self.products, axis=-1)

    @functools.cache  # noqa: B019  (instances live for good anyway)
    def slope_products(self, a: int, b: int) -> tuple[Ints, Ints]:
        """(size, size): the moment and the factor in ∂φ_i/∂x_a ∂φ_j/∂x_b."""
        factors = np.outer(self.exponents[:, a], self.exponents[:, b])
        return self.products[np.ix_(self.lowered[a], self.lowered[b])] * (factors > 0), factors

    def slope_grams(self, moments: Floats) -> Floats:
        """(d, d, ..., size, size): the Gram matrices of the slopes along each pair of axes."""
        axes = range(self.dimension)
        pairs = [[self.slope_products(a, b) for b in axes] for a in axes]
        return np.array(
            [
                [np.take(moments, entries, axis=-1) * factors for entries, factors in row]
                for row in pairs
            ]
        )
