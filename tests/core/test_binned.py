"""Binned Single RBF and Binned Double RBF."""

import numpy as np
import pytest

import rbfcore
from rbfcore import Resolution, tensors
from tests.flows import WAVES, differences, error

POINTS, VELOCITY = WAVES.draw(20_000)
PLACES = WAVES.places(300)
MANUAL = Resolution(0.4, 600, 3, max_condition=1e8)


def test_single_averages_the_products_in_each_bin():
    weights = np.random.default_rng(0).uniform(0.5, 2, len(POINTS))
    stats = rbfcore.fit_statistics(
        POINTS,
        VELOCITY,
        resolution=MANUAL,
        weights=weights,
        method="binned-single",
        bin_diameter=0.2,
    )
    products = tensors.products(VELOCITY - stats.mean(POINTS))
    inside = (np.linalg.norm(POINTS - PLACES[:, None], axis=2) <= 0.1) * weights
    assert error(stats.stress(PLACES), inside @ products / inside.sum(axis=1, keepdims=True)) < 1e-8
    assert error(stats.stress.gradient(PLACES), differences(stats.stress, PLACES, 0.05)) < 1e-6
    expected = (
        WAVES.stress(PLACES)[:, 0] * np.sqrt(2 * (inside**2).sum(axis=1)) / inside.sum(axis=1)
    )
    assert np.mean(stats.stress.standard_error(PLACES)[:, 0] / expected) == pytest.approx(
        1, abs=0.1
    )


def test_single_masks_empty_bins():
    stats = rbfcore.fit_statistics(POINTS, VELOCITY, method="binned-single", bin_diameter=0.008)
    assert 0.3 < stats.covers(PLACES).mean() < 0.9
    assert np.array_equal(stats.covers(PLACES), np.isfinite(stats.stress(PLACES)[:, 0]))


@pytest.mark.parametrize("resolution", [None, MANUAL])
def test_double_tends_to_bin_free_for_small_bins(resolution):
    def stress_error(**keywords):
        stats = rbfcore.fit_statistics(POINTS, VELOCITY, resolution=resolution, **keywords)
        return error(stats.stress(PLACES), WAVES.stress(PLACES))

    double = stress_error(method="binned-double", bin_diameter=0.04)
    assert double < 1.4 * stress_error()
    assert double < 0.4 * stress_error(method="binned-single", bin_diameter=0.04)
