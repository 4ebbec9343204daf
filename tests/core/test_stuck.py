"""Stuck particles are found, and tracers that are truly slow are not."""

import warnings

import numpy as np
import pytest

import rbfcore
from rbfcore import synthetic
from rbfcore.cloud.bounds import within
from rbfcore.cloud.samples import check_samples
from rbfcore.cloud.stuck import find_stuck
from rbfcore.parallel.team import Team
from tests import datasets
from tests.clouds import cloud_bounds

SIDE = 100
LABELS = ["tracks", "broken", "frames", "blocks", "none"]


def along_x(profile):
    return lambda x, t: np.eye(x.shape[1])[0] * (profile(x[:, -1], t) + 0 * t)[:, None]


def vortex(x, t):
    offset = x - 50
    squares = (offset**2).sum(axis=1, keepdims=True)
    return offset[:, ::-1] * [-1, 1] * 4 * -np.expm1(-squares / 16) / squares


def bubble(x, t):
    dx, dy = (x - 50).T / 10
    bump = 1.3 * np.exp(-(dx**2 + dy**2) / 2)
    return np.column_stack([1 - bump * (1 - dy**2), -bump * dx * dy])


UNIFORM, STILL = along_x(lambda y, t: 1), along_x(lambda y, t: 0)
JET = along_x(lambda y, t: np.exp(-(((y - 50) / 15) ** 4)))


def tracers(flow, dimension=2, turbulence=0.0, noise=0.01, tracks=1000, life=30, damping=None):
    """Points, velocities, ids and frames. Fluctuations follow a Langevin model along each track."""
    rng = np.random.default_rng(0)
    x, start = rng.uniform(0, SIDE, (tracks, dimension)), rng.integers(0, 1000, tracks)
    gust, rows = rng.standard_normal(x.shape), []
    for step in range(life):
        u = flow(x, start + step) + turbulence * gust * (damping(x) if damping else 1)
        rows.append((x, u, np.arange(tracks), start + step))
        x, gust = x + u, 0.95 * gust + np.sqrt(1 - 0.95**2) * rng.standard_normal(x.shape)
    x, u, ids, frames = map(np.concatenate, zip(*rows, strict=True))
    seen = ((x >= 0) & (x <= SIDE)).all(axis=1)
    x, u = (a + noise * rng.standard_normal(a.shape) for a in (x, u))
    return x[seen], u[seen], ids[seen], frames[seen]


