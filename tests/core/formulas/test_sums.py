"""The quick ways to sum and to invert, each against the plain one."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import rbfcore
from rbfcore.cloud.data import Data
from rbfcore.cloud.folds import FOLDS
from rbfcore.cloud.samples import check_samples
from rbfcore.constraints.conditions import Conditions
from rbfcore.numerics.linear import invert_lower, small_eigh
from rbfcore.numerics.moments import Moments
from rbfcore.numerics.polynomials import Polynomials
from rbfcore.parallel.team import Team, even_spans
from rbfcore.regression.mean import fit_mean
from rbfcore.regression.multilevel import regression, scan, tuning
from rbfcore.regression.multilevel.cell_sums import tally
from rbfcore.regression.multilevel.joining import Joiner
from rbfcore.regression.multilevel.lattice import Lattice
from rbfcore.regression.multilevel.problem import Problem
from rbfcore.regression.multilevel.reference import ReferencePatch
from rbfcore.regression.multilevel.shared_sums import SharedSums
from rbfcore.regression.multilevel.sorted_samples import SortedSamples
from rbfcore.regression.prepared import Options, prepare_cloud
from rbfcore.regression.residuals import residuals
from tests.clouds import cloud_bounds
from tests.flows import RING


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


def cut_up(dimension, side):
    """So few samples that some nodes have none."""
    rng, count = np.random.default_rng(0), 10**dimension
    x, folds = rng.uniform(0, 1, (dimension, count)), np.sort(rng.integers(0, FOLDS, count))
    data = Data(x, rng.normal(size=(2, count)), rng.uniform(1, 2, count), folds.astype("u1"), 1.0)
    box = np.array([[0, 0, 0], [1, 1.1, 1.2]])[:, :dimension]
    root = Lattice.over(np.eye(dimension), box, box[1])
    problem = Problem.of(data, Conditions.none(dimension), 1.0, Team(1))
    return data, box, SharedSums(problem, root, side)


@pytest.mark.parametrize("side", [4, 8])
@pytest.mark.parametrize("order", [[0], [1, 0], [0, 1, 2], [2, 0, 1]])
def test_shared_sums_are_what_the_samples_give(order, side):
    data, box, shared = cut_up(len(order), side)
    axes, degree = np.eye(len(order))[order], tuning.DEGREE[len(order)]
    for narrower in ([1, 1, 1], [2, 1, 2], [1, side / 2, 2], [side / 2] * 3):
        widths = box[1, order] / narrower[: len(order)]
        lattice = Lattice.over(axes, box[:, order], widths, degree)
        cells, samples = np.arange(lattice.shape.prod())[::2], SortedSamples(data, lattice, Team(1))
        found, counts = shared.tally(lattice, cells), shared.counts(lattice)
        assert_array_equal(counts[cells], samples.counts_in(cells))
        for own in (samples, SortedSamples(data, lattice, Team(1), counts=counts)):
            expected = tally(own, cells, ReferencePatch.of(lattice), True)
            assert_allclose(found.sums, expected.sums, atol=1e-11)
            assert_allclose(found.squares, expected.squares)
            assert_array_equal(found.seen, expected.seen)
    assert found.seen.any() and not found.seen.all()


def test_shared_sums_serve_no_other_lattice():
    _, box, shared = cut_up(2, 4)
    turned, degree = np.array([[1, 1e-6], [-1e-6, 1]]), tuning.DEGREE[2]
    for lattice in (
        Lattice.over(turned, box, box[1] / 2, degree),
        Lattice.over(np.eye(2), box + 1e-6, box[1] / 2, degree),
        Lattice.over(np.eye(2), box, box[1] / 1.5, degree),
        Lattice.over(np.eye(2), box, box[1] / 4, degree),
        Lattice.over(np.eye(2), box, box[1] / 2, degree - 1),
    ):
        assert shared.tally(lattice, np.array([0])) is None


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_jacobis_rotations_find_what_lapack_finds(size, scale):
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 0, 1e-9, 1, 1 + 1e-12, 5], (400, 1, size))  # many are equal
    axes = np.linalg.qr(rng.normal(size=(400, size, size)))[0]
    axes[:50] = np.eye(size)
    matrices = axes * values @ axes.swapaxes(1, 2)
    spoilt = np.dstack([scale * matrices.T, np.full((size, size), np.nan)])
    found, vectors = (np.moveaxis(a, -1, 0)[:-1] for a in small_eigh(spoilt))
    assert_allclose(np.sort(found) / scale, np.linalg.eigvalsh(matrices), atol=1e-13)
    assert_allclose(matrices @ vectors, vectors * found[:, None] / scale, atol=1e-13)
    assert np.abs(vectors.swapaxes(1, 2) @ vectors - np.eye(size)).max() < 1e-13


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


def with_a_spot(reject=False):
    """A ramp, and a bump of a few samples that only the scan finds."""
    rng, centre = np.random.default_rng(0), np.array([0.31, 0.67])
    x = rng.uniform(0, 1, (20_000, 2))
    y = x[:, 0] + np.exp(-((x - centre) ** 2).sum(axis=1) / 0.012**2) + rng.normal(0, 0.1, len(x))
    y[:200] += 5 * reject
    cloud = prepare_cloud(check_samples(x, y[:, None]), Options(reject=reject), (), False, Team(1))
    return cloud, cloud.data_of(y[:, None])


@pytest.mark.parametrize("reject", [False, True])
def test_the_residuals_that_a_fit_keeps_are_those_of_all_its_layers(reject):
    cloud, data = with_a_spot(reject)
    mean = fit_mean(cloud, data, [rbfcore.Dirichlet([[0.8, 0.2]], [0.81])])
    layers = mean.fit.layers
    assert any(layer.noise is None for layer in layers)  # it meets the constraint
    assert_allclose(mean.known_residuals, residuals(mean.data, layers, cloud.team), atol=1e-12)


@pytest.mark.parametrize(("name", "quick"), [("LOUD", 0), ("MOST_RESIDUALS", 3000)])
def test_a_scan_in_single_precision_or_in_slabs_finds_the_same_spot(name, quick, monkeypatch):
    cloud, data = with_a_spot()
    found = []
    for value in (quick, 10**9):
        monkeypatch.setattr(scan, name, value)
        found.append(rbfcore.Field._of(cloud.solve(data, 0))([[0.31, 0.67], [0.5, 0.5]]))
    assert_allclose(*found, rtol=1e-9)
    assert found[0][0] > 0.4  # where the ramp has 0.31


def test_standard_errors_in_single_precision_are_those_of_the_replicates(monkeypatch):
    monkeypatch.setattr(regression, "WORTH_ROUNDING", 0)
    monkeypatch.setattr(tuning, "ERROR_FLOOR", 0)
    field, x = rbfcore.fit(*RING.draw(4000)), RING.places(500)
    scatter = np.linalg.norm(field.replicates(x)[0] - field(x), axis=0)
    assert 1e-9 < np.abs(field.standard_error(x) / scatter - 1).max() < 1e-4
