"""A patch's Gaussians, as they are or projected on polynomials, in units of the patch's radius.

Wide Gaussians are so alike that thousands of them span little more than a few hundred
polynomials. The ridge problem is the same in either form, and far cheaper in the second.
"""

import functools
from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics import lapack, taylor
from ...numerics.arrays import Floats
from ...numerics.moments import Moments
from ...numerics.polynomials import Polynomials
from ...parallel.team import spans

MOST_DEGREE = 16  # beyond it, monomials lose too many digits
TRUNCATION = 2e-3  # what the projection may cut from the finest mode that the ridge lets pass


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
        coefficients = series[0][basis.exponents[:, 0]]
        for rows in spans(basis.size, 16):  # in pieces that stay in the cache
            for along, powers in zip(series[1:], basis.exponents.T[1:], strict=True):
                coefficients[rows] *= along[powers[rows]]
        if coefficients.shape[1] > basis.size:
            covariance = coefficients @ coefficients.T
            covariance[np.diag_indices(basis.size)] *= 1 + 2e-14 * basis.degree
            coefficients = lapack.cholesky(covariance)
        return _chebyshev_to_monomials(basis) @ coefficients


@dataclass(frozen=True)
class Projected:
    """The polynomials that stand in for wide Gaussians."""

    basis: Polynomials

    def expansion(self, x: Floats, order: int) -> Floats:
        return self.basis.expansion(x, order)

    def evaluate(self, x: Floats, coefficients: Floats, order: int) -> Floats:
        basis, flat = self.basis, self.basis.differentiate(coefficients, order)
        if len(flat) > 6:  # with many columns, forming all the terms pays
            parts = [flat @ basis.values(x[:, part]) for part in spans(x.shape[1], 1024)]
        else:
            parts = [
                Moments.of(basis).evaluate(x[:, part], flat.T) for part in spans(x.shape[1], 4096)
            ]
        return np.hstack(parts).reshape(-1, len(coefficients), x.shape[1])


def modes_along_a_diameter(sharpness: float, max_condition: float) -> tuple[float, int | None]:
    """How many modes pass the ridge in 1D, and the degree that holds them, if there is one."""
    x = np.cos(np.pi * (np.arange(96) + 0.5) / 96)
    gaussians = Gaussians(np.linspace(-1, 1, 96)[None], sharpness).expansion(x[None], 0)[0]
    _, strengths, modes = lapack.svd(gaussians)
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


@functools.cache
def _chebyshev_to_monomials(basis: Polynomials) -> Floats:
    table = np.eye(basis.degree + 1)
    for n in range(2, basis.degree + 1):
        table[:, n] = 2 * np.roll(table[:, n - 1], 1) - table[:, n - 2]
    return np.prod([table[np.ix_(powers, powers)] for powers in basis.exponents.T], axis=0)
