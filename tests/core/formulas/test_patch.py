"""Equations (2) to (11), (29) and (30) of docs/multilevel.md, each against a literal version."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from rbfcore.cloud.data import Data
from rbfcore.cloud.folds import FOLDS, deviations
from rbfcore.parallel.team import Team
from rbfcore.regression.layers import evaluate
from rbfcore.regression.multilevel import cell_sums, modes, tuning
from rbfcore.regression.multilevel.footprint import Footprint
from rbfcore.regression.multilevel.lattice import Lattice
from rbfcore.regression.multilevel.layer import BoxLayer
from rbfcore.regression.multilevel.patch_sums import PatchBatch
from rbfcore.regression.multilevel.reference import ReferencePatch
from rbfcore.regression.multilevel.sorted_samples import SortedSamples

RNG = np.random.default_rng(0)
AXES = np.array([[0.8, 0.6], [-0.6, 0.8]])
BOX = np.array([[-1.0, -1.0], [1.0, 1.0]])
ROOT, FINE = (Lattice.over(AXES, BOX, np.array(widths), 3) for widths in ([2.0, 2.0], [0.8, 1.0]))
BASIS = ReferencePatch.of(FINE).basis
X = AXES.T @ RNG.uniform(-1, 1, (2, 1500))
DATA = Data(
    X,
    np.sin(3 * X) + RNG.normal(0, 0.1, X.shape),
    RNG.uniform(0.5, 1.5, 1500),
    np.sort(RNG.integers(0, FOLDS, 1500)).astype(np.uint8),
    1.0,
)
SAMPLES = SortedSamples(DATA, FINE, Team(1))
PATCHES = SAMPLES.patches()[0]


def monomials(t):
    return np.array([np.prod(t.T**powers, axis=1) for powers in BASIS.exponents])


def slopes_of_monomials(t, step=1e-6):
    steps = step * np.eye(2)[:, :, None]
    return np.array([(monomials(t + s) - monomials(t - s)) / (2 * step) for s in steps])


def window(lattice, patch, x):
    """(3)."""
    t, node, weight = lattice.patch_coordinates(x, patch), lattice.index(np.array(patch)), 1.0
    for axis in np.flatnonzero(lattice.split):
        s = np.clip(1 - np.abs(t[axis]), 0, 1)
        outer = (t[axis] < 0) & (node[axis] == 1) | (t[axis] > 0) & (
            node[axis] == lattice.shape[axis] - 1
        )
        weight = weight * np.where(outer, 1, s * s * (3 - 2 * s))
    return weight * np.ones(x.shape[1])


def random_layer(lattice, patches):
    shape = len(patches), 2, BASIS.size
    return BoxLayer(
        lattice, patches, np.random.default_rng(1).normal(size=shape), np.ones(len(patches))
    )


LAYERS = [random_layer(ROOT, np.array([0])), random_layer(FINE, PATCHES[::2])]


def blended(x):
    """(2)."""
    result = 0
    for layer in LAYERS:
        windows = [window(layer.lattice, patch, x) for patch in layer.patches]
        values = (
            p @ monomials(layer.lattice.patch_coordinates(x, patch))
            for patch, p in zip(layer.patches, layer.coefficients, strict=True)
        )
        result = sum(map(np.multiply, windows, values)) + (1 - sum(windows)) * result
    return result


def test_the_windows_of_a_lattice_add_up_to_one():
    assert_allclose(sum(window(FINE, patch, X) for patch in PATCHES), 1)
    assert_allclose(
        Footprint(FINE, PATCHES[4:5]).interpolate(X, np.ones((1, 1)))[0],
        window(FINE, PATCHES[4], X),
        atol=1e-12,
    )


def test_a_level_hides_those_under_it_by_its_windows():
    assert_allclose(evaluate(LAYERS, X, np.arange(2))[0], blended(X), atol=1e-11)


def test_the_start_is_the_least_squares_polynomial_at_the_nodes():
    batch, which = PatchBatch(FINE, PATCHES, SAMPLES, Team(1)), np.array([5])
    nodes, root = batch.reference.nodes, np.sqrt(batch.node_weights[5])
    x = FINE.position(FINE.centres(PATCHES[which]) + nodes)
    expected = np.linalg.lstsq((monomials(nodes) * root).T, (blended(x) * root).T, rcond=None)[0]
    assert_allclose(batch.start(LAYERS)[5], expected.T, atol=1e-9)


@pytest.mark.parametrize("crowded", [0, np.inf])
@pytest.mark.parametrize("position", [0, 5])
def test_a_patchs_sums_and_deviations_are_those_over_its_samples(position, crowded, monkeypatch):
    monkeypatch.setattr(cell_sums, "CROWDED", crowded)
    batch, t = (
        PatchBatch(FINE, PATCHES, SAMPLES, Team(1)),
        FINE.patch_coordinates(X, PATCHES[position]),
    )
    fits = np.zeros((len(PATCHES), 2, BASIS.size))
    fits[:, :, 0] = [0.3, -0.2]  # the same constant in all, so that their average is plain
    batch.measure_noise(fits, np.arange(len(PATCHES)))
    sums = batch.sums(np.array([position]))
    w, phi = DATA.weights * (np.abs(t) < 1).all(axis=0), monomials(t)
    assert_allclose(sums.gram[0], (w * phi) @ phi.T, atol=1e-9)
    assert_allclose(sums.right[0], (w * DATA.values) @ phi.T, atol=1e-9)
    residuals = DATA.values - [[0.3], [-0.2]]
    assert sums.misfit(fits[:1])[0] == pytest.approx((w * residuals**2).sum())
    by_fold = np.array([(w * (DATA.folds == k) * residuals) @ phi.T for k in range(FOLDS)])
    shares = np.bincount(DATA.folds, w) / w.sum()
    expected = (by_fold - shares[:, None, None] * by_fold.sum(axis=0)) / np.sqrt(
        1 - shares @ shares
    )
    assert_allclose(sums.deviations[0], expected, atol=1e-9)


def test_the_deviations_squares_add_up_to_the_variance_of_the_total():
    counts = np.arange(1.0, FOLDS + 1)
    sums = 7 * counts + np.sqrt(counts) * np.random.default_rng(0).normal(size=(20_000, FOLDS))
    found = deviations(sums[..., None, None], np.tile(counts, (20_000, 1)))
    assert (found**2).sum(axis=1).mean() == pytest.approx(counts.sum(), rel=0.02)


def literal_roughness(guide, weights):
    """(7) and (8), with the slightly unequal axes that settle ties."""
    nodes = ReferencePatch.of(FINE).nodes
    slopes, phi = slopes_of_monomials(nodes), monomials(nodes)
    tensors = [g @ g.T for g in (guide @ slopes).transpose(2, 0, 1)]
    average = np.average(tensors, axis=0, weights=weights)
    result, axes = tuning.MASS_TERM * phi @ phi.T / len(weights), modes.AXIS_WEIGHTS[:2, None]
    for q, tensor in enumerate(tensors):
        tensor = tensor + tuning.TENSOR_AVERAGE * average
        cost = np.linalg.inv(tensor / np.trace(tensor) + tuning.ISOTROPY * np.eye(2))
        result += weights[q] * (axes * slopes[:, :, q]).T @ cost @ (axes * slopes[:, :, q])
    return result


def patch_matrices():
    reference, rng = ReferencePatch.of(FINE), np.random.default_rng(2)
    guide, weights = (
        rng.normal(size=(2, BASIS.size)),
        rng.dirichlet(np.ones(reference.nodes.shape[1])),
    )
    rough = modes.roughness(reference, (guide @ reference.node_terms[1:])[:, None], weights[None])
    phi = monomials(rng.uniform(-1, 0.7, (2, 200)))
    return reference, phi @ phi.T, rough[0], literal_roughness(guide, weights)


def test_roughness_follows_the_structure_tensor():
    _, _, rough, expected = patch_matrices()
    assert_allclose(rough, expected, atol=1e-7)


def test_the_modes_solve_the_eigenproblem_with_loosely_coupled_degrees():
    reference, gram, rough, _ = patch_matrices()
    lower, groups = (
        np.linalg.cholesky(gram),
        BASIS.exponents.sum(axis=1).clip(0, tuning.PLAIN_DEGREES),
    )
    coupled = np.linalg.solve(lower, np.linalg.solve(lower, rough).T)
    for i, j in itertools.product(range(BASIS.size), repeat=2):
        coupled[i, j] *= 1 if groups[i] == groups[j] else tuning.COUPLING
    values, vectors = scipy.linalg.eigh(lower @ coupled @ lower.T, gram)
    (shapes,), (duals,), (smoothness,) = modes.spatial_modes(reference, gram[None], rough[None])
    assert_allclose(smoothness, values[0] / values)
    assert_allclose(duals, gram @ shapes, atol=1e-9)
    assert_allclose(np.abs(shapes.T @ gram @ vectors), np.eye(BASIS.size), atol=1e-8)


def test_the_components_are_white_in_the_noise_and_uncorrelated_in_the_signal():
    signal, noise = (a @ a.T for a in np.random.default_rng(3).normal(size=(2, 3, 30)))
    (mixing,), (unmixing,) = modes.component_modes(signal[None], noise[None])
    values = scipy.linalg.eigh(signal, noise)[0]
    assert_allclose(mixing.T @ noise @ mixing, np.eye(3), atol=3e-3)  # less the small ridge
    assert_allclose(mixing.T @ signal @ mixing, np.diag(values), atol=6e-3)
    assert_allclose(unmixing @ mixing, np.eye(3), atol=1e-12)


def noisy_layer():
    """With noise that varies gently, as that of a fit does, and its condensed form."""
    rng, patches = np.random.default_rng(4), PATCHES[::2]
    shape = len(patches), 2 * (1 + FOLDS), BASIS.size
    coefficients = rng.normal(size=shape) / 3.0 ** BASIS.exponents.sum(axis=1)
    layer = BoxLayer(FINE, patches, coefficients, np.ones(len(patches)))
    seen = np.ones((len(patches), ReferencePatch.of(FINE).nodes.shape[1]), dtype=bool)
    return layer, layer.condensed(seen, Team(1))


def test_a_cells_noise_is_the_least_squares_polynomial_through_its_patches():
    layer, condensed = noisy_layer()
    along, volumes = np.polynomial.legendre.leggauss(3)
    inside = np.array(list(itertools.product(along, along))).T
    for index, found in zip(layer.footprint.index.T, condensed.noise.coefficients, strict=True):
        x, rows, targets = FINE.position(index[:, None] + (1 + inside) / 2), [], []
        for patch, p in zip(layer.patches, layer.coefficients, strict=True):
            root = np.sqrt(window(FINE, patch, x) * np.outer(volumes, volumes).ravel())
            rows.append(monomials(inside)[:6] * root)
            targets.append(p[2:] @ monomials(FINE.patch_coordinates(x, patch)) * root)
        expected = np.linalg.lstsq(np.hstack(rows).T, np.hstack(targets).T, rcond=None)[0]
        assert_allclose(found, expected.T, atol=1e-9)


def test_rounding_moves_the_noise_by_its_step():
    condensed, columns = noisy_layer()[1], np.arange(2, 2 * (1 + FOLDS))
    before, after = (
        np.hstack(
            [part.total[0] for part in layer.blend(X, columns, 0, np.ones((1, X.shape[1])), float)]
        )
        for layer in (condensed, condensed.rounded(Team(1)))
    )
    expected = tuning.NOISE_STEP * np.sqrt(6 / 12)  # six terms, each with a uniform error
    assert np.std(after - before) / np.std(before) == pytest.approx(expected, rel=0.2)
