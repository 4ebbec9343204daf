"""Standard errors, tracks, weights, the variance lost to the mean, and spurious vectors."""

import numpy as np
import pytest

import rbfcore
from rbfcore import Resolution, synthetic
from tests.flows import JET, WAVES, error

PLACES = WAVES.places(400)
MANUAL = Resolution(0.3, 400, 2, max_condition=1e8)


@pytest.mark.parametrize("resolution", [None, MANUAL])
def test_two_standard_errors_hold_the_average_of_the_fits(resolution):
    fits = [
        rbfcore.fit_statistics(*WAVES.draw(5000, seed), resolution=resolution) for seed in range(24)
    ]
    for name in ("mean", "stress"):
        values = np.array([getattr(fit, name)(PLACES) for fit in fits])
        errors = np.array([getattr(fit, name).standard_error(PLACES) for fit in fits])
        assert 0.90 < np.mean(np.abs(values - values.mean(axis=0)) <= 2 * errors) < 0.99


def tracks(count, seed):
    """Each sample ten times along a short track."""
    points, velocity = WAVES.draw(count, seed)
    steps = np.random.default_rng(seed).normal(0, 5e-4, (count, 1, 2)) * np.arange(10)[:, None]
    return (
        (points[:, None] + steps).reshape(-1, 2),
        velocity.repeat(10, axis=0),
        np.arange(count).repeat(10),
    )


@pytest.mark.parametrize("resolution", [None, MANUAL])
def test_tracks_fool_neither_the_fit_nor_its_error_bars(resolution):
    def figures(points, velocity, groups=None):
        stats = rbfcore.fit_statistics(points, velocity, groups=groups, resolution=resolution)
        bars = [field.standard_error(PLACES).mean() for field in (stats.mean, stats.stress)]
        return [*WAVES.errors(PLACES, stats.mean(PLACES), stats.stress(PLACES)), *bars]

    single = np.mean([figures(*WAVES.draw(3000, seed)) for seed in range(4)], axis=0)
    grouped = np.mean([figures(*tracks(3000, seed)) for seed in range(4)], axis=0)
    assert (grouped[:2] < 1.15 * single[:2]).all()
    assert (grouped[2:] > 0.8 * single[2:]).all()


def test_group_labels_can_be_of_any_kind():
    points, velocity, groups = tracks(500, 0)
    whole, floats, names = (
        rbfcore.fit(points, velocity, groups=g)(PLACES)
        for g in (groups, groups * 1.0, groups.astype(str))
    )
    assert np.array_equal(whole, floats)
    assert error(names, WAVES.mean(PLACES)) < 1.3 * error(whole, WAVES.mean(PLACES))


@pytest.mark.parametrize("resolution", [None, MANUAL])
def test_weights_discount_noisy_samples(resolution):
    points, velocity = WAVES.draw(6000)
    velocity[::2] += np.random.default_rng(1).normal(0, 3, (3000, 2))
    weights = np.tile([1e-3, 1.0], 3000)
    plain, weighted, scaled = (
        rbfcore.fit(points, velocity, weights=w, resolution=resolution)(PLACES)
        for w in (None, weights, 1e9 * weights)
    )
    assert error(weighted, WAVES.mean(PLACES)) < 0.4 * error(plain, WAVES.mean(PLACES))
    assert error(scaled, weighted) < 1e-4


@pytest.mark.parametrize("resolution", [None, Resolution(0.5, 100, 1, max_condition=1e6)])
def test_the_variance_that_the_mean_takes_is_restored(resolution):
    def ratio(seed, unbiased):
        rng = np.random.default_rng(seed)
        points, noise = rng.uniform(0, 1, (150, 2)), rng.normal(0, 0.1, (150, 2))
        velocity = points[:, ::-1] ** 2 + noise
        stats = rbfcore.fit_statistics(points, velocity, resolution=resolution, unbiased=unbiased)
        return stats.stress(points)[:, :2].mean() / np.mean(noise**2)

    lost, restored = (np.mean([ratio(seed, on) for seed in range(12)]) for on in (False, True))
    assert lost < 0.96
    assert restored == pytest.approx(1, abs=(1 - lost) / 2)


def test_rejection_undoes_junk_and_spares_clean_turbulence():
    points, velocity = synthetic.jet_samples(50_000)
    junk = velocity.copy()
    junk[::50] = np.random.default_rng(0).uniform(-10, 10, (1000, 3))
    clean, spared, mended = (
        rbfcore.fit_statistics(points, v, reject=reject)
        for v, reject in ((velocity, False), (velocity, True), (junk, True))
    )
    places = JET.places(20_000)
    before, after = (JET.errors(places, s.mean(places), s.stress(places)) for s in (clean, mended))
    assert (np.array(after) < 1.3 * np.array(before)).all()
    assert 900 < mended.summary.rejected < 1300
    assert mended.summary.used + mended.summary.rejected == 50_000
    assert spared.stress(places)[:, :3].sum() > 0.99 * clean.stress(places)[:, :3].sum()


def test_rejection_survives_enormous_values():
    points, velocity = WAVES.draw(5000)
    velocity[:3] = [[1e9, 0], [0, -9999], [40, 40]]
    stats = rbfcore.fit_statistics(points, velocity, reject=True)
    mean, stress = WAVES.errors(PLACES, stats.mean(PLACES), stats.stress(PLACES))
    assert 3 <= stats.summary.rejected < 10
    assert mean < 4.7
    assert stress < 9


def test_rejection_spares_a_thin_turbulent_layer():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (20_000, 2))
    deviations = 0.002 + 0.1 * np.exp(-(((points[:, 1:] - 0.5) / 0.008) ** 2))
    velocity = WAVES.mean(points) + deviations * rng.standard_normal(points.shape)
    assert rbfcore.fit(points, velocity, reject=True).summary.rejected < 5
