"""Odd input that must just work, and bad input that must be named."""

import threading

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rbfcore
from rbfcore import InputError, Resolution, tensors
from tests.flows import RING, WAVES, error

POINTS, VELOCITY = WAVES.draw(4000)
PLACES = WAVES.places(500)


def settings(kind, scale=1.0):
    return (
        {"resolution": Resolution(0.4 * scale, 600, 3, max_condition=1e9)}
        if kind == "manual"
        else {}
    )


@pytest.fixture(scope="module", params=["automatic", "manual"])
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def plain(kind):
    return rbfcore.fit_statistics(POINTS, VELOCITY, **settings(kind))


@pytest.mark.parametrize(
    ("length", "speed", "shift"), [(1e-6, 1e-6, 0), (1e6, 3e4, 0), (1, 1, 1e6), (1e-30, 1e30, 0)]
)
def test_units_and_origin_do_not_matter(kind, plain, length, speed, shift):
    stats = rbfcore.fit_statistics(
        POINTS * length + shift, VELOCITY * speed, **settings(kind, length)
    )
    places = PLACES * length + shift
    assert error(stats.mean.gradient(places) * length / speed, plain.mean.gradient(PLACES)) < 0.01
    assert error(stats.stress(places) / speed**2, plain.stress(PLACES)) < 0.01


def test_a_fast_stream_changes_only_the_mean():
    slow, fast = (rbfcore.fit_statistics(POINTS, VELOCITY + [u, 0]) for u in (0, 1e5))
    assert error(fast.mean(PLACES) - [1e5, 0], slow.mean(PLACES)) < 0.05
    assert error(fast.stress(PLACES), slow.stress(PLACES)) < 0.5


def test_turning_the_cloud_turns_the_fit():
    points, velocity = RING.draw(8000)
    turn, places = Rotation.random(random_state=1).as_matrix(), RING.places(500)
    upright = rbfcore.fit_statistics(points, velocity)
    turned = rbfcore.fit_statistics(points @ turn.T, velocity @ turn.T)
    assert error(turned.mean(places @ turn.T) @ turn, upright.mean(places)) < 0.1
    stress = tensors.pack(turn.T @ tensors.unpack(turned.stress(places @ turn.T)) @ turn)
    assert error(stress, upright.stress(places)) < 0.1


def test_row_order_and_duplicates_do_not_matter(kind, plain):
    rows = np.random.default_rng(0).permutation(np.tile(np.arange(len(POINTS)), 3))
    stats = rbfcore.fit_statistics(POINTS[rows], VELOCITY[rows], **settings(kind))
    truth = WAVES.mean(PLACES)
    assert error(stats.mean(PLACES), truth) < 1.1 * error(plain.mean(PLACES), truth)
    assert stats.mean.standard_error(PLACES).mean() > 0.9 * plain.mean.standard_error(PLACES).mean()


def test_float32_lists_and_read_only_arrays_work(kind, plain):
    points = POINTS.astype(np.float32)
    points.flags.writeable = False
    field = rbfcore.fit(points, VELOCITY.tolist(), **settings(kind))
    assert error(field(PLACES), plain.mean(PLACES)) < 1


def test_rows_that_are_not_finite_are_dropped_and_counted(kind, plain):
    points = np.vstack([POINTS, [[np.nan, 0], [0.5, 0.5], [0.5, 0.5]]])
    velocity = np.vstack([VELOCITY, [[0, 0], [np.inf, 0], [0, np.nan]]])
    stats = rbfcore.fit_statistics(points, velocity, **settings(kind))
    assert (stats.summary.used, stats.summary.dropped) == (4000, 3)
    assert np.array_equal(stats.stress(PLACES), plain.stress(PLACES))


def test_a_far_stray_is_set_aside(kind, plain):
    points, velocity = np.vstack([POINTS, [[300, 0.999]]]), np.vstack([VELOCITY, [[9, 9]]])
    stats = rbfcore.fit_statistics(points, velocity, **settings(kind))
    assert stats.summary.strays == 1
    assert np.array_equal(stats.bounds, plain.bounds)
    assert np.array_equal(stats.mean(PLACES), plain.mean(PLACES))


