"""Higher moments, scalars and waves, against flows in which they are known."""

import itertools

import numpy as np
import pytest
from scipy import stats as distributions

import rbfcore
from rbfcore import InputError, tensors
from tests import higher
from tests.flows import WAKES, differences, error

RNG = np.random.default_rng(7)
LAYER, STREET = higher.in_the_layer(RNG, 5000), higher.in_the_street(RNG, 3000)
PHASES, SQUARE = RNG.uniform(0, 7, 3000), RNG.random((20_000, 2))
INSIDE = 0.1 + 0.8 * SQUARE[:200]


@pytest.fixture(scope="module")
def layer():
    return rbfcore.fit_statistics(*higher.layer_samples(300_000), order=4)


def test_the_skewed_layer(layer):
    fields, truths = (layer.triple, layer.skewness, layer.flatness), higher.layer_moments(LAYER)
    errors = [error(f(LAYER)[:, 0], truth) for f, truth in zip(fields, truths, strict=True)]
    assert np.less(errors, [9.7, 6.9, 8]).all(), errors


def test_gaussian_velocities_are_found_so_where_quiet_and_where_loud(layer):
    """The layer's other two components, and thin wakes fifty times as loud as the rest."""
    wakes, x = rbfcore.fit_statistics(*WAKES.draw(100_000), order=4), WAKES.places(5000)
    for fit, places, loudness in [
        (layer, LAYER, -abs(LAYER[:, 1])),
        (wakes, x, WAKES.stress(x)[:, 0]),
    ]:
        for part in np.array_split(places[np.argsort(loudness)], 5)[::4]:
            assert np.abs(fit.skewness(part)[:, 1:].mean()) < 0.02
            assert np.abs(fit.flatness(part)[:, 1:].mean() - 3) < 0.05


def test_derivatives_are_those_of_the_fields(layer):
    x = 0.5 * LAYER[:50] + [0.5, 0, 0]
    for field in (layer.triple, layer.skewness, layer.flatness):
        assert error(field.gradient(x, exact=True), differences(field, x)) < 1e-3
        slopes = differences(lambda x, field=field: field.gradient(x, exact=True), x)
        assert error(field.hessian(x, exact=True), slopes) < 0.1
    whole = layer.triple.gradient(x)[:, tensors.triple_table(3)]
    np.testing.assert_allclose(
        layer.triple.divergence(x), tensors.pack(np.einsum("mijkk->mij", whole))
    )


MIXING = np.array([[1.0, 0, 0], [0.5, 0.6, 0], [-0.3, 0.7, 1.2]])


def mixed_gammas(count, seed=0):
    """Independent unit variables with the third cumulant 1 and the fourth 1.5, mixed."""
    return (np.random.default_rng(seed).gamma(4, size=(count, 3)) / 2 - 2) @ MIXING.T


@pytest.mark.parametrize("resolution", [None, rbfcore.Resolution(1.0, 30, 1, max_condition=1e6)])
def test_all_ten_triples_in_their_order_with_the_noise_left_out(resolution):
    velocity = 1e-3 * (mixed_gammas(len(SQUARE)) + RNG.normal(0, 0.5, (len(SQUARE), 3)))
    with pytest.warns(UserWarning, match="Much noise"):
        fit = rbfcore.fit_statistics(SQUARE, velocity, order=4, noise=5e-4, resolution=resolution)
    names = ["XXX", "YYY", "ZZZ", "XXY", "XXZ", "XYY", "YYZ", "XZZ", "YZZ", "XYZ"]
    truth = [MIXING[["XYZ".index(axis) for axis in name]].prod(axis=0).sum() for name in names]
    assert error(1e9 * fit.triple(INSIDE).mean(axis=0), np.array(truth)) < 8
    flatness = 3 + 1.5 * (MIXING**4).sum(axis=1) / (MIXING**2).sum(axis=1) ** 2
    assert error(fit.flatness(INSIDE).mean(axis=0), flatness) < 8


def test_standard_errors_hold_the_scatter():
    def fields(seed):
        velocity, phase = (
            mixed_gammas(3000, seed)[:, :2],
            np.random.default_rng(seed).random(3000) * 99,
        )
        heat = velocity[:, 0] + np.roll(velocity[:, 1], 1)
        velocity += np.outer(np.cos(phase), [1, 0.5])
        fit = rbfcore.fit_statistics(
            SQUARE[:3000], velocity, order=4, phase=phase, scalars={"T": heat}
        )
        return (
            fit.triple,
            fit.skewness,
            fit.flatness,
            fit.scalars["T"].flux,
            fit.coherent_stress,
            fit.coherent.at(1),
        )

    for same in zip(*map(fields, range(6)), strict=True):
        values = np.array([field(INSIDE) for field in same])
        errors = np.array([field.standard_error(INSIDE) for field in same])
        ratio = np.sqrt(np.mean(errors**2) / np.mean(values.var(axis=0, ddof=1)))
        assert 0.65 < ratio < 2.1, same[0]  # six draws tell it to a third


