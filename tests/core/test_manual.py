"""Manual resolution against the literal implementation."""

import numpy as np
import pytest

import rbfcore
from rbfcore import Resolution, synthetic, tensors
from tests.flows import JET, WAVES, error
from tests.literal import Literal


def cloud(dimension, count=3000):
    rng = np.random.default_rng(dimension)
    points = rng.uniform(0, [1.3, 1, 0.8][:dimension], (count, dimension))
    return points, np.sin(4 * points[:, ::-1] + 1) + 0.2 * rng.standard_normal(points.shape)


@pytest.mark.parametrize(
    ("dimension", "resolution", "projected"),
    [
        (1, Resolution(0.3, 60, 4), True),
        (1, Resolution(0.06, 25, 1, max_condition=1e4), False),
        (2, Resolution(0.5, 900, (4, 3)), True),
        (2, Resolution(0.25, 900, (4, 3), 0.4, 1e6), True),
        (2, Resolution(0.07, 300, (2, 2), max_condition=1e8), False),
        (3, Resolution(0.7, 700, (3, 2, 2)), True),
        (3, Resolution(2.0, 400, (2, 2, 1), max_condition=1e10), True),
        (3, Resolution(0.15, 500, (2, 2, 2), max_condition=1e6), False),
    ],
)
def test_matches_the_literal_method(dimension, resolution, projected):
    points, velocity = cloud(dimension)
    stats = rbfcore.fit_statistics(points, velocity, resolution=resolution)
    mean = Literal(points, velocity, resolution)
    stress = Literal(points, tensors.products(velocity - mean(points)), resolution)
    places = points[:300] * 0.9 + 0.04
    assert (stats.mean._solution.fit.layers[0].degree >= 0) == projected
    limit = 0.1 if projected else 1e-3  # percent
    assert error(stats.mean(places), mean(places)) < limit
    assert error(stats.mean.gradient(places), mean.gradient(places)) < 10 * limit
    assert error(stats.stress(places), stress(places)) < 10 * limit


@pytest.mark.parametrize(
    "resolution", [Resolution(0.4, 600, 3, 0.25, 1e9), Resolution(0.1, 200, 2, 0.25, 1e9)]
)
def test_weights_and_constraints_match_the_literal_kkt_system(resolution):
    points, velocity = WAVES.draw(3000)
    rng = np.random.default_rng(1)
    weights = rng.uniform(0.2, 1.8, len(points))
    weights /= weights.mean()
    fixed, solenoidal = rng.uniform(0.05, 0.95, (2, 8, 2))
    constraints = [
        rbfcore.Dirichlet(fixed, WAVES.mean(fixed)),
        rbfcore.DivergenceFree(solenoidal),
        rbfcore.DivergenceFree(weight=0.1),
    ]
    field = rbfcore.fit(
        points, velocity, resolution=resolution, weights=weights, constraints=constraints
    )
    penalty = 0.1 * (2 * resolution.radius) ** 2
    literal = Literal(
        points, velocity, resolution, weights, (fixed, WAVES.mean(fixed)), solenoidal, penalty
    )
    assert error(field(points), literal(points)) < 0.02


def test_the_papers_settings_give_its_errors_on_a_thin_jet():
    points, velocity = synthetic.jet_samples(100_000)
    stats = rbfcore.fit_statistics(points, velocity, resolution=Resolution(30, 121_500, (7, 5, 5)))
    places = JET.places()
    found = synthetic.jet_errors(places, stats.mean(places), stats.stress(places))
    assert [found.mean, found.axial, found.azimuthal, found.shear] == pytest.approx(
        [12.2, 28.8, 29.7, 34.6], rel=0.1
    )


def test_patches_without_samples_give_nan():
    points, velocity = WAVES.draw(4000)
    outer = np.abs(points - 0.5).max(axis=1) > 0.3
    field = rbfcore.fit(points[outer], velocity[outer], resolution=Resolution(0.3, 2000, 9))
    assert np.isnan(field([[0.5, 0.5], [3, 3]])).all()
    assert np.isfinite(field(points[outer])).all()
    assert field.resolution([[0.1, 0.1]]) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ((-1, 100, 2), "radius is -1"),
        ((np.nan, 100, 2), "radius is nan"),
        ((0.3, -5, 2), "bases is -5"),
        ((0.3, 10.5, 2), "bases is 10.5"),
        ((0.3, 100, (2, -1)), "One of patches is -1"),
        ((0.3, 100, (2, 2, 2)), "have 2 coordinates"),
        ((0.3, 100, 2, 0), "overlap is 0"),
        ((0.3, 100, 2, 0.25, 1), "max_condition is 1"),
        ((0.3, 10**13, 2), "GB of memory"),
        ((0.003, 10**6, 1), "GB of memory"),
        ((0.3, 100, 10**5), "give at most"),
        ((0.3, 5, 8), "without a Gaussian"),
        ((0.0003, 100, 2), "leaves gaps"),
        ((3000, 100, 2), "over the cloud: give a smaller"),
    ],
)
def test_absurd_settings_are_refused(settings, message):
    with pytest.raises(rbfcore.InputError, match=message):
        rbfcore.fit(*WAVES.draw(500), resolution=Resolution(*settings))
