"""The fit finds out what is independent, whatever it is told, and says how much that can tell."""

import warnings

import numpy as np
import pytest

import rbfcore
from rbfcore import InputError, Resolution, synthetic
from tests.flows import JET, WAVES, error
from tests.tracers import Convection

pytestmark = pytest.mark.filterwarnings("error")
CONVECTION = Convection()
FLOW, PLACES = CONVECTION.flow, CONVECTION.flow.places(1000)
TRACKS = CONVECTION.tracks(1000, 20)
SHUFFLE = np.random.default_rng(0).permutation(len(TRACKS.points))
MANUAL = Resolution(0.3, 300, 2, max_condition=1e8)


def fit(rows=slice(None), particles=TRACKS, **keywords):
    columns = {k: v[rows] if isinstance(v, np.ndarray) else v for k, v in keywords.items()}
    return rbfcore.fit_statistics(particles.points[rows], particles.velocity[rows], **columns)


def errors(stats):
    return np.array(FLOW.errors(PLACES, stats.mean(PLACES), stats.stress(PLACES)))


def bars(stats):
    return np.sqrt(np.mean(stats.mean.standard_error(PLACES) ** 2))


def covered(field, truth, places=PLACES):
    return np.mean(np.abs(field(places) - truth(places)) <= 2 * field.standard_error(places))


def assert_as_good(stats, informed):
    mean, stress = errors(stats)
    assert mean < 1.25 * errors(informed)[0]
    assert stress < 6.4  # being uniform, it has an error of few degrees of freedom
    assert bars(stats) > 0.6 * bars(informed)


@pytest.fixture(scope="module")
def informed():
    return fit(groups=TRACKS.track_id, frames=TRACKS.frame)


def test_ids_and_frames_give_blocks_of_whole_tracks(informed):
    summary = informed.summary
    assert summary.grouping.startswith("16 blocks") and "1,000 frames" in summary.grouping
    assert summary.correlation_time == pytest.approx(CONVECTION.memory, rel=0.4)
    assert (errors(informed) < [5.25, 5.2]).all()
    assert covered(informed.mean, FLOW.mean) > 0.88


@pytest.mark.parametrize(
    ("rows", "keywords", "words"),
    [
        (SHUFFLE, {"frames": TRACKS.frame}, "frames"),
        (slice(None), {}, "consecutive rows"),
        (np.argsort(TRACKS.track_id, kind="stable"), {}, "consecutive rows"),
        (SHUFFLE, {}, "recovered tracks"),
        (np.argsort(TRACKS.points[:, 0]), {}, "recovered tracks"),
    ],
)
def test_tracks_need_no_ids(informed, rows, keywords, words):
    stats = fit(rows, **keywords)
    assert words in stats.summary.grouping
    assert_as_good(stats, informed)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_the_shuffled_tracks_of_the_eddies_are_recovered(noise):
    eddies = synthetic.eddy_tracks(400, 100, noise=noise)
    places = np.random.default_rng(0).uniform(*synthetic.EDDY_BOUNDS, (2000, 3))
    stats = fit(np.random.default_rng(0).permutation(len(eddies.frame)), eddies)
    found = int(stats.summary.grouping.split()[0].replace(",", ""))
    assert found == pytest.approx(len(np.unique(eddies.track_id)), rel=0.1)
    assert error(stats.mean(places), synthetic.eddy_mean(places)) < 4
    variance = np.sum((eddies.velocity - synthetic.eddy_mean(eddies.points))[::10] ** 2)
    assert stats.stress(eddies.points[::10])[:, :3].sum() == pytest.approx(variance, rel=0.15)


def test_one_long_track_is_cut_into_blocks():
    lone = Convection(rms=0.5, step=0.02).tracks(8000, 1, life=10**6)
    stats = fit(particles=lone, groups=0 * lone.frame, frames=lone.frame)
    assert "blocks" in stats.summary.grouping
    assert error(stats.mean(lone.points), FLOW.mean(lone.points)) < 14


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        (TRACKS.frame, "Successive groups"),
        (np.random.default_rng(1).permutation(1000)[TRACKS.frame], "share particles"),
        ((TRACKS.track_id * 1000 + TRACKS.frame // 3).astype(str), "share particles"),
    ],
    ids=["frames", "frames out of order", "broken tracks"],
)
def test_groups_that_depend_on_each_other_are_merged(informed, groups, cause):
    with pytest.warns(UserWarning, match=cause) as caught:
        stats = fit(SHUFFLE, groups=groups)
    assert stats.summary.warnings == tuple(str(warning.message) for warning in caught)
    assert caught[0].filename == __file__
    assert_as_good(stats, informed)