def test_flatness_is_never_impossible():
    """Two values are on the bound itself."""
    velocity = (RNG.random((3000, 2)) < 0.1 + 0.8 * SQUARE[:3000]).astype(float)
    fit, x = rbfcore.fit_statistics(SQUARE[:3000], velocity, order=4), 1.1 * SQUARE - 0.05
    margins = fit.flatness(x) - 1 - fit.skewness(x) ** 2
    assert np.nanmin(margins) > -1e-12 and np.nanmean(margins < 1e-12) > 0.05


@pytest.mark.parametrize("method", ["top-hat", "gaussian"])
def test_bins_give_the_weighted_moments(method):
    velocity, weights = 100 + mixed_gammas(500), 1 + SQUARE[:500, 0]
    bins = rbfcore.bin_statistics(
        SQUARE[:500], velocity, [[0.5, 0.5], [9, 9]], 3.0, method, weights=weights, order=4
    )
    weights = weights * np.exp(
        -((SQUARE[:500] - 0.5) ** 2).sum(axis=1) / 2 * (method == "gaussian")
    )
    u = velocity - np.average(velocity, 0, weights)
    for entry in itertools.product(range(3), repeat=3):
        expected = np.average(u[:, entry].prod(axis=1), 0, weights)
        assert bins.triple[0, tensors.triple_table(3)[entry]] == pytest.approx(expected)
    plain = rbfcore.bin_statistics(SQUARE[:500], velocity, [[0.5, 0.5]], 3.0, "top-hat", order=4)
    np.testing.assert_allclose(plain.skewness[0], distributions.skew(velocity))
    np.testing.assert_allclose(plain.flatness[0], distributions.kurtosis(velocity, fisher=False))
    assert np.isnan(bins.flatness[1]).all()


def test_each_term_of_the_budget():
    """U = (1 + 2y, 0), and u' = a(x) z, with a³ = 1 + 3x and z of the skewness 1."""
    x = np.random.default_rng(1).random((200_000, 2))
    z = mixed_gammas(len(x))[:, :2] @ np.linalg.inv(MIXING[:2, :2]).T
    mixed = z @ [[1, 0.5], [0, 0.5]] * np.cbrt(1 + 3 * x[:, :1])
    fit = rbfcore.fit_statistics(x, np.outer(1 + 2 * x[:, 1], [1, 0]) + mixed, order=3)
    budget, cube = rbfcore.tke_budget(fit, INSIDE, 2.0), 1 + 3 * INSIDE[:, 0]
    truths = [  # k = 0.75 a², and ⟨u'_i u'_i u'⟩ = 1.25 a³
        -(1 + 2 * INSIDE[:, 1]) * 1.5 * cube ** (-1 / 3),
        -(cube ** (2 / 3)),
        -1.875 + 0 * cube,
    ]
    errors = rbfcore.tke_budget(fit, INSIDE, 2.0, standard_error=True)
    for found, truth, bound in zip(budget, truths, [6.5, 10, 8], strict=False):
        assert error(found, truth) < bound
    # The true ν∇²k is under the noise of a second derivative, so that term is from the fit.
    uu, vv, _ = np.trace(fit.stress.hessian(INSIDE), axis1=2, axis2=3).T
    np.testing.assert_allclose(budget.viscous_diffusion, 2.0 * (uu + vv) / 2)
    assert np.abs(np.sum(budget, axis=0)).max() < 1e-12
    assert 0.5 < np.linalg.norm(errors[1]) / np.linalg.norm(budget[1] - truths[1]) < 2


def test_a_scalars_flux_has_under_a_third_of_the_error_of_the_best_bins():
    points, velocity, heat = higher.heated_samples(100_000)
    scalar = rbfcore.fit_statistics(points, velocity, scalars={"T": heat}).scalars["T"]
    mean, variance, flux = higher.heat_statistics(LAYER)
    assert (
        error(scalar.mean(LAYER) - 300, mean - 300) < 1
        and error(scalar.variance(LAYER), variance) < 4
    )
    best = min(
        error(higher.binned_flux(points, velocity, heat, LAYER, d), flux)
        for d in (0.08, 0.1, 0.13, 0.16)
    )
    assert error(scalar.flux(LAYER), flux) < best / 3


