"""The bin estimators, against a loop over the bins and against the jet."""

import queue
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError
from itertools import combinations_with_replacement

import numpy as np
import pytest

from rbfcore import InputError, bin_statistics
from rbfcore.bins import grid_gradient, suggest_diameter
from rbfcore.synthetic import jet_errors, jet_grid, jet_samples
from rbfcore.tensors import pack

METHODS = ["top-hat", "gaussian", "polynomial"]


def literal_bin(points, velocity, weights, center, diameter, method):
    offsets = (points - center) / diameter
    inside = np.linalg.norm(offsets, axis=1) <= 0.5
    offsets, velocity, weights = offsets[inside], velocity[inside], weights[inside]
    if method == "gaussian":
        weights = weights * np.exp(-0.5 * (offsets**2).sum(axis=1) * 3**2)
    terms = np.column_stack(
        [
            offsets[:, list(axes)].prod(axis=1)
            for degree in range(3 if method == "polynomial" else 1)
            for axes in combinations_with_replacement(range(len(center)), degree)
        ]
    )
    root = np.sqrt(weights)[:, None]
    coefficients = np.linalg.lstsq(root * terms, root * velocity, rcond=None)[0]
    residuals = root * (velocity - terms @ coefficients)
    return coefficients[0], pack(residuals.T @ residuals / weights.sum()), inside.sum()


def cloud(dimensions=3, components=3, count=4000):
    rng = np.random.default_rng(1)
    points = rng.random((count, dimensions))
    velocity = np.sin(4 * points @ rng.random((dimensions, components)))
    return points, velocity + 0.2 * rng.standard_normal(velocity.shape)


def assert_same(found, expected, atol=1e-10):
    np.testing.assert_array_equal(found.count, expected.count)
    np.testing.assert_allclose(found.mean, expected.mean, rtol=0, atol=atol)
    np.testing.assert_allclose(found.stress, expected.stress, rtol=0, atol=atol)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("dimensions", "components", "count", "diameter"),
    [
        (1, 1, 20_000, 0.005),
        (1, 2, 70_000, 5.0),
        (2, 2, 9000, 0.1),
        (2, 3, 500, 0.6),
        (3, 3, 9000, 0.3),
    ],
)
def test_matches_a_loop_over_the_bins(method, dimensions, components, count, diameter):
    points, velocity = cloud(dimensions, components, count)
    rng = np.random.default_rng(2)
    weights, centers = rng.uniform(0.1, 3, count), rng.uniform(0.1, 0.9, (400, dimensions))
    bins = bin_statistics(points, velocity, centers, diameter, method, weights=weights)
    for row in range(0, len(centers), 20):
        mean, stress, inside = literal_bin(
            points, velocity, weights, centers[row], diameter, method
        )
        assert bins.count[row] == inside
        np.testing.assert_allclose(bins.mean[row], mean, atol=1e-9)
        np.testing.assert_allclose(bins.stress[row], stress, atol=1e-9)


@pytest.mark.parametrize(
    ("method", "diameter", "expected"),
    [
        ("gaussian", 11, {"axial": 16.8}),
        ("gaussian", 13, {"mean": 5.0, "azimuthal": 13.4, "shear": 15.1}),
        ("polynomial", 13, {"axial": 15.9, "azimuthal": 15.9, "shear": 17.5}),
        ("polynomial", 16, {"mean": 7.0}),
    ],
)
def test_errors_on_the_jet_are_those_of_an_independent_implementation(method, diameter, expected):
    centers = jet_grid()[::7]
    bins = bin_statistics(*jet_samples(1_000_000), centers, diameter, method)
    errors = jet_errors(centers, bins.mean, bins.stress)
    assert {name: getattr(errors, name) for name in expected} == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("method", METHODS)
def test_units_origin_a_fast_stream_and_a_wild_stray_change_nothing(method):
    points, velocity = cloud()
    centers = points[:200]
    plain = bin_statistics(points, velocity, centers, 0.4, method)
    moved = bin_statistics(
        1e-6 * np.vstack([[1e9, 0, 0], points]) + 1e-2,
        np.vstack([[1e30, 0, 0], velocity]) + 1e6,
        1e-6 * centers + 1e-2,
        0.4e-6,
        method,
    )
    np.testing.assert_allclose(moved.mean - 1e6, plain.mean, atol=1e-8)
    np.testing.assert_allclose(moved.stress, plain.stress, atol=1e-8)


def test_samples_on_the_rim_count_on_every_side():
    lattice = 0.1 * np.indices((30, 30)).reshape(2, -1).T
    inner = lattice[np.all((lattice > 0.05) & (lattice < 2.85), axis=1)]
    bins = bin_statistics(lattice, lattice, inner, 0.2)
    assert set(bins.count) == {5}
    np.testing.assert_allclose(bins.mean, inner, atol=1e-12)


def test_what_the_samples_do_not_determine_is_nan():
    points = np.concatenate([np.linspace(0, 1, 50), [5], [8, 8.1, 8.2]])
    centers = [3, 5, 8.1, 1.4]  # empty, one sample, three samples, samples on one side only
    plain = bin_statistics(points, points, centers, 1, "top-hat")
    assert plain.count.tolist() == [0, 1, 3, 5]
    assert np.isnan(plain.mean[:, 0]).tolist() == [True, False, False, False]
    assert np.isnan(plain.stress[:, 0]).tolist() == [True, True, False, False]
    quadratic = bin_statistics(points, points, centers, 1, "polynomial")
    assert np.isnan(quadratic.mean[:, 0]).tolist() == [True, True, False, True]
    assert np.isnan(quadratic.stress).all()