def test_independent_groups_are_honoured():
    points, velocity = WAVES.draw(6000)
    groups, frames = np.arange(6000) % 20, np.arange(6000) // 20  # twenty runs, side by side
    offsets = np.random.default_rng(0).normal(0, 1, (20, 2))
    for keywords in ({}, {"frames": frames}):
        field = rbfcore.fit(points, velocity + offsets[groups], groups=groups, **keywords)
        assert field.standard_error(PLACES).mean() == pytest.approx(1 / np.sqrt(20), rel=0.45)


@pytest.mark.parametrize(("jitter", "must_warn"), [(0.006, False), (0.015, True)])
def test_tracks_with_jitter_are_recovered_or_keep_the_fit_coarse(jitter, must_warn):
    eddies, rng = synthetic.eddy_tracks(600, 100), np.random.default_rng(0)
    points, rows = rng.normal(eddies.points, jitter), rng.permutation(len(eddies.frame))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        stats = rbfcore.fit_statistics(points[rows], eddies.velocity[rows])
    has_warned = any("could not be recovered" in str(one.message) for one in said)
    assert has_warned or ("recovered tracks" in stats.summary.grouping and not must_warn)
    places = eddies.points[::20]
    assert error(stats.mean(places), synthetic.eddy_mean(places)) < 4.6
    assert stats.stress(places)[:, :3].sum() > 0.8 * synthetic.eddy_stress(places)[:, :3].sum()


@pytest.mark.parametrize("resolution", [None, MANUAL])
@pytest.mark.parametrize("told", [True, False])
def test_the_error_bars_of_snapshots_hold_the_truth(told, resolution):
    shares = []
    for seed in range(4):
        instants = CONVECTION.snapshots(48, 300, seed)
        frames = instants.frame if told else None
        field = rbfcore.fit(
            instants.points, instants.velocity, frames=frames, resolution=resolution
        )
        assert field.summary.correlation_time == (0 if told else None)
        shares.append(covered(field, FLOW.mean))
    assert 0.88 < np.mean(shares) < 0.99


def test_ten_snapshots_on_a_grid_count_as_ten():
    rng = np.random.default_rng(0)
    points, frames = np.tile(np.mgrid[:10, :10].reshape(2, -1).T, (10, 1)), np.arange(1000) // 100
    gusts = rng.normal(1, 0.2, (10, 2))
    field = rbfcore.fit(points, gusts[frames] + rng.normal(0, 0.02, (1000, 2)), frames=frames)
    expected = gusts.std(axis=0, ddof=1) / np.sqrt(10)
    assert field.standard_error(points).mean(axis=0) == pytest.approx(1.1 * expected, rel=0.2)
    assert field.summary.grouping == "10 frames"


def test_a_traverse_gets_several_blocks_at_each_station():
    instants = CONVECTION.snapshots(400, 400)
    seen = (instants.points[:, 0] * 8).astype(int) == instants.frame // 50
    stats = fit(seen, instants, frames=instants.frame)
    assert int(stats.summary.grouping.split()[0]) >= 64
    assert stats.covers(PLACES).all()
    assert errors(stats)[0] < 4.1


def test_tracks_of_equal_velocities_count_once_and_are_not_padded():
    shares = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        points, velocity = rng.random((600, 1, 2)), rng.normal([1, 0], 0.1, (600, 1, 2))
        points = (points + 0.002 * velocity * np.arange(8)[:, None]).reshape(-1, 2)
        field = rbfcore.fit(
            points, velocity.repeat(8, 1).reshape(-1, 2), groups=np.arange(4800) // 8
        )
        assert field.summary.effective_samples == pytest.approx(600, rel=0.35)
        shares.append(covered(field, lambda x: [1, 0]))
    assert 0.89 < np.mean(shares) < 0.985


def independent_clouds():
    rng = np.random.default_rng(0)
    points, velocity = WAVES.draw(6000)
    yield points, velocity
    yield points[np.argsort(points[:, 0])], velocity[np.argsort(points[:, 0])]
    yield points, WAVES.mean(3 * points)
    yield points, WAVES.mean(points) + rng.choice([-0.3, 0.3], (6000, 1)) + 0.03 * velocity
    for nodes in (np.mgrid[:1:80j, :1:80j], np.mgrid[:1:400j, :1:16j]):
        nodes = nodes.reshape(2, -1).T
        yield nodes, np.outer(np.tanh(9 * nodes[:, 1]), [1, 0]) + rng.normal(0, 0.01, nodes.shape)
    yield JET.draw(1500)


@pytest.mark.parametrize(("points", "velocity"), list(independent_clouds()))
def test_independent_samples_are_taken_as_they_are(points, velocity):
    summary = rbfcore.fit(points, velocity).summary
    assert summary.grouping == "single samples"
    assert summary.effective_samples == len(points)


