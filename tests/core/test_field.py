"""What every fitted field offers, at either kind of resolution."""

import dataclasses
import pickle

import numpy as np
import pytest

import rbfcore
from rbfcore import Resolution, tensors
from tests.flows import ABC, EDDY, WAVES, abc_gradient, differences, error

KINDS = {
    "automatic": {},
    "wide": {"resolution": Resolution(0.3, 1500, 4, max_condition=1e8)},
    "narrow": {"resolution": Resolution(0.08, 200, 2, max_condition=1e6)},
}


@pytest.fixture(scope="module", params=KINDS)
def stats(request):
    points, velocity = EDDY.draw(20_000)
    # No fluctuations on one side, so that the stress needs making positive there.
    velocity[:, 1] = np.where(points[:, 0] < 0.3, 0, velocity[:, 1])
    return rbfcore.fit_statistics(points, velocity, positive=True, **KINDS[request.param])


PLACES = 0.02 + 0.96 * WAVES.places(400)


@pytest.mark.parametrize("name", ["mean", "stress"])
def test_exact_derivatives_are_those_of_the_field(stats, name):
    field = getattr(stats, name)
    assert error(field.gradient(PLACES, exact=True), differences(field, PLACES)) < 1e-3
    second = differences(lambda x: field.gradient(x, exact=True), PLACES, 1e-7)
    assert error(field.hessian(PLACES, exact=True), second) < 1e-2


def test_the_stress_is_positive_and_had_to_be_made_so(stats):
    raw = rbfcore.Field._of(dataclasses.replace(stats.stress._solution, positive=False))
    assert np.linalg.eigvalsh(tensors.unpack(raw(PLACES))).min() < 0
    assert np.linalg.eigvalsh(tensors.unpack(stats.stress(PLACES))).min() >= 0


def test_divergences_contract_the_gradients(stats):
    mean, stress = stats.mean.gradient(PLACES), stats.stress.gradient(PLACES)
    assert np.allclose(stats.mean.divergence(PLACES), mean[:, 0, 0] + mean[:, 1, 1])
    rows = [stress[:, 0, 0] + stress[:, 2, 1], stress[:, 2, 0] + stress[:, 1, 1]]
    assert np.allclose(stats.stress.divergence(PLACES), np.transpose(rows))


def test_places_out_of_reach_give_nan_and_no_cover(stats):
    places = np.array([[5, 5], [np.nan, 0.5], [np.inf, 0], [1e300, 0], [0.5, 0.5]])
    for method in (
        stats.mean,
        stats.stress,
        stats.stress.hessian,
        stats.mean.standard_error,
        stats.mean.resolution,
    ):
        assert np.isnan(method(places)[:4]).all()
        assert np.isfinite(method(places)[4]).all()
        assert len(method(np.zeros((0, 2)))) == 0
    assert stats.covers(places).tolist() == [False] * 4 + [True]


def test_results_are_immutable_and_pickle(stats):
    with pytest.raises(dataclasses.FrozenInstanceError):
        stats.mean = None
    with pytest.raises(ValueError, match="read-only"):
        stats.bounds[0, 0] = 1
    assert np.array_equal(pickle.loads(pickle.dumps(stats)).stress(PLACES), stats.stress(PLACES))


def test_places_of_the_wrong_shape_are_refused(stats):
    with pytest.raises(rbfcore.InputError, match=r"x has shape \(4, 3\).*2D"):
        stats.mean(np.zeros((4, 3)))
    assert stats.mean.gradient(np.full((3, 4, 2), 0.5)).shape == (3, 4, 2, 2)


@pytest.mark.parametrize("resolution", [None, Resolution(1.6, 3000, 3, max_condition=1e14)])
def test_derivatives_agree_with_an_analytic_flow(resolution):
    points = ABC.places(12_000)
    field = rbfcore.fit(points, ABC.mean(points), resolution=resolution)
    places = 0.5 + 0.8 * points[:500]
    assert error(field(places), ABC.mean(places)) < 0.01
    assert error(field.gradient(places), abc_gradient(places)) < 0.1
    assert error(field.hessian(places), differences(abc_gradient, places)) < 1


def test_positive_tensors_have_the_right_derivatives_in_3d():
    points = np.random.default_rng(0).uniform(0, 1, (3000, 3))
    velocity = np.random.default_rng(1).normal(size=points.shape) * (points > 0.5)
    resolution = Resolution(1.0, 500, 1, max_condition=1e6)
    stress = rbfcore.fit_statistics(points, velocity, resolution=resolution, positive=True).stress
    places = points[:200]
    assert (np.linalg.eigvalsh(tensors.unpack(stress(places)))[:, 0] < 1e-12).sum() > 30
    assert error(stress.gradient(places, exact=True), differences(stress, places)) < 1e-3
    second = differences(lambda x: stress.gradient(x, exact=True), places, 1e-7)
    assert error(stress.hessian(places, exact=True), second) < 1e-2


def test_rounding_does_not_blow_up_the_derivatives_of_a_singular_tensor():
    """A bin with one sample has two eigenvalues of zero, and second derivatives divide by gaps."""
    points, velocity = np.random.default_rng(0).uniform(0, 1, (2, 500, 3))
    stats = rbfcore.fit_statistics(points, velocity, method="binned-single", bin_diameter=0.1)
    raw = rbfcore.Field._of(dataclasses.replace(stats.stress._solution, positive=False))
    assert np.mean(np.linalg.eigvalsh(tensors.unpack(raw(points)))[:, 1] < 1e-15) > 0.5
    assert np.abs(stats.stress.hessian(points)).max() < 1e6 * np.abs(raw.hessian(points)).max()


def test_a_scalar_in_1d_has_no_component_axis():
    x = np.linspace(0, 1, 400)
    field = rbfcore.fit(x, np.sin(9 * x))
    assert field(x).shape == field.standard_error(x).shape == field.divergence(x).shape == (400,)
    assert np.abs(field.gradient(x)[:, 0] - 9 * np.cos(9 * x)).max() < 0.01
