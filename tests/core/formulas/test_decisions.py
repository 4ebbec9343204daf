"""Equations (12) to (26) of docs/multilevel.md, each against a slow literal version."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rbfcore.cloud.folds import FOLDS, deviations
from rbfcore.constraints.conditions import Conditions
from rbfcore.numerics.polynomials import Polynomials
from rbfcore.regression.kkt import obey
from rbfcore.regression.multilevel import shrinkage, tuning
from rbfcore.regression.multilevel.anisotropy import refined
from rbfcore.regression.multilevel.hierarchy import level_degree
from rbfcore.regression.multilevel.indicators import slope_tensors, tail_energy
from rbfcore.regression.multilevel.lattice import Lattice
from rbfcore.regression.multilevel.modes import Modes
from rbfcore.regression.multilevel.penalties import Penalties
from rbfcore.regression.multilevel.scan import CellScores
from rbfcore.regression.multilevel.selection import agreement, most_agreement

SMOOTHNESS = 1 / (1 + np.arange(20.0)) ** 1.5
PRIORS = [(h, 4.0**-c, 2) for h in np.arange(-3, 11, 1.5) for c in range(5)]
PRIORS += [(h, 1, 2) for h in range(12, 53, 2)] + [(h, 1, 6) for h in range(6, 100, 3)]
RATIOS = np.array([2.0**h / (1 + (cutoff / SMOOTHNESS) ** n) for h, cutoff, n in PRIORS])


def shrinker(smoothing=1.0, leverage=1.0):
    ones = np.ones((1, 1, 1))
    modes = Modes(ones, ones, SMOOTHNESS[None], leverage * np.ones((1, 20)), ones, ones)
    return shrinkage.Shrinkage(modes, smoothing)


def posterior(z):
    """(14) and (15), from the normal densities. The first hypothesis is noise alone."""
    ratios = np.vstack([0 * SMOOTHNESS, RATIOS])
    densities = stats.norm.pdf(z, scale=np.sqrt(1 + ratios)).prod(axis=1)
    chances = densities * np.r_[0.5, np.full(len(RATIOS), 0.5 / len(RATIOS))]
    return chances @ (ratios / (1 + ratios)) / chances.sum(), np.log(chances[1:].sum() / chances[0])


@pytest.mark.parametrize("signal", [0, 3, 30])
def test_the_gains_are_the_posterior_mean_over_the_priors(signal):
    z = np.random.default_rng(signal).normal(size=20) * np.sqrt(1 + signal * SMOOTHNESS)
    gains, evidence = shrinker().average_over_priors(z[None, None] ** 2)
    assert_allclose(gains[0, 0], posterior(z)[0], atol=1e-12)
    assert evidence[0, 0] == pytest.approx(posterior(z)[1])


@pytest.mark.parametrize(("smoothing", "leverage"), [(1, 1), (2, 1), (0.5, 1), (1, 400)])
def test_the_gains_are_pooled_bounded_and_steered(smoothing, leverage):
    rng = np.random.default_rng(0)
    variances, a = rng.uniform(0.5, 2, 20), rng.normal(size=20) * np.sqrt(1 + 20 * SMOOTHNESS)
    a[15] = 9
    typical, own = np.average(variances, weights=SMOOTHNESS), tuning.OWN_VARIANCE
    z2 = a**2 / (own * variances + (1 - own) * typical) / max(smoothing, 1) ** 2  # (12)
    gains = np.maximum(posterior(np.sqrt(z2))[0], 1 - (tuning.OUTSTANDING / z2) ** 2)  # (16)
    odds = gains / (1 - gains) * min(smoothing, 1) ** -tuning.SHARPENING
    allowed = a @ a
    cap = allowed / (allowed + leverage * typical)  # (17)
    found = shrinker(smoothing, leverage).gains(a[None, None], variances[None, None])[0]
    assert_allclose(found[0, 0], np.minimum(odds / (1 + odds), cap), atol=1e-10)


def fold_amplitudes(parts, shares):
    """(draws, 1 + folds, 1, modes) from each fold's part (draws, folds, modes)."""
    scatter = deviations(parts[:, :, None], np.tile(shares, (len(parts), 1)))
    return np.concatenate([parts.sum(axis=1)[:, None, None], scatter], axis=1)


