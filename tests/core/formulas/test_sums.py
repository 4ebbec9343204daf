"""The quick ways to sum and to invert, each against the plain one."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from rbfcore.cloud.bounds import cloud_bounds
from rbfcore.cloud.data import Data
from rbfcore.cloud.folds import FOLDS
from rbfcore.constraints.conditions import Conditions
from rbfcore.numerics.linear import invert_lower
from rbfcore.numerics.moments import Moments
from rbfcore.numerics.polynomials import Polynomials
from rbfcore.parallel.team import Team, even_spans
from rbfcore.regression.multilevel import tuning
from rbfcore.regression.multilevel.cell_sums import tally
from rbfcore.regression.multilevel.joining import Joiner
from rbfcore.regression.multilevel.lattice import Lattice
from rbfcore.regression.multilevel.problem import Problem
from rbfcore.regression.multilevel.quarters import Quarters
from rbfcore.regression.multilevel.reference import ReferencePatch
from rbfcore.regression.multilevel.sorted_samples import SortedSamples


def monomials(basis, x):
    return np.prod(x ** basis.exponents.reshape(-1, len(x), *[1] * (x.ndim - 1)), axis=1)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("degree", [1, 2, 4, 5, 6, 8])
def test_moments_are_the_sums_of_the_monomials(dimension, degree):
    basis, rng = Polynomials.of(dimension, degree), np.random.default_rng(0)
    x, y, w = (rng.uniform(-1, 1, (*rows, 3, 20)) for rows in ([dimension], [2], []))
    moments, right = Moments.of(basis).split(Moments.of(basis).sums(x, y, w))
    assert_allclose(moments, (w * monomials(basis.doubled, x)).sum(axis=2).T, atol=1e-13)
    assert_allclose(right, np.einsum("tbn,cbn->btc", monomials(basis, x), w * y), atol=1e-13)


@pytest.mark.parametrize("split", list(itertools.product([False, True], repeat=3)))
def test_a_patchs_sums_follow_from_its_cells(split):
    basis, halves = Polynomials.of(3, 4), np.array(split)[:, None]
    corners = Lattice(np.eye(3), np.zeros(3), np.ones(3), np.where(split, 3, 1), 4).corners
    inside = np.random.default_rng(0).uniform(-1, 1, (3, len(corners)))
    in_patch = np.where(halves, (inside + 1) / 2 - corners.T, inside)
    sums, joiner = monomials(basis, inside).T, Joiner(basis, np.array(split))
    expected = monomials(basis, in_patch).sum(axis=1)
    assert_allclose(joiner.single(sums[None])[0], expected, atol=1e-14)
    cells = np.tile(np.arange(len(corners)), (11, 1))
    joined = joiner.columns(sums[:, :, None] * [1, 2], cells)
    assert_allclose(joined, np.tile(np.outer(expected, [1, 2]), (11, 1, 1)), atol=1e-14)


def quartered(dimension):
    """So few samples that some nodes have none."""
    rng, count = np.random.default_rng(0), 10**dimension
    x, folds = rng.uniform(0, 1, (dimension, count)), np.sort(rng.integers(0, FOLDS, count))
    data = Data(x, rng.normal(size=(2, count)), rng.uniform(1, 2, count), folds.astype("u1"), 1.0)
    box = np.array([[0, 0, 0], [1, 1.1, 1.2]])[:, :dimension]
    root = Lattice.over(np.eye(dimension), box, box[1])
    return data, box, Quarters(Problem.of(data, Conditions.none(dimension), 1.0, Team(1)), root)


@pytest.mark.parametrize(
    ("order", "halved"),
    [([0], [1]), ([1, 0], [2, 1]), ([0, 1, 2], [1, 1, 1]), ([2, 0, 1], [1, 2, 2])],
)
def test_quarters_give_what_the_samples_give(order, halved):
    data, box, quarters = quartered(len(order))
    axes, degree = np.eye(len(order))[order], tuning.DEGREE[len(order)]
    lattice = Lattice.over(axes, box[:, order], box[1, order] / halved, degree)
    cells = np.arange(lattice.shape.prod())[::2]
    expected = tally(SortedSamples(data, lattice, Team(1)), cells, ReferencePatch.of(lattice), True)
    found = quarters.tally(lattice, cells)
    assert_allclose(found.sums, expected.sums, atol=1e-11)
    assert_allclose(found.squares, expected.squares)
    assert_array_equal(found.seen, expected.seen)
    assert found.seen.any() and not found.seen.all()


def test_quarters_serve_no_other_lattice():
    _, box, quarters = quartered(2)
    turned, degree = np.array([[1, 1e-6], [-1e-6, 1]]), tuning.DEGREE[2]
    for lattice in (
        Lattice.over(turned, box, box[1] / 2, degree),
        Lattice.over(np.eye(2), box + 1e-6, box[1] / 2, degree),
        Lattice.over(np.eye(2), box, box[1] / 1.5, degree),
        Lattice.over(np.eye(2), box, box[1] / 2, degree - 1),
    ):
        assert quarters.tally(lattice, np.array([0])) is None


@pytest.mark.parametrize("shape", [(3, 3), (70, 70), (200, 8, 8), (2, 3, 56, 56), (4, 45, 45)])
def test_triangular_matrices_are_inverted(shape):
    lower = np.tril(np.random.default_rng(0).uniform(-1, 1, shape)) + 4 * np.eye(shape[-1])
    inverses = invert_lower(lower).reshape(-1, *shape[-2:])
    for matrix, found in zip(lower.reshape(inverses.shape), inverses, strict=True):
        expected = scipy.linalg.solve_triangular(matrix, np.eye(shape[-1]), lower=True)
        assert_allclose(found, expected, atol=1e-13)


@pytest.mark.parametrize("length", [0, 1, 9, 49, 385, 1000])
def test_even_spans_hold_each_row_once(length):
    parts = [range(length)[part] for part in even_spans(length, 48, 10)]
    assert list(itertools.chain(*parts)) == list(range(length))
    assert all(0 < len(part) <= 48 for part in parts)


@pytest.mark.parametrize("column", ["random", "sorted", "two values", "hidden from a stride"])
def test_strays_are_found_in_any_order_of_the_rows(column):
    x = np.random.default_rng(0).uniform(0, 1, 60_001)
    if column == "hidden from a stride":  # which sees the extremes alone
        x[::13] = np.linspace(-0.1, 1.1, len(x[::13]))
    x = {"sorted": np.sort(x), "two values": np.rint(x)}.get(column, x)
    found = cloud_bounds(np.append(x, [-3, 4, 5])[:, None])
    assert found.ravel().tolist() == [x.min(), x.max()]