def test_a_few_files_of_independent_samples_are_no_short_record():
    points, velocity = WAVES.draw(4000)
    parts = rbfcore.fit(points, velocity, frames=np.arange(4000) // 1400)
    assert np.array_equal(parts(PLACES), rbfcore.fit(points, velocity)(PLACES))


def test_copies_count_once():
    points, velocity = (np.tile(array, (20, 1)) for array in WAVES.draw(500))
    with pytest.warns(UserWarning, match="copies of each other"):
        field = rbfcore.fit(points, velocity, frames=np.arange(10_000) // 500)
    assert field.summary.effective_samples == 500
    assert covered(field, WAVES.mean) > 0.8


@pytest.mark.parametrize(
    "particles",
    [CONVECTION.tracks(60, 200), CONVECTION.snapshots(5, 1000), CONVECTION.snapshots(2, 2000)],
    ids=["six correlation times", "five snapshots", "two snapshots"],
)
def test_a_short_record_is_pointed_out(particles):
    with pytest.warns(UserWarning) as caught:
        rbfcore.fit(particles.points, particles.velocity, frames=particles.frame)
    assert "record is too short" in str(caught[0].message)


def test_three_piv_frames_are_called_short_once_and_by_their_number():
    y, x = np.mgrid[:30, :40].reshape(2, -1) / 4
    points, frames = np.tile(np.column_stack([x, y]), (3, 1)), np.repeat([0, 1, 2], 1200)
    velocity = np.sin(points[:, ::-1] + 2 * frames[:, None])
    with pytest.warns(UserWarning) as caught:
        rbfcore.fit(points, velocity, frames=frames)
    (message,) = (str(w.message) for w in caught if "too short" in str(w.message))
    assert "about 3 at each place" in message


@pytest.mark.parametrize(
    "gain",
    [1.1 - TRACKS.frame / 5000, np.where(TRACKS.frame // 62 == 9, 0.5, 1)],
    ids=["ramp", "stall"],
)
@pytest.mark.parametrize("told", [True, False])
def test_a_pump_that_runs_down_is_pointed_out(gain, told):
    with pytest.warns(UserWarning, match="drifts"):
        rbfcore.fit(
            TRACKS.points, TRACKS.velocity * gain[:, None], frames=TRACKS.frame if told else None
        )


def test_times_serve_as_frames_and_gaps_are_dropped():
    instants = CONVECTION.snapshots(32, 100)
    times = 1.7e9 + instants.frame / 500
    by_number, by_time = (fit(particles=instants, frames=f) for f in (instants.frame, times))
    assert np.array_equal(by_number.mean(PLACES), by_time.mean(PLACES))
    times[:7] = np.nan
    assert fit(particles=instants, frames=times).summary.dropped == 7
    with pytest.raises(InputError, match=r"frames has shape \(5,\)"):
        rbfcore.fit(instants.points, instants.velocity, frames=times[:5])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"smoothing": 50}, "too smooth.*lower smoothing"),
        ({"resolution": Resolution(1.0, 30, 1, max_condition=1e4)}, "too smooth.*finer resolution"),
    ],
)
def test_a_resolution_that_leaves_the_flow_in_the_residuals_is_pointed_out(keywords, cause):
    with pytest.warns(UserWarning, match=cause):
        rbfcore.fit(*WAVES.draw(3000), **keywords)


def test_a_radius_far_larger_than_the_cloud_is_pointed_out():
    points, _ = WAVES.draw(500)
    with pytest.warns(UserWarning, match="radius is 30, but the cloud is only 1.4"):
        rbfcore.fit(points, np.ones(500), resolution=Resolution(30, 50, 1))


def test_runs_that_count_their_frames_anew_are_told_apart():
    instants = CONVECTION.snapshots(200, 50)
    runs = np.random.default_rng(0).normal(0, 0.2, (10, 2))
    velocity = instants.velocity + runs[instants.frame // 20]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # ten runs are a short record
        field = rbfcore.fit(instants.points, velocity, frames=instants.frame % 20)
    assert field.standard_error(PLACES).mean() > 0.7 * runs.std() / np.sqrt(10)


def test_a_traverse_needs_no_frames():
    instants = CONVECTION.snapshots(400, 400)
    seen = (instants.points[:, 0] * 8).astype(int) == instants.frame // 50
    assert "consecutive rows" in fit(seen, instants).summary.grouping


def test_long_tracks_with_ids_alone_show_that_their_record_is_short():
    tracks = CONVECTION.tracks(60, 300, life=10**6)
    with pytest.warns(UserWarning, match="record is too short"):
        rbfcore.fit(tracks.points, tracks.velocity, groups=tracks.track_id)


def test_unequal_weights_count_for_fewer_samples():
    points, velocity = WAVES.draw(4000)
    field = rbfcore.fit(points, 1e6 * velocity, weights=np.tile([1, 1e-9], 2000))
    assert field.summary.effective_samples == 2000