def test_the_agreement_is_the_normalised_sum_over_pairs_of_folds():
    rng = np.random.default_rng(0)
    parts, gains, shares = (
        rng.normal(0.3, 1, (FOLDS, 20)),
        rng.random(20),
        rng.dirichlet([9] * FOLDS),
    )
    products = [(gains * a) @ b for a, b in itertools.permutations(parts, 2)]
    found = agreement(fold_amplitudes(parts[None], shares), shares[None], gains[None, None])
    assert found[0, 0] == pytest.approx(sum(products) / np.sqrt(2 * np.dot(products, products)))
    assert most_agreement(np.ones(4)) == pytest.approx(np.sqrt(6))


def test_the_agreement_of_heavy_tailed_noise_is_standard():
    rng, shares = np.random.default_rng(0), np.full(FOLDS, 1 / FOLDS)
    parts = rng.normal(size=(4000, FOLDS, 20)) * rng.standard_cauchy((4000, FOLDS, 1))
    found = agreement(
        fold_amplitudes(parts, shares), np.tile(shares, (4000, 1)), np.ones((4000, 1, 20))
    )
    assert abs(found.mean()) < 0.06 and found.std() == pytest.approx(1, abs=0.05)


def test_steins_estimate_is_the_risk_plus_the_noise():
    rng, gains = np.random.default_rng(0), np.array([0.9, 0.5, 0.1])
    noise = rng.normal(size=(200_000, 1, 3))
    samples, target = [3, 1, 0.5] + noise, [2, 1, 0] + 0.4 * noise + rng.normal(0, 0.3, noise.shape)
    risk = ((target + gains * (samples - target) - [3, 1, 0.5]) ** 2).sum(axis=2).mean()
    estimate = shrinkage.stein_risk(samples - target, gains, np.ones(3), 0.4).mean()
    assert estimate == pytest.approx(risk + 3, rel=0.005)


def test_the_empirical_null_finds_noise_that_the_folds_miss():
    scatter = np.random.default_rng(0).normal(size=(1, FOLDS, 1, 20_000))
    scatter = deviations(scatter, np.ones((1, FOLDS)))
    amplitudes = np.random.default_rng(1).normal(0, np.sqrt(3 * FOLDS), (1, 1, 20_000))
    assert shrinkage.empirical_null(amplitudes, scatter)[0] == pytest.approx(3, rel=0.05)


def test_the_tail_and_the_demand_are_sums_over_the_samples():
    rng, axes = np.random.default_rng(0), np.array([[0.6, 0.8], [-0.8, 0.6]])
    lattice = Lattice.over(axes, np.array([[0.0, 0], [3, 1]]), np.array([3.0, 1]), 5)
    x, basis = axes.T @ rng.uniform(0, [3, 1], (300, 2)).T, Polynomials.of(2, 5)
    p = rng.normal(size=basis.size)

    def terms(x):
        return basis.values(lattice.patch_coordinates(x, 0))

    gram, lower = (terms(x) @ terms(x).T)[None], Polynomials.of(2, 3)
    misfit = np.linalg.lstsq(terms(x)[: lower.size].T, p @ terms(x), rcond=None)[1]
    assert_allclose(tail_energy(lower, p[None, None], gram), misfit, rtol=1e-5)
    slopes = np.array(
        [p @ (terms(x + s) - terms(x - s)) / 2e-6 for s in 1e-6 * np.eye(2)[:, :, None]]
    )
    assert_allclose(
        slope_tensors(lattice, gram, p[None, :, None])[0, 0], slopes @ slopes.T, rtol=1e-6
    )


def test_a_lattice_turns_to_the_demand_and_is_halved_along_it_alone():
    box, normal = np.array([[-50.0, -50], [50, 50]]), np.array([np.cos(0.5), np.sin(0.5)])
    lattice = Lattice.over(np.eye(2), box, np.array([2.0, 2.0]), 4)
    finer = refined(lattice, np.outer(normal, normal), lambda axes: box)
    across = np.argmax(np.abs(finer.axes @ normal))
    assert abs(finer.axes[across] @ normal) == pytest.approx(1, abs=1e-6)
    assert_allclose(finer.widths[[across, 1 - across]], [1, 2], rtol=0.01)


