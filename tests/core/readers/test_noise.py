"""The noise in the positions is found, carried to the velocities and taken out of the stress."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import savgol_filter

import rbfcore
from rbfcore import InputError, synthetic
from tests.core.readers.writers import said
from tests.flows import WAVES

SIGMA = np.array([0.01, 0.02, 0.05])
FRAMES = np.arange(40)
RNG = np.random.default_rng(0)
START, SPEED, PHASE = RNG.normal(size=(3, 300, 1, 3))
PATHS = 100 * START + SPEED * FRAMES[:, None] + np.sin(FRAMES[:, None] / 8 + 3 * PHASE)
RAW = PATHS + SIGMA * RNG.normal(size=PATHS.shape)


@pytest.fixture
def read(tmp_path):
    def read(paths, velocity=None, **options):
        ids, frames = np.indices(paths.shape[:2]).reshape(2, -1)
        own = {} if velocity is None else {"velocity": velocity.reshape(-1, 3)}
        np.savez(tmp_path / "a.npz", points=paths.reshape(-1, 3), track=ids, frame=frames, **own)
        return rbfcore.read(tmp_path / "a.npz", **options)

    return read


@pytest.mark.parametrize("smoothing", [None, 7])
def test_the_noise_is_what_the_derivative_makes_of_it_at_each_place_in_a_track(read, smoothing):
    options = {"smoothing": smoothing, "frame_rate": 50, "scale": (1, -2, 1)}
    noisy, clean = read(RAW, **options), read(PATHS, **options)
    errors = (noisy.velocity - clean.velocity).reshape(RAW.shape)
    stated = noisy.noise.reshape(RAW.shape)
    assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), stated[0], rtol=0.2)
    assert_allclose(np.mean(errors**2, axis=(0, 1)), np.mean(stated**2, axis=(0, 1)), rtol=0.1)


def test_false_links_do_not_count(read):
    jumps = RAW + 3 * (FRAMES[:, None] > 20) * (np.arange(300) % 30 == 0)[:, None, None]
    assert_allclose(read(jumps).noise[5], SIGMA / np.sqrt(2), rtol=0.05)


@pytest.mark.parametrize(
    "smoothed",
    [
        uniform_filter1d(RAW, 3, axis=1)[:, 1:-1],
        uniform_filter1d(RAW, 11, axis=1)[:, 5:-5],
        gaussian_filter1d(RAW, 1.5, axis=1)[:, 6:-6],
        savgol_filter(RAW, 7, 2, axis=1),
        savgol_filter(RAW, 15, 3, axis=1),
        gaussian_filter1d(RAW, 3, axis=1)[:, 12:-12].round(2),
        PATHS.astype(np.float32),
        PATHS,
        RAW[:, :6],
    ],
)
def test_smoothed_positions_do_not_pass_for_free_of_noise(read, smoothed):
    cloud = read(smoothed)
    assert cloud.noise is None and said(cloud, "noise cannot be told")


def test_a_files_own_velocities_have_the_noise_of_their_differences(read):
    forward = np.diff(RAW, axis=1) * 30
    assert_allclose(read(RAW[:, :-1], forward).noise[0], 30 * np.sqrt(2) * SIGMA, rtol=0.05)
    cloud = read(RAW, np.gradient(PATHS, axis=1))
    assert cloud.noise is None and said(cloud, "velocities cannot be told")


@pytest.mark.parametrize(("smoothing", "sigma"), [(None, 6.5e-4), (7, 1.6e-3)])
def test_the_eddies_stress_is_restored(tmp_path, smoothing, sigma):
    eddies, found = synthetic.eddy_tracks(1000, 20), []
    fixed = rbfcore.Resolution(0.5, 300, (1, 3, 1), max_condition=1e6)
    for noise in (
        0,
        np.random.default_rng(0).normal(0, [sigma / 5, sigma / 5, sigma], (40_000 * 2, 3)),
    ):
        points = eddies.points + (noise if np.isscalar(noise) else noise[: len(eddies.frame)])
        np.savez(tmp_path / "a.npz", points=points, track=eddies.track_id, frame=eddies.frame)
        cloud = rbfcore.read(tmp_path / "a.npz", 200, smoothing=smoothing)
        # One fixed basis, so that the noise is all that differs between the two fits.
        stats = rbfcore.fit_statistics(
            cloud.points, cloud.velocity, frames=cloud.frame, noise=cloud.noise, resolution=fixed
        )
        found.append(stats.stress(eddies.points[::10])[:, :3].mean(axis=0))
    assert stats.summary.noise_shares[2] == pytest.approx(0.5, abs=0.12)
    assert_allclose(found[1], found[0], rtol=0.05)


def test_the_automatic_fit_restores_the_noisiest_stress(tmp_path):
    eddies, found = synthetic.eddy_tracks(1000, 20), []
    noise = np.random.default_rng(0).normal(0, [1.3e-4, 1.3e-4, 6.5e-4], eddies.points.shape)
    for points, subtract in [(eddies.points, False), *((eddies.points + noise, s) for s in (0, 1))]:
        np.savez(tmp_path / "a.npz", points=points, track=eddies.track_id, frame=eddies.frame)
        cloud = rbfcore.read(tmp_path / "a.npz", 200)
        given = {"frames": cloud.frame, "noise": cloud.noise, "subtract_noise": subtract}
        stats = rbfcore.fit_statistics(cloud.points, cloud.velocity, **given)
        found.append(stats.stress(eddies.points[::10])[:, 2].mean())
    clean, noisy, restored = found
    # The two fits choose their own patches, which moves this average by about 4%.
    assert noisy > 1.8 * clean and restored == pytest.approx(clean, rel=0.1)


def test_noise_is_reported_whether_or_not_it_is_subtracted(tmp_path):
    rng = np.random.default_rng(0)
    points = rng.random((20_000, 2))
    velocity = WAVES.mean(points) + rng.normal(0, [0.1, 0.1 * np.sqrt(2)], points.shape)
    for subtract, words, expected in (
        (True, "was subtracted", 0.01),
        (False, "subtract_noise=True", 0.02),
    ):
        with pytest.warns(UserWarning, match=f"{words}.*% of vv"):
            stats = rbfcore.fit_statistics(
                points, velocity, noise=[0.01, 0.1], subtract_noise=subtract
            )
        assert stats.summary.noise_shares == pytest.approx((0.01, 0.5), rel=0.05)
        assert stats.stress(points)[:, 1].mean() == pytest.approx(expected, rel=0.06)
    stats.save(tmp_path / "a.rbf")
    assert rbfcore.load(tmp_path / "a.rbf").summary == stats.summary
    with pytest.warns(UserWarning, match="exceeds the measured stress"):
        rbfcore.fit_statistics(points[:500], velocity[:500], noise=[1, 1])
    for noise in ([0.1] * 3, [-1, 0], [np.nan, 0]):
        with pytest.raises(InputError, match="noise "):
            rbfcore.fit_statistics(points, velocity, noise=noise)
