"""The mean pressure, against analytic flows and public simulations."""

import numpy as np
import pytest
from scipy.sparse import diags, identity, kron
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

import rbfcore
from rbfcore import InputError, Wall
from rbfcore.numerics.multigrid import Multigrid
from tests import balanced
from tests.flows import WAVES, differences, error

RNG = np.random.default_rng(0)
SQUARE, PLACES = RNG.random((6000, 2)), RNG.uniform(0.02, 0.98, (500, 2))


def stagnation(x):
    """A planar flow with p = -|x|² / 2."""
    return x * [1, -1]


def poiseuille(x):
    """With ∂p/∂x = -8 ν."""
    return np.outer(4 * x[:, 1] * (1 - x[:, 1]), [1, 0])


def centred(values):
    return values - values.mean()


@pytest.fixture(scope="module")
def flow():
    return rbfcore.fit(SQUARE, stagnation(SQUARE))


@pytest.fixture(scope="module")
def waves():
    return rbfcore.fit_statistics(*WAVES.draw(8000))


def test_a_clean_flow_gives_its_pressure_and_gradient(flow):
    pressure = rbfcore.mean_pressure(flow, 0.3, density=2.0)
    assert error(pressure(PLACES), 2 / 3 - (PLACES**2).sum(axis=1)) < 0.5  # with a zero average
    assert error(centred(pressure(PLACES)), centred(-(PLACES**2).sum(axis=1))) < 0.01
    assert error(pressure.gradient(PLACES), -2 * PLACES) < 0.01
    assert np.abs(pressure.residual(PLACES)).max() < 1e-3 and pressure.warnings == ()
    assert pressure(PLACES.reshape(5, 100, 2)).shape == (5, 100)
    assert np.isnan(pressure([[3, 0.5], [np.nan, 0]])).all()
    assert pressure.covers([[0.5, 0.5], [1.2, 0.5]]).tolist() == [True, False]
    assert (
        pressure(np.zeros((0, 2))).shape == pressure.standard_error(np.zeros((0, 2))).shape == (0,)
    )


@pytest.mark.parametrize(
    ("resolution", "bound"), [(None, 0.1), (rbfcore.Resolution(5e-4, 200, 2), 4.5)]
)
def test_viscosity_drives_a_channel_in_any_units(resolution, bound):
    length, speed = 1e-3, 0.02
    flow = rbfcore.fit(length * SQUARE + 5, speed * poiseuille(SQUARE), resolution=resolution)
    gradient = rbfcore.mean_pressure(flow, 1e-6, 998).gradient(length * PLACES + 5)
    assert error(gradient, 0 * PLACES + [-8 * 998e-6 * speed / length**2, 0]) < bound


def test_the_gradient_is_that_of_the_pressure(waves):
    pressure = rbfcore.mean_pressure(waves, 1e-3)
    assert error(pressure.gradient(PLACES), differences(pressure, PLACES, 1e-7)) < 1e-3


def test_a_turbulent_flow_in_3d_needs_its_stress():
    case = balanced.swirl(40_000)
    stats = case.fit()
    assert case.error(rbfcore.mean_pressure(stats, case.viscosity)(case.places)) < 6
    assert case.error(rbfcore.mean_pressure(stats.mean, case.viscosity)(case.places)) > 20


@pytest.mark.parametrize(
    ("make", "bound"), [(balanced.cylinder, 1.6), (lambda: balanced.step(100_000), 2.2)]
)
def test_public_simulations(make, bound):
    case = make()
    assert case.error(rbfcore.mean_pressure(case.fit(), case.viscosity)(case.places)) < bound


def test_standard_errors_hold_the_scatter_of_differences():
    found = [
        rbfcore.mean_pressure(rbfcore.fit_statistics(*WAVES.draw(4000, k)), 0) for k in range(8)
    ]
    assert 0.9 < balanced.coverage(found, PLACES) < 0.995
    spread = np.linalg.norm(found[0].replicates(PLACES) - found[0](PLACES), axis=0)
    np.testing.assert_allclose(found[0].standard_error(PLACES), spread)