def test_the_scans_score_is_one_for_noise_and_noise_adds_nothing_to_its_excess():
    rng, counts = np.random.default_rng(0), np.full((20_000, 1, FOLDS), 5.0)
    noise = np.sqrt(5) * rng.normal(size=(20_000, 2, FOLDS))
    assert CellScores.of(np.hstack([counts, noise]).T).scores.mean() == pytest.approx(1, abs=0.02)
    excess = CellScores.of(np.hstack([counts, noise + 0.3 * counts]).T).excess.mean()
    assert excess == pytest.approx(
        2 * 0.3**2 * 5 * (FOLDS - 1), rel=0.02
    )  # but for one fold's part


def test_conditions_give_the_solution_of_the_kkt_system():
    rng = np.random.default_rng(0)
    fit, spread, rows, root = (rng.normal(size=(n, 12)) for n in (3, 12, 7, 4))
    targets, weights = rng.normal(size=7), np.array([np.inf] * 3 + [0.5, 1, 2, 4])
    found, misfits = obey(fit, spread, root.T @ root, (rows, targets), weights, 1.0)
    prior, (hard, soft) = np.linalg.inv(spread @ spread.T), np.split(rows, [3])
    cost = prior + root.T @ root + soft.T * weights[3:] @ soft
    system = np.block([[cost, hard.T], [hard, np.zeros((3, 3))]])
    for column, wanted in enumerate([targets, 0 * targets, 0 * targets]):
        right = np.r_[prior @ fit[column] + soft.T * weights[3:] @ wanted[3:], wanted[:3]]
        assert_allclose(found[column], np.linalg.solve(system, right)[:12], atol=1e-8)
    assert misfits[:3].max() < 1e-12


@pytest.mark.parametrize("samples", [4, 200])
@pytest.mark.parametrize(("divergence", "curl"), [(3.0, 0.0), (0.0, 3.0), (1e3, 0.5)])
def test_a_penalty_on_the_slopes_is_the_sum_over_the_samples(divergence, curl, samples):
    rng, eye, basis = np.random.default_rng(0), np.eye(3), Polynomials.of(3, 3)
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    lattice = Lattice(axes, np.zeros(3), np.array([0.5, 1, 2]), np.array([3, 3, 1]), 3)
    spins = [np.outer(a, b) - np.outer(b, a) for a, b in itertools.combinations(eye, 2)]
    operators = np.array([np.sqrt(divergence) * eye, *np.sqrt(curl) * np.array(spins)])
    form = np.einsum("rai,rbj->aibj", operators, operators)
    penalties = Penalties.on(lattice, replace(Conditions.none(3), form=form))
    t, fits = rng.uniform(-1, 1, (3, samples)), rng.normal(size=(2, 3, basis.size))
    spread = rng.normal(size=(3 * basis.size,) * 2)
    moments = basis.doubled.values(t).sum(axis=1)
    found = penalties.soften(np.array([4]), fits[None], spread[None], moments[None])[0]

    length = tuning.SLOPE_LENGTH * np.cbrt(lattice.widths.prod())
    steps = 1e-4 * (lattice.patch_matrix @ eye).T[:, :, None]
    slopes = length * np.array([basis.values(t + s) - basis.values(t - s) for s in steps]) / 2e-4
    rows = np.einsum("rai,asn->rnis", operators, slopes).reshape(-1, len(spread))
    design, flat = np.vstack([rows @ spread, np.eye(len(spread))]), fits.reshape(2, -1)
    wanted = np.pad(-rows @ flat.T, [(0, len(spread)), (0, 0)])
    expected = flat + (spread @ np.linalg.lstsq(design, wanted, rcond=None)[0]).T
    assert_allclose(found.reshape(2, -1), expected, atol=1e-3)
    assert np.abs(expected - flat).max() > 0.3


@pytest.mark.parametrize(
    ("patches", "samples", "tail", "is_noisy", "degree"),
    [
        (100, 500, 1.0, True, 6),
        (500, 500, 1.0, False, 6),
        (500, 500, 100.0, True, 5),
        (500, 5000, np.inf, True, 5),
        (500, 5000, 1.0, True, 4),
        (2000, 500, np.inf, True, 4),
    ],
)
def test_fine_noisy_levels_have_a_lower_degree(patches, samples, tail, is_noisy, degree):
    lattice = Lattice(np.eye(3), np.zeros(3), np.ones(3), np.full(3, 15), 0)
    assert level_degree(lattice, np.full(patches, samples), tail * patches, is_noisy) == degree
