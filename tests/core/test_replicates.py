"""A field's replicates give error bars to whatever is computed from it."""

import numpy as np
import pytest

import rbfcore
from rbfcore import Resolution
from rbfcore.cloud.samples import check_samples
from rbfcore.parallel.team import Team
from rbfcore.regression.prepared import Options, prepare_cloud
from tests.flows import WAVES, differences, error

PLACES = 0.05 + 0.9 * WAVES.places(200)
MANUAL = Resolution(0.4, 200, 2, max_condition=1e8)


def spread(replicated, value):
    return np.sqrt(((replicated - value) ** 2).sum(axis=0))


@pytest.mark.parametrize("resolution", [None, MANUAL])
def test_they_hold_the_standard_error_and_have_exact_derivatives(resolution):
    stats = rbfcore.fit_statistics(*WAVES.draw(3000), resolution=resolution)
    assert (stats.mean.rank, stats.stress.rank) == (1, 2)
    for field in (stats.mean, stats.stress):
        values, gradients, hessians = field.replicates(PLACES, 2, exact=True)
        found = spread(values, field(PLACES))
        np.testing.assert_allclose(found, field.standard_error(PLACES), rtol=0.05)  # less its floor
        assert error(gradients, differences(lambda x, f=field: f.replicates(x)[0], PLACES)) < 1e-4
        slopes = differences(lambda x, f=field: f.replicates(x, 1, True)[1], PLACES)
        assert error(hessians, slopes) < 1e-3


def test_they_obey_hard_constraints():
    known = rbfcore.Dirichlet(PLACES[:5], WAVES.mean(PLACES[:5]))
    field = rbfcore.fit(*WAVES.draw(3000), constraints=known)
    assert spread(field.replicates(PLACES[:5])[0], WAVES.mean(PLACES[:5])).max() < 1e-6


def test_a_scalars_replicates_have_no_component_axis():
    field = rbfcore.fit(PLACES, PLACES[:, 0] + np.random.default_rng(0).normal(0, 0.1, 200))
    assert field.rank == 0
    assert [part.shape for part in field.replicates(PLACES[:5], 1)] == [(16, 5), (16, 5, 2)]
    with pytest.raises(rbfcore.InputError, match="order is 3"):
        field.replicates(PLACES, 3)


@pytest.mark.parametrize("resolution", [None, MANUAL])
def test_the_error_bars_of_the_production_hold_over_repeated_draws(resolution):
    def production(stress, gradient):
        return -np.einsum("...ij,...ij->...", rbfcore.tensors.unpack(stress), gradient)

    values, errors = [], []
    for seed in range(10):
        stats = rbfcore.fit_statistics(*WAVES.draw(3000, seed), resolution=resolution)
        values.append(production(stats.stress(PLACES), stats.mean.gradient(PLACES)))
        replicated = production(
            *stats.stress.replicates(PLACES), stats.mean.replicates(PLACES, 1)[1]
        )
        errors.append(spread(replicated, values[-1]))
    gaps = np.abs(values - np.mean(values, axis=0)) * np.sqrt(10 / 9)
    assert 0.88 < np.mean(gaps < 2 * np.array(errors)) < 0.995


def test_a_prepared_cloud_regresses_any_values_in_any_order():
    points, velocity = WAVES.draw(3000)
    points[7] = 40  # a stray, so that the cloud's rows are not the samples'
    scalars = np.sin(3 * points) + np.random.default_rng(1).normal(0, 0.05, points.shape)
    with Team(1) as team:
        cloud = prepare_cloud(check_samples(points, velocity), Options(), (), True, team)
        data = [cloud.data_of(scalars[:, [k]]) for k in (0, 1, 0)]
        first, second, again = (rbfcore.Field._of(cloud.solve(one, 0))(PLACES) for one in data)
    assert error(np.c_[first, second], np.sin(3 * PLACES)) < 1
    np.testing.assert_array_equal(first, again)