def test_a_scalar_that_some_samples_lack_has_its_own_mask_and_costs_the_flow_nothing():
    points, velocity = SQUARE[:3000], mixed_gammas(3000)
    heat, manual = (
        np.where(points[:, 0] < 0.5, 300 + points[:, 1], np.nan),
        rbfcore.Resolution(0.5, 50, 1),
    )
    fit = rbfcore.fit_statistics(points, velocity, scalars={"T": heat}, resolution=manual)
    plain, mean = rbfcore.fit_statistics(points, velocity, resolution=manual), fit.scalars["T"].mean
    np.testing.assert_array_equal(fit.stress(INSIDE), plain.stress(INSIDE))
    assert mean.covers([[0.2, 0.5], [0.8, 0.5]]).tolist() == [True, False]
    assert mean([0.2, 0.7]) == pytest.approx(300.7, abs=1e-3) and mean.summary.dropped > 1000


def street_errors(fit):
    return [
        error(fit.coherent(STREET, PHASES), higher.street_wave(STREET, PHASES)),
        error(fit.stress(STREET), higher.street_stress(STREET)),
        error(fit.mean(STREET), higher.street_mean(STREET)),
    ]


def test_the_vortex_street():
    points, velocity, phase = higher.street_samples(40_000)
    fit = rbfcore.fit_statistics(points, velocity, phase=phase)
    assert fit.coherent.harmonics == fit.summary.harmonics == (1, 2)
    assert np.less(street_errors(fit), [19.5, 4.4, 0.4]).all(), street_errors(fit)
    cycle = [tensors.products(higher.street_wave(STREET, k * np.pi / 4)) for k in range(8)]
    assert error(fit.coherent_stress(STREET), np.mean(cycle, axis=0)) < 16


def swaying(points, phase):
    """With the third harmonic, and without the second."""
    return np.column_stack([np.cos(phase) * points[:, 1], 0.4 * np.sin(3 * phase + points[:, 0])])


def sway(true, **keywords):
    points = SQUARE[: len(true)]
    noise = 0.05 * np.random.default_rng(0).standard_normal(points.shape)
    return rbfcore.fit_statistics(
        points, [1, 0] + swaying(points, true) + noise, **(keywords or {"phase": true})
    )


@pytest.mark.parametrize("turns", [0, 5])
def test_uneven_phases_do_not_bias_the_mean(turns):
    """Whether they crowd at one phase everywhere, or at one that changes along x."""
    fit = sway(np.random.default_rng(2).vonmises(0, 1.2, 6000) + turns * SQUARE[:6000, 0])
    assert {1, 3} <= set(fit.coherent.harmonics)
    assert error(fit.mean(INSIDE), 0 * INSIDE + [1, 0]) < 1
    assert error(fit.coherent(INSIDE, 2.0), swaying(INSIDE, 2.0)) < 3


def test_frames_and_a_period_give_the_phase_and_the_wave_is_no_memory(tmp_path):
    frames = np.arange(6000) // 10
    fit = sway(
        2 * np.pi * frames / 37.3,
        frames=frames,
        period=37.3,
        order=3,
        scalars={"T": np.cos(frames * 2 * np.pi / 37.3) + SQUARE[:6000, 0]},
    )
    assert fit.coherent.harmonics == (1, 3) and fit.summary.effective_samples > 4000
    assert error(fit.stress(INSIDE), np.outer(INSIDE[:, 0] ** 0, [0.0025, 0.0025, 0])) < 6
    assert fit.scalars["T"].variance(INSIDE).max() < 1e-4
    wave, (cosine, sine) = fit.coherent, fit.coherent.amplitudes(3)
    assert error(cosine(INSIDE)[:, 1], 0.4 * np.sin(INSIDE[:, 0])) < 2
    assert error(sine(INSIDE)[:, 1], 0.4 * np.cos(INSIDE[:, 0])) < 2
    np.testing.assert_allclose(
        wave.gradient(INSIDE, 1.0), wave.at(1.0).gradient(INSIDE), atol=1e-12
    )
    np.testing.assert_allclose(
        wave.standard_error(INSIDE, 1.0), wave.at(1.0).standard_error(INSIDE)
    )
    fit.save(tmp_path / "all.rbf")
    fit.triple.save(tmp_path / "one.rbf")
    back, triple = (rbfcore.load(tmp_path / name) for name in ("all.rbf", "one.rbf"))
    pairs = (
        (back.coherent_stress, fit.coherent_stress),
        (triple, fit.triple),
        (back.scalars["T"].mean, fit.scalars["T"].mean),
    )
    for loaded, own in pairs:
        np.testing.assert_array_equal(loaded.replicates(INSIDE), own.replicates(INSIDE))