@pytest.mark.parametrize("tilt", [0, 0.6])
def test_a_plane_in_space_is_fitted_in_the_plane(kind, tilt):
    axes = Rotation.from_rotvec([tilt, 0, 0]).as_matrix()
    points, velocity, places = (
        np.pad(a, [(0, 0), (0, 1)]) @ axes for a in (POINTS, VELOCITY, PLACES)
    )
    stats = rbfcore.fit_statistics(
        points + 2, velocity, constraints=rbfcore.DivergenceFree(), **settings(kind)
    )
    assert error(stats.mean(places + 2) @ axes.T[:, :2], WAVES.mean(PLACES)) < 8
    assert np.abs(stats.mean.divergence(places + 2)).mean() < 0.05
    assert stats.covers(places + 2).mean() > 0.99
    assert not stats.covers(places + 2 + 0.05 * axes[2]).any()


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("value", [0.0, 3.7])
def test_a_uniform_flow_is_exact(dimension, value):
    points = np.random.default_rng(0).uniform(0, 1, (500, dimension))
    stats = rbfcore.fit_statistics(points, np.full(points.shape, value), reject=True)
    assert np.abs(stats.mean(points) - value).max() < 1e-9
    assert np.abs(stats.stress(points)).max() < 1e-15


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("count", [10, 30, 100])
def test_very_few_samples_give_a_tame_fit(dimension, count):
    for seed in range(5):
        points, velocity = np.random.default_rng(seed).normal(size=(2, count, dimension))
        stats = rbfcore.fit_statistics(points, velocity)
        assert np.abs(stats.mean(points)).max() < 3
        assert 0.2 < stats.stress(points)[:, :dimension].mean() < 3


def test_repeated_measurements_on_a_grid_work():
    nodes = np.reshape(np.meshgrid(*[np.linspace(0, 1, 12)] * 2), (2, -1)).T
    points = np.tile(nodes, (60, 1))
    velocity = WAVES.mean(points) + WAVES.fluctuations(points, np.random.default_rng(0))
    stats = rbfcore.fit_statistics(points, velocity)
    mean, stress = WAVES.errors(PLACES, stats.mean(PLACES), stats.stress(PLACES))
    assert mean < 5
    assert stress < 12
    assert stats.covers(PLACES).all()


def test_the_thread_count_changes_nothing(kind):
    one, three = (
        rbfcore.fit_statistics(POINTS, VELOCITY, workers=n, **settings(kind)) for n in (1, 3)
    )
    assert np.array_equal(one.stress(PLACES), three.stress(PLACES))


def test_progress_rises_to_one_on_the_calling_thread_and_can_abort(kind):
    seen = []
    rbfcore.fit_statistics(
        POINTS,
        VELOCITY,
        progress=lambda f, text: seen.append((f, threading.get_ident())),
        **settings(kind),
    )
    fractions, threads = zip(*seen, strict=True)
    assert list(fractions) == sorted(fractions)
    assert fractions[-1] == 1
    assert set(threads) == {threading.get_ident()}

    def abort(fraction, text):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rbfcore.fit(POINTS, VELOCITY, progress=abort, **settings(kind))


@pytest.mark.parametrize(
    ("points", "velocity", "keywords", "message"),
    [
        (POINTS[:0], VELOCITY[:0], {}, "no points"),
        (POINTS[:4], VELOCITY[:4], {}, "Too few samples: 4"),
        (POINTS, VELOCITY * np.nan, {}, "4000 hold NaN"),
        (POINTS, VELOCITY[1:], {}, r"\(4000, 2\) but velocity has shape \(3999, 2\)"),
        (POINTS.T, VELOCITY.T, {}, "one row per sample"),
        (POINTS, np.zeros((4000, 4)), {}, "at most 3 components"),
        (POINTS * 0 + 2, VELOCITY, {}, r"in one place, \(2, 2\)"),
        (np.vstack([POINTS[1:] * 0, [[1, 1]]]), VELOCITY, {}, "in one place"),
        (POINTS, VELOCITY * 1j, {}, "real numbers"),
        (POINTS, [["a", "b"]] * 4000, {}, "real numbers"),
        (POINTS, VELOCITY, {"weights": -np.ones(4000)}, "weights goes down to -1"),
        (POINTS, VELOCITY, {"weights": np.zeros(4000)}, "4000 have zero weight"),
        (POINTS, VELOCITY, {"groups": [1, 2]}, "groups has shape"),
        (POINTS, VELOCITY, {"groups": np.zeros(4000)}, "only 1 different"),
        (POINTS, VELOCITY, {"groups": np.arange(4000).clip(3000)}, "holds about 7.% of"),
        (POINTS, VELOCITY, {"smoothing": 0}, "smoothing is 0"),
        (POINTS, VELOCITY, {"smoothing": 2, **settings("manual")}, "only steers automatic"),
        (POINTS, VELOCITY, {"resolution": 0.3}, "give rbfcore.Resolution"),
        (POINTS, VELOCITY, {"constraints": ["wall"]}, "constraints holds 'wall'"),
        (POINTS, VELOCITY, {"method": "bins"}, "method is 'bins'"),
        (POINTS, VELOCITY, {"method": "binned-single"}, "bin_diameter is None"),
        (POINTS, VELOCITY, {"bin_diameter": 0.1}, "has no bins"),
        (POINTS, VELOCITY, {"workers": 0}, "workers is 0"),
        (POINTS, VELOCITY, {"reject": 4.0}, "reject is 4.0"),
    ],
)
def test_bad_input_is_named(points, velocity, keywords, message):
    with pytest.raises(InputError, match=message):
        rbfcore.fit_statistics(points, velocity, **keywords)