def test_a_quadratic_through_coplanar_samples_is_known_in_their_plane_only():
    flat = cloud(2)[0]
    points = np.column_stack([flat, flat.sum(axis=1)])
    bins = bin_statistics(points, flat**2, [[0.4, 0.5, 0.9], [0.4, 0.5, 1]], 0.5, "polynomial")
    np.testing.assert_allclose(bins.mean, [[0.16, 0.25], [np.nan] * 2])
    np.testing.assert_allclose(bins.stress[0], 0, atol=1e-12)


def test_rows_that_are_not_finite_are_dropped_and_counted():
    points, velocity = cloud()
    centers = points[:50].copy()
    clean = bin_statistics(points[2:], velocity[2:], centers, 0.3)
    points[0, 1], velocity[1, 2] = np.inf, np.nan
    bins = bin_statistics(points, velocity, centers, 0.3)
    assert (bins.used, bins.dropped) == (3998, 2)
    assert_same(bins, clean)


class ThreadRank:
    """The three collectives that rbfcore uses, between threads."""

    def __init__(self, rank, mail):
        self.rank, self.mail = rank, mail

    def Get_rank(self):
        return self.rank

    def Get_size(self):
        return len(self.mail)

    def allgather(self, value):
        for box in self.mail:
            box[self.rank].put(value)
        return [box.get(timeout=60) for box in self.mail[self.rank]]

    def Reduce(self, array, total, root):
        total[...] = sum(self.allgather(array))

    def Bcast(self, array, root):
        array[...] = self.allgather(array.copy())[root]


@pytest.mark.parametrize("method", METHODS)
def test_threads_and_ranks_add_up_even_where_a_rank_is_empty(method):
    points, velocity = cloud(count=20_000)
    centers = points[:9000]
    serial = bin_statistics(points, velocity, centers, 0.2, method, workers=1)
    assert_same(bin_statistics(points, velocity, centers, 0.2, method, workers=3), serial, atol=0)
    shares = [points[:, 0] < 0.3, points[:, 0] > 2, points[:, 0] >= 0.3]
    mail = [[queue.Queue() for _ in shares] for _ in shares]

    def on_rank(rank):
        own, comm = shares[rank], ThreadRank(rank, mail)
        return bin_statistics(points[own], velocity[own], centers, 0.2, method, comm=comm)

    with ThreadPoolExecutor(len(shares)) as pool:
        for result in pool.map(on_rank, range(len(shares))):
            assert_same(result, serial, atol=1e-8)


def test_progress_ends_at_one_and_can_stop_the_work():
    points, velocity = cloud()
    seen = []
    bin_statistics(points, velocity, points, 0.2, progress=lambda done, text: seen.append(done))
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1)
    with pytest.raises(ZeroDivisionError):
        bin_statistics(points, velocity, points, 0.2, progress=lambda done, text: 1 / 0)


def test_the_result_is_immutable():
    bins = bin_statistics(*cloud(), [[0.5, 0.5, 0.5]], 0.3)
    with pytest.raises(FrozenInstanceError):
        bins.mean = None
    for array in (bins.mean, bins.stress, bins.count):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"diameter": 0}, "diameter is 0"),
        ({"diameter": np.nan}, "diameter is nan"),
        ({"diameter": "3"}, "diameter is '3'"),
        ({"method": "median"}, "method is 'median'.*'top-hat'"),
        ({"centers": np.zeros((5, 2))}, r"centers has shape \(5, 2\)"),
        ({"centers": [[0, np.nan, 0]]}, "centers holds NaN"),
        ({"centers": np.broadcast_to(0.0, (10**12, 3))}, "GB of memory"),
        ({"velocity": np.ones((4000, 4))}, "1, 2 or 3 components"),
    ],
)
def test_bad_arguments_are_named(change, message):
    points, velocity = cloud()
    arguments = {"velocity": velocity, "centers": points[:3], "diameter": 0.3} | change
    with pytest.raises(InputError, match=message):
        bin_statistics(points, **arguments)


def test_the_suggested_diameter_holds_the_promised_count_despite_a_stray():
    points, velocity = cloud(2, count=160_000)
    points[0] = 1e6
    bins = bin_statistics(points, velocity, points[:500], suggest_diameter(points))
    assert np.median(bins.count) == pytest.approx(100, rel=0.05)
    with pytest.raises(InputError, match="give a bin diameter"):
        suggest_diameter(np.repeat(points[:5], 100, axis=0))


def test_differences_are_central_inside_and_one_sided_at_gaps():
    x, y = np.meshgrid(0.5 * np.arange(7), 2.0 * np.arange(3), indexing="ij")
    values = np.stack([x**2, 3 * y], axis=-1)
    values[[3, 5]] = np.nan
    gradient = grid_gradient(values, [0.5, 2.0])
    np.testing.assert_allclose(gradient[:, 1, 0, 0], [0.5, 1, 1.5] + [np.nan] * 4)
    np.testing.assert_allclose(gradient[1, :, 1], [[0, 3]] * 3)