@pytest.mark.filterwarnings("ignore:The fit is too smooth")  # all that it leaves is its own error
def test_a_manual_fit_has_the_wave_too():
    points, manual = SQUARE[:3000], rbfcore.Resolution(0.5, 30, 2)
    phase = np.random.default_rng(2).vonmises(0, 1, 3000)
    fit = rbfcore.fit_statistics(points, swaying(points, phase), phase=phase, resolution=manual)
    assert error(fit.coherent(INSIDE, 2.0), swaying(INSIDE, 2.0)) < 1


def test_rejection_takes_the_junk_and_spares_a_sharp_pulse():
    rng = np.random.default_rng(3)
    phase, velocity = rng.uniform(0, 2 * np.pi, 3000), 0.1 * rng.standard_normal(3000)
    velocity += 2 * np.exp(25 * (np.cos(phase) - 1))
    velocity[::300] = 5
    fit = rbfcore.fit_statistics(SQUARE[:3000, 0], velocity, phase=phase, reject=True)
    assert 10 <= fit.summary.rejected < 25
    assert (fit.mean([0.5]) + fit.coherent([0.5], 0.0)).item() == pytest.approx(2, abs=0.06)


def test_the_stress_is_the_average_over_a_cycle_wherever_the_phases_crowd():
    rng, x = np.random.default_rng(4), SQUARE[:, 0]
    phase = rng.vonmises(0, 1.2, len(x)) + 5 * x
    velocity = np.cos(phase) + np.sqrt(1 + 0.8 * np.cos(phase)) * rng.standard_normal(len(x))
    stress = rbfcore.fit_statistics(x, velocity, phase=phase).stress(np.linspace(0.05, 0.95, 9))
    assert np.abs(stress - 1).max() < 0.12  # the plain average is off by 0.4


def test_a_component_that_is_zero_has_no_flatness():
    fit = rbfcore.fit_statistics(SQUARE[:500], mixed_gammas(500) * [1, 1, 0], order=4)
    assert np.isnan(fit.flatness(INSIDE)).all(axis=0).tolist() == [False, False, True]
    assert np.isfinite(fit.triple(INSIDE)).all()


def test_the_coherent_stress_acts_on_the_pressure():
    """The wave u = x cos φ has the stress x² / 2, so ∂p/∂x is -x."""
    points, phase = SQUARE[:3000], PHASES
    fit = rbfcore.fit_statistics(
        points, np.outer(points[:, 0] * np.cos(phase), [1, 0]), phase=phase
    )
    assert error(rbfcore.mean_pressure(fit, 0).gradient(INSIDE), INSIDE * [-1, 0]) < 1


def test_doubtful_phases_get_a_warning():
    with pytest.warns(UserWarning, match="miss a part of the cycle.*none from 287° to 360°"):
        assert error(sway(PHASES * 5 / 7).mean(INSIDE), 0 * INSIDE + [1, 0]) < 2
    with pytest.warns(UserWarning, match="No wave was found"):
        sway(PHASES, phase=PHASES[::-1])
    with pytest.warns(UserWarning) as said:
        sway(np.arange(3000) % 6 * np.pi / 3)
    assert "Harmonic 3 cannot be told from the others" in str(said[-1].message)


def test_bad_input_names_its_cause():
    points, ones = SQUARE[:300], np.ones(300)
    for keywords, cause in [
        ({"order": 5}, "order is 5"),
        ({"scalars": ones}, "give arrays by name"),
        ({"scalars": {"T": ones[1:]}}, "The scalar 'T' has shape"),
        ({"scalars": {"T": ones * np.nan}}, "'T' has too few values"),
        ({"phase": ones}, "too little of the cycle"),
        (
            {"phase": PHASES[:300], "scalars": {"T": np.where(PHASES[:300] < 0.5, 1, np.nan)}},
            "The samples of the scalar 'T' cover too little",
        ),
        ({"period": 3}, "period needs frames"),
        ({"period": 0, "frames": ones}, "period is 0"),
        ({"period": 3, "phase": ones}, "Both phase and period"),
    ]:
        with pytest.raises(InputError, match=cause):
            rbfcore.fit_statistics(points, points, **keywords)
    plain = rbfcore.fit_statistics(points, points)
    assert plain.order == 2 and not plain.is_periodic and not plain.scalars
    for name, cause in [("flatness", "order=4"), ("triple", "order=3"), ("coherent", "no wave")]:
        with pytest.raises(InputError, match=cause):
            getattr(plain, name)
    with pytest.raises(InputError, match="Polynomial bins have no higher moments"):
        rbfcore.bin_statistics(points, points, points, 1.0, "polynomial", order=3)