def test_a_reference_sets_the_level_and_has_no_error(waves):
    free = rbfcore.mean_pressure(waves, 1e-3, 3.0)
    point, region = free.relative_to([0.3, 0.6], 100.0), free.relative_to(PLACES[:50])
    np.testing.assert_allclose(point(PLACES), free(PLACES) - free([0.3, 0.6]) + 100)
    assert point.standard_error([0.3, 0.6]) < 1e-12 < point.standard_error([0.8, 0.2])
    assert abs(region(PLACES[:50]).mean()) < 1e-12
    at_once = rbfcore.mean_pressure(waves, 1e-3, 3.0, reference=PLACES[:50])
    np.testing.assert_array_equal(at_once(PLACES), region(PLACES))
    with pytest.raises(InputError, match="reference is not among the samples"):
        free.relative_to([2, 2])


def test_the_residual_shows_where_the_flow_is_not_in_balance():
    """An elliptic vortex is driven by a force that is no gradient."""
    offsets = (SQUARE - [0.7, 0.5]) / [0.05, 0.1]
    vortex = np.exp(-(offsets**2).sum(axis=1, keepdims=True)) * offsets[:, ::-1] * [0.5, -1]
    pressure = rbfcore.mean_pressure(rbfcore.fit(SQUARE, stagnation(SQUARE) + vortex), 1e-3)
    sizes = np.linalg.norm(pressure.residual(PLACES), axis=1)
    distances = np.linalg.norm(PLACES - [0.7, 0.5], axis=1)
    assert np.median(sizes[distances < 0.08]) > 30 * np.median(sizes[distances > 0.4])


def test_a_tilted_plane_is_taken_as_planar():
    turn = Rotation.from_euler("xyz", [20, 50, -30], degrees=True).as_matrix()
    flow = rbfcore.fit(SQUARE @ turn[:2], stagnation(SQUARE) @ turn[:2] + turn[2])
    with pytest.warns(UserWarning, match="taken as planar"):
        pressure = rbfcore.mean_pressure(flow, 0.1)
    assert error(pressure.gradient(PLACES @ turn[:2]), -PLACES @ turn[:2]) < 0.01


def test_parts_that_do_not_connect_have_a_level_each():
    points = SQUARE[np.abs(SQUARE[:, 0] - 0.6) > 0.1]
    with pytest.warns(UserWarning, match="2 parts that do not connect"):
        pressure = rbfcore.mean_pressure(rbfcore.fit(points, stagnation(points)), 0)
    for part, rows in enumerate([points[:, 0] < 0.5, points[:, 0] > 0.7]):
        assert (pressure.part(points[rows]) == part).all()
        assert error(pressure(points[rows]), centred(-(points[rows] ** 2).sum(axis=1) / 2)) < 5
    moved = pressure.relative_to([0.2, 0.2], 7.0)
    assert moved([0.2, 0.2]) == pytest.approx(7) and moved([0.9, 0.5]) == pressure([0.9, 0.5])


@pytest.mark.parametrize(("d", "meshed"), [(2, True), (2, False), (3, True)])
def test_no_path_goes_through_a_sheet(d, meshed):
    """With U = y (1 - y²) e_x, ∂p/∂x is -6 ν y. Each side of y = 0 has its own average of that."""
    points = np.random.default_rng(1).uniform(-1, 1, (6000, d))
    velocity = np.outer(points[:, 1] * (1 - points[:, 1] ** 2), np.eye(d)[0])
    corners = np.array([[-2, 0, -2], [2, 0, -2], [2, 0, 2], [-2, 0, 2]])[:, :d]
    sheet = Wall.from_mesh(corners, [[0, 1]] if d == 2 else [[0, 1, 2], [0, 2, 3]])
    sheet = sheet if meshed else Wall(np.outer(np.linspace(-1.2, 1.2, 60), [1, 0]))
    with pytest.warns(UserWarning, match="2 parts"):
        pressure = rbfcore.mean_pressure(rbfcore.fit(points, velocity, constraints=sheet), 1.0)
    above, below = (np.array([[0.8, y, 0.1]])[:, :d] for y in (1e-6, -1e-6))
    assert pressure.part(above) != pressure.part(below)
    assert pressure(above) < -0.5 and pressure(below) > 0.5


@pytest.mark.parametrize("knot", [0, 10_000])
def test_sparse_samples_stay_connected(knot):
    points = np.vstack([SQUARE[: 1000 if knot else 300], RNG.normal(0.5, 0.005, (knot, 2))])
    pressure = rbfcore.mean_pressure(rbfcore.fit(points, stagnation(points)), 0)
    assert pressure.parts == 1 and error(pressure.gradient(PLACES), -PLACES) < 1


