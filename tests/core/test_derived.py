"""The derived quantities, on flows whose answers are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from rbfcore import InputError, derived
from rbfcore.tensors import pack, products, unpack

X = np.random.default_rng(0).uniform(-2, 2, (50, 3))
TURN = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
SHEAR = np.array([[[0.0, 3.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]])  # u = 3y


def gradient_of(flow):
    return np.stack([(flow(X + step) - flow(X - step)) / 2e-5 for step in 1e-5 * np.eye(3)], axis=2)


def test_the_abc_flow_is_its_own_vorticity():
    def abc(x):
        return [1, 2, 3] * np.sin(x[:, [2, 0, 1]]) + [3, 1, 2] * np.cos(x[:, [1, 2, 0]])

    assert_allclose(derived.vorticity(gradient_of(abc)), abc(X), atol=1e-8)


def test_q_of_rotation_strain_and_shear():
    spin = np.array([1.0, -2.0, 0.5])
    assert_allclose(derived.q_criterion(gradient_of(lambda x: np.cross(spin, x))), spin @ spin)
    assert_allclose(derived.q_criterion([np.diag([2.0, -2.0, 0.0]), SHEAR[0]]), [-4, 0])


def test_the_taylor_green_vortex_in_the_plane():
    def vortex(p):
        x, y = p[:, 0], p[:, 1]
        return np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])

    gradient, x, y = gradient_of(vortex)[:, :, :2], X[:, 0], X[:, 1]
    assert_allclose(derived.vorticity(gradient), 2 * np.sin(x) * np.sin(y), atol=1e-8)
    assert_allclose(derived.q_criterion(gradient), -(np.cos(2 * x) + np.cos(2 * y)) / 2, atol=1e-8)


def test_stereo_data_has_no_derivatives_across_its_plane():
    """u = (y², 3x, xy), in the plane z = 0."""
    x, y = X[:, 0], X[:, 1]
    gradient = gradient_of(lambda p: p[:, [1, 0, 0]] * p[:, [1, 0, 1]] ** [1, 0, 1] * [1, 3, 1])
    gradient, stress = gradient[:, :, :2], np.tile([4.0, 1, 2, -0.5, 0.2, 0.3], (len(X), 1))
    assert_allclose(derived.vorticity(gradient), np.column_stack([x, -y, 3 - 2 * y]), atol=1e-8)
    assert_allclose(derived.q_criterion(gradient), -6 * y, atol=1e-8)
    assert_allclose(derived.production(stress, gradient), 1.5 + 0.7 * y - 0.2 * x, atol=1e-8)


def test_production_in_shear_and_in_strain_from_any_side():
    stress = np.array([[4.0, 1.0, 2.0, -0.5, 0.2, 0.3]])
    assert_allclose(derived.production(stress, SHEAR), 0.5 * 3)
    assert_allclose(derived.production(stress[:, [0, 1, 3]], SHEAR[:, :2, :2]), 0.5 * 3)
    assert_allclose(derived.production(stress, [np.diag([2.0, -2.0, 0.0])]), -2 * (4 - 1))
    turned = pack(TURN @ unpack(stress) @ TURN.T)
    assert_allclose(derived.production(turned, TURN @ SHEAR @ TURN.T), 0.5 * 3)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_intensity_is_the_rms_over_the_speed_however_many_components(size):
    noise = 0.5 * np.random.default_rng(1).standard_normal((40_000, size))
    mean, stress = np.full((1, size), -5 / np.sqrt(size)), products(noise).mean(axis=0)
    assert_allclose(derived.turbulence_intensity(mean, [stress]), 0.1, rtol=0.01)


@pytest.mark.parametrize(
    ("variances", "invariants", "weights"),
    [
        ([5, 0, 0], [-1 / 3, 2 / 27], [1, 0, 0]),
        ([2, 0, 2], [-1 / 12, -1 / 108], [0, 1, 0]),
        ([7, 7, 7], [0, 0], [0, 0, 1]),
        ([1, 3, 2], [-1 / 36, 0], [1 / 6, 1 / 3, 1 / 2]),
    ],
)
def test_the_corners_and_the_inside_of_lumleys_triangle(variances, invariants, weights):
    stress = pack(TURN @ np.diag(variances) @ TURN.T)[None]
    principal = TURN.T @ unpack(derived.anisotropy(stress))[0] @ TURN
    assert_allclose(principal, np.diag(np.divide(variances, sum(variances)) - 1 / 3), atol=1e-12)
    assert_allclose(derived.lumley_invariants(stress), [invariants], atol=1e-12)
    assert_allclose(derived.barycentric_weights(stress), [weights], atol=1e-12)


def test_a_swirling_jet_about_a_tilted_axis():
    angle, origin = np.arctan2(X[:, 1], X[:, 0]), np.array([3.0, -1.0, 2.0])
    cos, sin = np.cos(angle), np.sin(angle)

    def cartesian(radial, around, axial):
        parts = [radial * cos - around * sin, radial * sin + around * cos, axial + 0 * cos]
        return np.column_stack(parts) @ TURN.T

    basis = derived.cylindrical_basis(X @ TURN.T + origin, origin, 7 * TURN[:, 2])
    assert_allclose(derived.vector_in(basis, cartesian(1, 2, 3)), [[1, 2, 3]] * len(X))
    stress = products(cartesian(2, 3, 5))
    assert_allclose(derived.stress_in(basis, stress), [[4, 9, 25, 6, 15, 10]] * len(X))


@pytest.mark.filterwarnings("error")
def test_what_is_undefined_is_nan():
    stress = [[0.0] * 6, [-1.0, 0, 0, 0, 0, 0], [np.nan] * 6]
    for function in (derived.anisotropy, derived.lumley_invariants, derived.barycentric_weights):
        assert np.isnan(function(stress)).all()
    assert np.isnan(derived.turbulence_intensity([[0.0], [1.0]], [[1.0], [-1.0]])).all()
    basis = derived.cylindrical_basis([[0.1 + 0.2, 0, 5]], [0.3, 0, 0], [0, 0, 1])
    assert_allclose(derived.vector_in(basis, [[1, 2, 3]]), [[np.nan, np.nan, 3]])


@pytest.mark.parametrize(
    ("function", "arguments", "text"),
    [
        (derived.vorticity, [np.ones((4, 9))], r"\(4, 9\): give \(m, 3, 3\)"),
        (derived.anisotropy, [np.ones((4, 3))], r"give \(m, 6\)"),
        (derived.production, [np.ones((4, 6)), SHEAR], "one row per place"),
        (derived.production, [np.ones((1, 3)), SHEAR], "stress has shape"),
        (derived.cylindrical_basis, [X, [0, 0, 0], [0, 0, 0]], "not zero"),
        (derived.cylindrical_basis, [X, [0, np.nan, 0], [0, 0, 1]], "finite"),
    ],
)
def test_bad_arguments_are_refused(function, arguments, text):
    with pytest.raises(InputError, match=text):
        function(*arguments)
