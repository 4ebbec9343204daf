"""The paper's method, with its settings chosen by held-out error."""

import numpy as np
import pytest

import rbfcore
from rbfcore import InputError, Resolution
from tests.flows import error

RNG = np.random.default_rng(0)
POINTS, PLACES = RNG.random((6000, 2)) * [2, 1], RNG.random((500, 2)) * [2, 1]
NOISE = 0.3 * RNG.standard_normal((6000, 2))


def waves(x, k):
    return np.sin(k * x[:, ::-1]) * np.cos(k * x)


@pytest.mark.parametrize("k", [2, 14])
def test_the_choice_is_nearly_the_best_of_a_scan_that_knows_the_truth(k):
    values = waves(POINTS, k) + NOISE

    def error_with(resolution):
        return error(rbfcore.fit(POINTS, values, resolution=resolution)(PLACES), waves(PLACES, k))

    scan = [Resolution(w / n, 120 * n * n, (2 * n, n)) for n in (1, 2, 4) for w in (0.7, 1.5, 4)]
    errors = list(map(error_with, scan))
    assert error_with(Resolution()) < 1.2 * min(errors) < 0.6 * max(errors)


@pytest.mark.parametrize(
    "wish", [Resolution(), Resolution(0.4), Resolution(0, 900, 3), Resolution(patches=(0, 2))]
)
def test_what_is_given_stays_and_what_is_reported_gives_the_same_fit(wish, tmp_path):
    points, values = POINTS[:1500], (waves(POINTS, 5) + NOISE)[:1500]
    field = rbfcore.fit(points, values, resolution=wish)
    chosen = field.summary.resolution
    assert chosen.is_complete
    pairs = zip(
        *(np.r_[r.radius, r.bases, np.broadcast_to(r.patches, 2)] for r in (wish, chosen)),
        strict=True,
    )
    assert all(given in (0, found) for given, found in pairs)
    np.testing.assert_array_equal(
        rbfcore.fit(points, values, resolution=chosen)(PLACES), field(PLACES)
    )
    field.save(tmp_path / "a.rbf")
    assert rbfcore.load(tmp_path / "a.rbf").summary.resolution == chosen


def test_a_uniform_stress_gets_a_coarser_basis_than_a_detailed_mean():
    stats = rbfcore.fit_statistics(POINTS, waves(POINTS, 10) + NOISE, resolution=Resolution())
    assert stats.stress.summary.resolution.radius > 2 * stats.summary.resolution.radius
    assert error(stats.stress(PLACES), np.tile([0.09, 0.09, 0], (500, 1))) < 15


def test_a_tilted_plane_in_space_can_be_given_its_choice_again():
    points, values = POINTS[:800] @ [[0.8, 0, 0.6], [0, 1, 0]], NOISE[:800] + POINTS[:800]
    field = rbfcore.fit(points, values, resolution=Resolution())
    again = rbfcore.fit(points, values, resolution=field.summary.resolution)
    np.testing.assert_array_equal(again(points), field(points))


def test_a_radius_that_no_choice_can_save_is_refused():
    with pytest.raises(InputError, match="far over the cloud.*measures 2 x 1"):
        rbfcore.fit(POINTS, NOISE, resolution=Resolution(1e5))


def test_spurious_vectors_that_are_rejected_do_not_steer_the_choice():
    points, values = POINTS[:2000], waves(POINTS[:2000], 7) + NOISE[:2000] / 3
    values[::20] = np.random.default_rng(1).uniform(-30, 30, (100, 2))
    field = rbfcore.fit(points, values, resolution=Resolution(), reject=True)
    assert error(field(PLACES), waves(PLACES, 7)) < 8