def test_a_thin_slab_gets_a_warning():
    points = np.column_stack([SQUARE, 0.025 * np.roll(SQUARE[:, 0], 1)])
    flow = rbfcore.fit(points, points * [1, -1, 0])
    with pytest.warns(UserWarning, match="only a few samples thick"):
        assert error(rbfcore.mean_pressure(flow, 0).gradient(points), points * [-1, -1, 0]) < 1


def test_paths_go_around_a_body():
    """Potential flow past a cylinder, which the fit is not told of."""
    points = 2 * SQUARE[np.linalg.norm(SQUARE - 0.5, axis=1) > 0.2] - 1
    conjugate = 1 - (0.4 / (points @ [1, 1j])) ** 2
    flow = rbfcore.fit(points, np.column_stack([conjugate.real, -conjugate.imag]))
    pressure = rbfcore.mean_pressure(flow, 1e-3)
    assert error(centred(pressure(points)), centred(-(np.abs(conjugate) ** 2) / 2)) < 0.5
    assert pressure.parts == 1 and not pressure.covers([0, 0])


@pytest.mark.parametrize(
    "keywords", [{"method": "binned-single", "bin_diameter": 0.2}, {"workers": 1}]
)
def test_a_saved_fit_gives_the_same(tmp_path, keywords):
    stats = rbfcore.fit_statistics(*WAVES.draw(1000), **keywords)
    stats.save(tmp_path / "a.rbf")
    found = [
        rbfcore.mean_pressure(f, 1e-3)(PLACES) for f in (stats, rbfcore.load(tmp_path / "a.rbf"))
    ]
    assert np.isfinite(found[0]).all() and np.array_equal(*found)


def test_it_reports_progress_and_can_be_stopped(flow):
    def stop(fraction, text):
        raise KeyboardInterrupt

    seen = []
    rbfcore.mean_pressure(flow, 0, progress=lambda fraction, text: seen.append(fraction))
    assert seen == sorted(seen) and seen[-1] == 1
    with pytest.raises(KeyboardInterrupt):
        rbfcore.mean_pressure(flow, 0, progress=stop)


def test_bad_input_names_its_cause(flow, waves):
    line, spots = SQUARE[:500, :1], np.indices((7, 7)).reshape(2, -1).T
    crumbs = (spots[:, None] + 0.15 * SQUARE[:100]).reshape(-1, 2)
    for arguments, cause in [
        ((flow, None), "viscosity is None: give the kinematic viscosity"),
        ((flow, -1), "viscosity is -1"),
        ((flow, np.ones(3)), "viscosity is array"),
        ((flow, 1e300), "viscosity is 1e.300: give the kinematic viscosity"),
        ((flow, 1, 1e300), "density is 1e.300"),
        ((flow, 1, 0), "density is 0"),
        ((waves.stress, 1), "give the result of fit_statistics"),
        ((SQUARE, 1), "give the result of fit_statistics"),
        ((rbfcore.fit(line, line), 1), "lie on a line"),
        ((rbfcore.fit(SQUARE, SQUARE[:, :1]), 1), "no velocity along all axes"),
        ((rbfcore.fit(crumbs, crumbs), 1), "The mask is in crumbs"),
    ]:
        with pytest.raises(InputError, match=cause):
            rbfcore.mean_pressure(*arguments)


def test_multigrid_solves_as_a_direct_solver_does():
    count, rng = 15, np.random.default_rng(0)
    step, one = diags([-1.0, 1.0], [0, 1], (count - 1, count)), identity(count)
    steps = [
        kron(kron(*pair), last)
        for *pair, last in [(step, one, one), (one, step, one), (one, one, step)]
    ]
    matrix = sum(d.T @ diags(np.exp(rng.normal(size=d.shape[0]))) @ d for d in steps)
    matrix, right = (matrix + diags(np.eye(1, count**3)[0])).tocsr(), rng.normal(size=(count**3, 2))
    cells, calls = np.indices((1, count, count, count)).reshape(4, -1), []
    found = Multigrid(matrix, cells).solve(right, 1e-9, lambda: calls.append(1))
    assert error(found, spsolve(matrix.tocsc(), right)) < 1e-5 and 0 < len(calls) < 40
