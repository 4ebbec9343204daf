"""Automatic resolution finds what is there, and no more."""

import numpy as np
import pytest

import rbfcore
from rbfcore import synthetic
from tests import datasets
from tests.flows import BEND, EDDY, JET, WAVES, error


def test_thin_jet():
    stats = rbfcore.fit_statistics(*synthetic.jet_samples(100_000, seed=3))
    places = JET.places()
    found = synthetic.jet_errors(places, stats.mean(places), stats.stress(places))
    assert found.mean < 3.05
    assert max(found.axial, found.azimuthal, found.shear) < 11.5
    assert stats.covers(places).mean() > 0.9998


def test_channel():
    flow = datasets.channel()
    stats, places = rbfcore.fit_statistics(*flow.draw(300_000)), flow.places()
    mean, stress = flow.errors(places, stats.mean(places), stats.stress(places))
    assert mean < 0.135
    assert stress < 2.1


def test_orifice():
    (points, velocity, tracks), (places, held_out) = datasets.orifice_split()
    mean = rbfcore.fit(points, velocity, groups=tracks)
    covered = mean.covers(places)
    assert covered.mean() > 0.995
    assert error(mean(places), held_out) < 36.2
    # The mask leaves out a few fast samples at the channel's walls, which then count as zero.
    assert error(mean(places) * covered[:, None], held_out) < 36.9
    grid = np.random.default_rng(0).uniform(*mean.bounds, (100_000, 3))
    covered = mean.covers(grid)
    corners = (grid[:, 1] > 0.027) & (np.abs(grid[:, 0] - 0.009) > 0.0035)
    core = (np.abs(grid - [0.009, 0.032, 0.0102]) < [0.001, 0.006, 0.001]).all(axis=1)
    assert not covered[corners].any()
    assert covered[core].mean() > 0.98
    assert np.abs(mean(grid[covered])).max() < 1.2 * np.abs(velocity).max()


def test_a_curved_layer_beats_the_best_bins():
    points, velocity = BEND.draw(30_000)
    stats, places = rbfcore.fit_statistics(points, velocity), BEND.places(3000)
    bins = [rbfcore.bin_statistics(points, velocity, places, d) for d in (0.1, 0.14, 0.2, 0.28)]
    best = np.min([BEND.errors(places, b.mean, b.stress) for b in bins], axis=0)
    assert (BEND.errors(places, stats.mean(places), stats.stress(places)) < 0.6 * best).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_small_vortex_is_found(seed):
    field = rbfcore.fit(*EDDY.draw(60_000, seed))
    core = [0.62, 0.37] + 0.08 * (WAVES.places(500) - 0.5)
    assert error(field(core)[:, 1], EDDY.mean(core)[:, 1]) < (22.5, 13.5, 14)[seed]
    assert field.resolution(core).mean() < 0.3 * field.resolution([[0.1, 0.9]])


@pytest.mark.parametrize("dimension", [1, 2])
def test_fine_waves_that_no_coarse_patch_sees_are_found(dimension):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (40_000, dimension))
    truth = np.sin(150 * points[:, 0])
    field = rbfcore.fit(points, truth + 0.7 * rng.standard_normal(len(points)))
    assert error(field(points), truth) < (6, 13.3)[dimension - 1]


def test_pure_noise_is_not_fitted():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (20_000, 3))
    field = rbfcore.fit(points, rng.standard_t(5, points.shape))
    assert np.sqrt(np.mean(field(points[:2000]) ** 2)) < 5 * 1.29 / np.sqrt(len(points))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_polynomials_are_reproduced(dimension):
    points = np.random.default_rng(0).uniform(-1, 2, (3000, dimension))
    cubic = 1 + points[:, 0] * points[:, -1] ** 2 - points.sum(axis=1)
    assert error(rbfcore.fit(points, cubic)(points), cubic) < 1e-4


def test_the_error_falls_with_the_sample_count():
    places = WAVES.places(2000)
    few, many = (
        error(rbfcore.fit(*WAVES.draw(n))(places), WAVES.mean(places)) for n in (2000, 128_000)
    )
    assert many < few / 5


def test_the_dial_orders_the_fits():
    points, velocity = EDDY.draw(15_000)
    fields = [rbfcore.fit(points, velocity, smoothing=s) for s in (0.4, 1, 3)]
    lengths = [field.resolution(points).mean() for field in fields]
    misfits = [np.mean((field(points) - velocity) ** 2) for field in fields]
    assert lengths[0] < lengths[1] < lengths[2]
    assert misfits[0] < misfits[1] < misfits[2]


def test_few_tracks_leave_no_wild_values_in_the_mask():
    points, velocity, tracks, _ = datasets.orifice()
    early = tracks < np.quantile(tracks, 0.05)
    mean = rbfcore.fit(points[early], velocity[early], groups=tracks[early])
    places = np.random.default_rng(0).uniform(*mean.bounds, (50_000, 3))
    places = places[mean.covers(places)]
    speeds, still = np.linalg.norm(mean(places), axis=1), np.abs(places[:, 0] - 0.009) > 0.006
    assert speeds.max() < 1.2 * np.linalg.norm(velocity[early], axis=1).max()
    assert np.quantile(speeds[still], 0.9) < 0.03


def test_a_small_component_is_resolved_on_its_own_scale():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (20_000, 2))
    truth = np.column_stack([points[:, 1], WAVES.mean(6 * points)[:, 0]])
    velocity = (truth + 0.1 * rng.standard_normal(points.shape)) * [1, 0.02]
    stats = rbfcore.fit_statistics(points, velocity)
    assert error(stats.mean(points)[:, 1] / 0.02, truth[:, 1]) < 3.9
    assert stats.stress(points)[:, 1].mean() == pytest.approx(0.002**2, rel=0.1)


def test_a_quiet_stream_beside_turbulence_keeps_its_own_stress():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (30_000, 2))
    deviations = 0.03 + 1 / (1 + np.exp((0.7 - points[:, :1]) / 0.02))
    stats = rbfcore.fit_statistics(points, deviations * rng.standard_normal(points.shape))
    quiet = points[points[:, 0] < 0.35]
    assert error(stats.stress(quiet)[:, :2], np.full((len(quiet), 2), 0.03**2)) < 2.35


@pytest.mark.parametrize("blocks", [4, 6])
def test_a_few_blocks_of_frames_are_enough_groups(blocks):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (20_000, 2))
    velocity = WAVES.mean(4 * points) + 0.1 * rng.standard_normal(points.shape)
    field = rbfcore.fit(points, velocity, groups=np.arange(20_000) * blocks // 20_000)
    assert error(field(points), WAVES.mean(4 * points)) < 3.05
