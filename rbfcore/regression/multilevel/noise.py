"""The folds' noise in a layer, as one polynomial in each cell (29), and rounded to two digits (30).

It has sixteen columns for each of the values', which a blend of patches would make slow and large.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leg2poly, leggauss

from ...cloud.folds import FOLDS
from ...numerics import lapack
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.linear import inverse_cholesky
from ...numerics.polynomials import Polynomials
from ...parallel.team import Team, even_spans, spans
from . import tuning
from .footprint import Footprint
from .reference import ReferencePatch

CHUNK = 128  # cells in one task
MOST_DIGIT = np.iinfo(np.int16).max


@dataclass(frozen=True)
class _InCells:
    """Polynomials in a cell's coordinates, for each of the cells of a layer's footprint."""

    dimension: int
    degree: int

    @property
    def basis(self) -> Polynomials:
        return Polynomials.of(self.dimension, self.degree)


@dataclass(frozen=True)
class CellNoise(_InCells):
    coefficients: Floats  # (cells, folds × c, terms)
    weights: Floats | None = None  # (cells, points): of its fit at the Gauss points; not saved

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coefficients.shape


@dataclass(frozen=True)
class RoundedNoise(_InCells):
    digits: Ints  # (terms, cells, folds, c): of the orthonormal Legendre polynomials
    steps: Floats  # (cells, c, c): in columns, what one digit adds to the components

    @property
    def shape(self) -> tuple[int, ...]:
        terms, count, folds, components = self.digits.shape
        return count, folds * components, terms

    @functools.cached_property
    def coefficients(self) -> Floats:
        terms, count, folds, components = self.digits.shape
        result, legendre = np.empty(self.shape, "f4"), _legendre(self.basis)
        for part in spans(count, CHUNK):
            plain = self.digits[:, part].reshape(terms, -1).astype(float).T @ legendre
            mixed = self.steps[part, None] @ plain.reshape(-1, folds, components, terms)
            result[part] = mixed.reshape(-1, *result.shape[1:])
        return result


def condense(footprint: Footprint, noise: Floats, seen: Bools, team: Team) -> CellNoise:
    """(29), from the patches' polynomials (patches, columns, size) and their `seen` nodes."""
    lattice, reference = footprint.lattice, ReferencePatch.of(footprint.lattice)
    # A cell is half as wide as a patch, and can do with a degree less.
    basis = Polynomials.of(lattice.dimension, lattice.degree - int(lattice.split.all()))
    points, volumes = _gauss_rule(basis)
    by_cell = np.empty((len(footprint.cells), reference.cell_nodes.shape[1]), dtype=bool)
    by_cell[footprint.slots] = seen.reshape(*footprint.slots.shape, -1)
    weights = (by_cell[:, reference.nearest_node(points)] + tuning.EMPTY_NODE) * volumes
    products = Polynomials.of(lattice.dimension, lattice.degree + basis.degree).values(points).T
    entries = reference.basis.products[:, : basis.size]

    def project(part: slice) -> Floats:
        index, owners = footprint.index[:, part, None], footprint.owners[:, part]
        windows = lattice.windows(index + (1 + points[:, None]) / 2, index, 0)[0]
        windows *= weights[part] * (owners >= 0)[:, :, None]
        right = np.zeros((owners.shape[1], noise.shape[1], basis.size))
        total = np.zeros((owners.shape[1], products.shape[1]))
        for holders, window, shift in zip(owners, windows, reference.shifts, strict=True):
            held = np.flatnonzero(holders >= 0)
            moments = window[held] @ products
            total[held] += moments
            right[held] += noise[holders[held]] @ (shift @ np.take(moments, entries, axis=1))
        whiten = inverse_cholesky(basis.gram(total))
        return right @ (whiten.swapaxes(1, 2) @ whiten)

    shape = len(weights), noise.shape[1], basis.size
    return CellNoise(basis.dimension, basis.degree, team.fill(shape, project, CHUNK, 16), weights)


def round_off(noise: CellNoise, team: Team) -> RoundedNoise:
    """(30). Along the noise's own axes, so that the result turns with the flow."""
    basis, components = noise.basis, noise.coefficients.shape[1] // FOLDS
    at_points = _legendre(basis) @ basis.values(_gauss_rule(basis)[0])
    to_legendre = lapack.inv(_legendre(basis))

    def work(part: slice) -> tuple[Ints, Floats]:
        assert noise.weights is not None
        weights = noise.weights[part] / noise.weights[part].sum(axis=1, keepdims=True)
        count, flat = len(weights), noise.coefficients[part].reshape(-1, basis.size)
        amounts = (flat @ to_legendre).reshape(count, FOLDS, components, -1)
        axes = lapack.eigh((amounts @ amounts.swapaxes(2, 3)).sum(axis=1))[1]
        amounts = axes.swapaxes(1, 2)[:, None] @ amounts
        values = (amounts.reshape(flat.shape) @ at_points).reshape(*amounts.shape[:3], -1)
        variances = np.einsum("pkcq,pkcq->pcq", values, values) / FOLDS + 1e-300
        quiet = np.einsum("pq,pcq->pc", weights, 1 / variances) ** -0.5
        step = np.maximum(tuning.NOISE_STEP * quiet, np.abs(amounts).max(axis=(1, 3)) / MOST_DIGIT)
        digits = np.rint(amounts / step[:, None, :, None]).astype(np.int16)
        return digits.transpose(3, 0, 1, 2), axes * step[:, None]

    digits, steps = zip(*team.share(work, even_spans(noise.shape[0], CHUNK, 8)), strict=True)
    return RoundedNoise(
        basis.dimension, basis.degree, np.concatenate(digits, axis=1), np.concatenate(steps)
    )


@functools.cache
def _gauss_rule(basis: Polynomials) -> tuple[Floats, Floats]:
    """Points (d, n) in a cell's coordinates, and their weights: exact for the basis's squares."""
    points, weights = leggauss(basis.degree + 1)
    index = np.indices([len(points)] * basis.dimension).reshape(basis.dimension, -1)
    return points[index], weights[index].prod(axis=0)


@functools.cache
def _legendre(basis: Polynomials) -> Floats:
    """(terms, terms): in rows, the coefficients of the Legendre polynomials of mean square 1."""
    single = np.zeros((basis.degree + 1, basis.degree + 1))
    for n in range(len(single)):
        single[n, : n + 1] = leg2poly([0] * n + [np.sqrt(2 * n + 1)])
    return np.prod([single[np.ix_(powers, powers)] for powers in basis.exponents.T], axis=0)
