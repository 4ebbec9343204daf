"""The synthetic jet: its samples have the statistics that it claims."""

from dataclasses import astuple

import numpy as np
import pytest

from rbfcore import InputError, synthetic, tensors
from rbfcore.synthetic import JET_BOUNDS, jet_errors, jet_grid, jet_mean, jet_samples, jet_stress


def test_the_truth_at_landmarks():
    # At x = -100 the width is 60, so the shear layer peaks at r = 24; at x = 100, at r = 36.
    points = [[-100, 0, 0], [-100, 15, 0], [-100, 0, 31], [100, 22.5, 0]]
    np.testing.assert_allclose(jet_mean(points)[:, 0], [3, 1.5, 0, 1.5])
    stress = jet_stress([[-100, 24, 0], [100, 0, -36], [-100, 8, 0], [-100, 40, 0]])
    expected = [[0.9, 0.9, 0.9, 0.63, 0, 0], [0.9, 0.9, 0.9, 0, 0, -0.63], [0] * 6, [0] * 6]
    np.testing.assert_allclose(stress, expected, atol=1e-12)


def test_samples_have_the_true_statistics_in_every_quadrant():
    points, velocity = jet_samples(400_000, noise=0)
    fluctuation = velocity - jet_mean(points)
    products = fluctuation[:, [0, 1, 2, 0, 1, 0]] * fluctuation[:, [0, 1, 2, 1, 2, 2]]
    misfit = np.hstack([fluctuation, products - jet_stress(points)])
    quadrant = 2 * (points[:, 1] > 0) + (points[:, 2] > 0)
    for index in range(4):
        part = misfit[quadrant == index]
        assert np.all(np.abs(part.mean(axis=0)) < 4 * part.std(axis=0) / np.sqrt(len(part)))


def test_noise_multiplies_each_component_by_up_to_a_tenth():
    clean, noisy = jet_samples(20_000, noise=0)[1], jet_samples(20_000)[1]
    change = noisy[clean != 0] / clean[clean != 0] - 1
    assert np.abs(change).max() <= 0.1
    assert change.std() == pytest.approx(0.1 / np.sqrt(3), rel=0.02)


def test_the_seed_decides_the_samples():
    np.testing.assert_array_equal(jet_samples(50, seed=3), jet_samples(50, seed=3))
    assert not np.array_equal(jet_samples(50, seed=3), jet_samples(50, seed=4))


def test_errors_are_cylindrical_percentages_and_count_missing_as_zero():
    points = jet_grid((8, 30, 30))
    np.testing.assert_array_equal(points[[0, -1]], JET_BOUNDS)
    mean, stress = jet_mean(points), jet_stress(points)
    assert astuple(jet_errors(points, 1.02 * mean, 0.9 * stress)) == pytest.approx((2, 10, 10, 10))
    assert astuple(jet_errors(points, np.nan * mean, np.nan * stress)) == pytest.approx([100] * 4)
    # An error in R_rr alone is in none of the scored components.
    y, z = points[:, 1], points[:, 2]
    stress[:, [1, 2, 4]] += np.column_stack([y * y, z * z, y * z])
    assert astuple(jet_errors(points, mean, stress)) == pytest.approx([0] * 4, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jet_samples(0), "count is 0"),
        (lambda: jet_samples(1e5), "count is 100000.0"),
        (lambda: jet_samples(10, seed=-1), "seed is -1"),
        (lambda: jet_samples(10, noise=np.nan), "noise is nan"),
        (lambda: jet_mean(np.zeros((4, 2))), r"shape \(4, 2\)"),
        (lambda: jet_errors(np.ones((4, 3)), np.ones((3, 3)), np.ones((4, 6))), "4, 3 and 4 rows"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_eddies_have_their_stated_mean_and_stress():
    instants = synthetic.eddy_snapshots(3000, 40)
    fluctuations = instants.velocity - synthetic.eddy_mean(instants.points)
    slabs = ((instants.points[:, 1] + 0.5) * 5).astype(int)
    for rows in (slabs == slab for slab in range(5)):
        truth = synthetic.eddy_stress(instants.points[rows]).mean(axis=0)
        found = tensors.products(fluctuations[rows]).mean(axis=0)
        assert found == pytest.approx(truth, abs=0.05 * truth.max())
        assert np.abs(fluctuations[rows].mean(axis=0)).max() < 0.05 * np.sqrt(truth.max())


def test_the_eddies_tracers_move_with_the_flow_and_stay_uniform():
    tracks = synthetic.eddy_tracks(600, 100)
    order = np.argsort(tracks.track_id, kind="stable")
    x, u = tracks.points[order], tracks.velocity[order]
    steps = (np.diff(tracks.track_id[order]) == 0) & (np.diff(tracks.frame[order]) == 1)
    moved = np.diff(x, axis=0)[steps] / synthetic.EDDY_FRAME_TIME
    assert np.abs(moved - u[:-1][steps]).mean() < 0.003
    assert np.bincount(tracks.track_id).max() == 30
    for axis, limits in enumerate(np.transpose(synthetic.EDDY_BOUNDS)):
        assert np.histogram(x[:, axis], 3, limits)[0] == pytest.approx(20_000, rel=0.12)