def with_specks(cloud, places, labels="tracks", frames=200, noise=0.03):
    """Points, velocities, groups, and which rows are the specks'."""
    x, u, ids, times = cloud
    rng = np.random.default_rng(1)
    speck, time = np.divmod(np.arange(len(places) * frames), frames)
    jitter, error = noise * rng.standard_normal((2, len(speck), x.shape[1]))
    groups = {
        "tracks": np.append(ids, -1 - speck),
        "broken": np.append(ids, 10**12 + np.arange(len(speck)) // 4),
        "frames": np.append(times, time),
        "blocks": np.append(times, time) // 65,
        "none": None,
    }[labels]
    truth = np.arange(len(x) + len(speck)) >= len(x)
    return np.vstack([x, np.array(places)[speck] + jitter]), np.vstack([u, error]), groups, truth


def find(points, values, groups=None):
    team = Team(1)
    return find_stuck(check_samples(points, values, groups=groups, team=team), team)


def assert_finds(points, values, groups, truth, particles):
    stuck = find(points, values, groups)
    assert stuck.mask[truth].mean() > 0.99
    assert stuck.mask[~truth].sum() <= 5
    assert (stuck.particles, stuck.samples) == (particles, stuck.mask.sum())


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_specks_in_a_stream_are_found(dimension, labels):
    places = np.array([[30, 40, 60], [55, 70, 35], [75, 25, 50]])[:, :dimension]
    assert_finds(*with_specks(tracers(UNIFORM, dimension, 0.05), places, labels), 3)


@pytest.mark.parametrize("labels", ["tracks", "broken", "none"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_speck_in_turbulence_without_mean_flow_is_found(dimension, labels):
    assert_finds(*with_specks(tracers(STILL, dimension, 0.5), [[45] * dimension], labels), 1)


@pytest.mark.parametrize("labels", ["tracks", "none"])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_speck_in_a_jet_is_told_from_the_tracers_at_rest_beside_it(labels, noise):
    cloud = tracers(JET, noise=noise, life=60)
    assert_finds(*with_specks(cloud, [[60, 50]], labels, frames=60, noise=noise), 1)


def test_a_speck_in_a_tilted_plane_is_found():
    x, u, groups, truth = with_specks(tracers(UNIFORM, 2, 0.05), [[40, 60]])
    plane = np.array([[0.8, 0, 0.6], [0, 1, 0]])
    assert_finds(x @ plane, u @ plane, groups, truth, 1)


def test_the_warning_names_the_remedy_early_and_the_worst_place():
    cloud = tracers(UNIFORM, 2, 0.05)
    x, u, _, _ = with_specks(cloud, [[30, 30], [70, 60], [70, 60]], noise=0)
    stuck = find(x, u)
    assert stuck.worst == pytest.approx([70, 60])
    text = stuck.warning(dropped=False)
    assert "Stuck" in text[:90] and "reject" in text[:90]
    assert "600 samples in 2 spots" in text and "(70, 60)" in text
    assert "left out" in stuck.warning(dropped=True)[:90]


SLOW_TRACERS = {
    "still": lambda: tracers(STILL),
    "still without noise": lambda: tracers(STILL, noise=0),
    "still beside a jet": lambda: tracers(JET, 3),
    "laminar wall": lambda: tracers(along_x(lambda y, t: y * (SIDE - y) / 2500)),
    "turbulent wall": lambda: tracers(
        along_x(lambda y, t: np.tanh(y / 3)), 2, 0.15, damping=lambda x: np.tanh(x[:, 1:] / 3)
    ),
    "wall under an unresolved layer": lambda: tracers(along_x(lambda y, t: y > 0.3)),
    "stagnation point": lambda: tracers(lambda x, t: (x - 50) * [0.02, -0.02], life=100),
    "vortex": lambda: tracers(vortex, life=100),
    "bubble": lambda: tracers(bubble, 2, 0.02, life=100),
    "turbulence on a line": lambda: tracers(UNIFORM, 1, 0.35),
    "turbulence without mean flow": lambda: tracers(STILL, 2, 0.2, life=100),
    "pulsed flow": lambda: tracers(along_x(lambda y, t: np.sin(t / 40).clip(0)), tracks=2000),
}


@pytest.mark.parametrize("case", SLOW_TRACERS)
def test_slow_tracers_are_not_stuck(case):
    x, u, ids, frames = SLOW_TRACERS[case]()
    assert [find(x, u, groups).samples for groups in (ids, frames, None)] == [0, 0, 0]


def test_pooled_piv_with_a_masked_body_is_not_stuck():
    nodes = np.mgrid[:25, :25].reshape(2, -1).T.astype(float)
    x = np.tile(nodes, (60, 1))
    u = [1, 0] + 0.05 * np.random.default_rng(0).standard_normal(x.shape)
    u[(x == 12).all(axis=1)] = 0
    assert find(x, u).samples == find(x, u, np.arange(len(x)) // len(nodes)).samples == 0


def test_the_jet_and_cfd_nodes_are_not_stuck():
    assert find(*synthetic.jet_samples(50_000)).samples == 0
    x = np.mgrid[:1:150j, :1:150j].reshape(2, -1).T ** [1, 4]  # crowded at the wall
    assert find(x, np.tanh(20 * x[:, 1:]) * [1, 0]).samples == 0


def test_values_that_are_no_velocity_are_not_judged():
    x, u, ids, truth = with_specks(tracers(UNIFORM, 2, 0.05), [[40, 60]])
    assert find(x, u[:, 0], ids).samples == find(x, np.hstack([u, u]), ids).samples == 0
    # Two scalars, which are zero along one track that travels like the others.
    x, _, ids, _ = tracers(along_x(lambda y, t: 0.02), noise=0.001)
    assert (
        find(x, np.outer(ids != ids[np.abs(x - 50).sum(axis=1).argmin()], [1, 1]), ids).samples == 0
    )


@pytest.mark.parametrize("labels", ["tracks", "broken", "none"])
def test_units_and_row_order_change_nothing(labels):
    x, u, groups, _ = with_specks(tracers(UNIFORM, 2, 0.2), [[30, 40], [70, 55]], labels)
    expected, rows = find(x, u, groups), np.random.default_rng(2).permutation(len(x))
    found = find(x[rows] * 1e-3 + 7, u[rows] * 250, None if groups is None else groups[rows])
    assert found.particles == expected.particles == 2
    assert np.array_equal(found.mask, expected.mask[rows])
    assert found.worst == pytest.approx(expected.worst * 1e-3 + 7, abs=1e-6)


def test_a_speck_is_found_in_a_plane_with_three_components():
    x, u, groups, truth = with_specks(tracers(UNIFORM, 2, 0.05), [[40, 60]])
    assert_finds(x, np.column_stack([u, u[:, 0] / 2]), groups, truth, 1)


def test_the_orifice_loses_its_knot_and_keeps_its_tracers():
    x, u, ids, _ = datasets.orifice()
    inside = within(x, cloud_bounds(x))
    x, u, ids = x[inside], u[inside], ids[inside].astype(np.int64)
    stuck = find(x, u, ids)
    core = (np.abs(x - [9e-3, 30e-3, 10.2e-3]) < 1e-3).all(axis=1)
    assert stuck.mask[core & (u[:, 1] < 0.05)].mean() > 0.9
    assert not stuck.mask[(u[:, 1] > 0.2) | (x[:, 1] > 33e-3)].any()
    assert stuck.worst[1] == pytest.approx(30e-3, abs=5e-4)


def test_a_fit_warns_and_under_reject_drops_the_particle():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cloud = rbfcore.read(datasets.data_file("faults/stuck-particle/tracks.csv"))
    arrays, options = (cloud.points, cloud.velocity), {"groups": cloud.track_id, "workers": 1}
    with pytest.warns(UserWarning, match="drop them with reject=True"):
        assert rbfcore.fit(*arrays, **options).summary.rejected == 0
    with pytest.warns(UserWarning, match="left out. 100 samples in 1 spot "):
        stats = rbfcore.fit_statistics(*arrays, reject=True, **options)
    assert 100 <= stats.summary.rejected == 900 - stats.summary.used < 110
    assert stats.stress([[50, 50], [20, 80]])[:, 0] == pytest.approx(0.0025, rel=0.3)


@pytest.mark.filterwarnings("error")
def test_a_fit_of_a_scalar_on_a_line_is_not_judged():
    x, u, ids, _ = with_specks(tracers(UNIFORM, 1, 0.05, tracks=100), [[40]])
    assert find(x, u, ids).particles == 1
    rbfcore.fit(x, u[:, 0], groups=ids, workers=1)
