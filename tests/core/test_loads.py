"""Wall shear, force and moment, against analytic flows and public simulations."""

import warnings

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import rbfcore
from rbfcore import InputError, Wall
from rbfcore.physics import network
from tests import balanced, bodies
from tests.flows import STOKES, error

pytestmark = pytest.mark.filterwarnings("ignore:The surface is not closed")

SQUARE = np.random.default_rng(0).random((6000, 2))
FLOOR, FEET = (
    Wall.from_mesh([[0, 0], [1, 0]], [[0, 1]]),
    np.outer(np.linspace(0.1, 0.9, 20), [1, 0]),
)


def circle(radius, count=400):
    points = radius * bodies.ring(count)
    cells = np.column_stack([np.arange(count), np.roll(np.arange(count), 1)])
    cells[::3] = cells[::3, ::-1]
    return bodies.as_points(points), cells


@pytest.fixture(scope="module")
def sphere():
    case = balanced.stokes()
    return case, rbfcore.mean_pressure(case.fit(), case.viscosity, density=2.0)


def test_stokes_drag_and_its_split(sphere):
    case, pressure = sphere
    assert case.error(pressure(case.places) / 2) < 3
    loads = rbfcore.surface_loads(pressure, case.wall, origin=[0, 1, 0])
    assert loads.force.total[0] == pytest.approx(2 * balanced.STOKES_DRAG, rel=0.015)
    shares = np.array(loads.surface_force[:3]) / (2 * balanced.STOKES_DRAG)
    np.testing.assert_allclose(
        shares, np.outer([1 / 3, 2 / 3, 1], [1, 0, 0]), rtol=0.035, atol=3e-3
    )
    np.testing.assert_allclose(loads.moment.total / loads.force.total[0], [0, 0, 1], atol=3e-3)
    assert 1e-4 < loads.force.total_error[0] / loads.force.total[0] < 1e-2
    assert loads.supported == pytest.approx(1) and loads.warnings == ()
    normals = loads.vertices / np.linalg.norm(loads.vertices, axis=1, keepdims=True)
    assert error(loads.pressure, 2 * balanced.stokes_pressure(normals / 2)) < 5
    assert error(loads.shear, 6 * case.viscosity * ([1, 0, 0] - normals * normals[:, :1])) < 4
    a, b, c = loads.vertices[loads.cells].swapaxes(0, 1)
    assert (np.einsum("kd,kd->k", np.cross(b - a, c - a), a) > 0).all()


def assert_right(loads, case, share):
    """Within a share of the true force, and four standard errors. The bodies' sizes are about 1."""
    assert loads.method == "momentum balance"
    for found, truth in ((loads.force, case.force), (loads.moment, case.moment)):
        assert np.abs(found.total - truth).max() < share * np.linalg.norm(case.force)
        assert found.total_error.max() < share * np.linalg.norm(case.force)
        assert (np.abs(found.total - truth) <= 4 * found.total_error).all()


def test_the_drag_of_a_square_cylinder_needs_no_samples_near_it():
    case = bodies.square(gap=0.2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loads = case.loads()
    assert_right(loads, case, 0.04)
    assert loads.force.total[0] == pytest.approx(case.force[0], rel=0.025)


def test_an_aerofoil_that_the_fit_smooths_over_gets_its_lift_and_a_warning():
    case = bodies.aerofoil(is_known=False)
    with pytest.warns(UserWarning, match="does not know|The surface integral disagrees"):
        loads = case.loads()
    assert_right(loads, case, 0.04)
    assert "disagrees on the force" in loads.warnings[-1]
    np.testing.assert_allclose(
        loads.surface_force.total, loads.force.pressure + loads.force.friction
    )


def test_each_of_two_bodies_has_its_own_loads_unless_they_nearly_touch():
    case = bodies.two_cylinders(8000)
    assert_right(case.loads(), case, 0.04)
    with pytest.warns(UserWarning, match="Another wall is too near to the body|has samples near"):
        loads = bodies.two_cylinders(3000, distance=0.62).loads()
    assert loads.method == "surface integral" and "Another wall" in " ".join(loads.warnings)
    np.testing.assert_array_equal(loads.force, loads.surface_force)


def lifting_flow(z):
    """Around a cylinder of radius 0.4, whose lift is 1."""
    return bodies.as_points(np.conj(1 - (0.4 / z) ** 2 + 1j / (2 * np.pi * z)))


def test_a_flow_along_the_span_of_a_tilted_plane_adds_no_loads():
    turn = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()
    z = (2 * SQUARE[:3000] - 1) @ [1, 1j]
    z = z[np.abs(z) > 0.4]
    flow = rbfcore.fit(bodies.as_points(z) @ turn.T[:2], lifting_flow(z) @ turn.T[:2] + turn[:, 2])
    vertices, cells = circle(0.4)
    with pytest.warns(UserWarning, match="is flat|does not know"):
        pressure = rbfcore.mean_pressure(flow, 0).relative_to(0.7 * turn[:, 1], 1e5)
        rod = Wall.from_mesh(vertices @ turn.T[:2], cells)
        loads = rbfcore.surface_loads(pressure, rod, origin=-2 * turn[:, 0])
    assert loads.method == "momentum balance"
    np.testing.assert_allclose(loads.force.total @ turn, [0, 1, 0], atol=0.005)
    np.testing.assert_allclose(loads.moment.total @ turn, [0, 0, 2], atol=0.01)


def test_a_body_at_the_rim_has_no_momentum_balance():
    z = (SQUARE * [2, 1.35] - [1, 0.35]) @ [1, 1j]
    z = z[np.abs(z) > 0.4]
    pressure = rbfcore.mean_pressure(rbfcore.fit(bodies.as_points(z), lifting_flow(z)), 0)
    with pytest.warns(UserWarning):
        loads = rbfcore.surface_loads(pressure, Wall.from_mesh(*circle(0.4)))
    assert loads.method == "surface integral" and loads.span is None
    assert "Samples do not surround the body" in " ".join(loads.warnings)


@pytest.mark.parametrize(("tilt", "depth"), [(0, 0.1), (25, 0.2)])
def test_a_body_that_sticks_out_of_a_slab_has_the_loads_of_its_depth(tilt, depth, monkeypatch):
    monkeypatch.setitem(network.NODES, 3, (3000, 6000))  # for speed
    turn = Rotation.from_euler("x", tilt, degrees=True).as_matrix()
    z = (1.6 * SQUARE[:3000] - 0.8) @ [1, 1j]
    z = z[np.abs(z) > 0.4]
    points = np.column_stack([z.real, z.imag, np.random.default_rng(1).uniform(0, depth, len(z))])
    flow = rbfcore.fit(points @ turn.T, lifting_flow(z) @ turn.T[:2])
    ends = np.column_stack([np.tile(circle(0.4, 40)[0], (2, 1)), np.repeat([-2, 2], 40)])
    with pytest.warns(UserWarning):
        rod = Wall.from_mesh(ends @ turn.T, ConvexHull(ends).simplices)
        loads = rbfcore.surface_loads(rbfcore.mean_pressure(flow, 0), rod)
    assert loads.span == pytest.approx(depth, rel=0.05) and "span" in loads.warnings[0]
    assert loads.area * loads.supported == pytest.approx(0.8 * np.pi * depth, rel=0.05)
    np.testing.assert_allclose(loads.force.total @ turn / depth, [0, 1, 0], atol=0.08)


def test_facets_do_not_take_the_slope_off_a_curved_wall():
    """Meeting all of them exactly takes most of it."""
    normals = 2 * balanced.ball(0.5, 200).points
    shear, wall = 3 * ([1, 0, 0] - normals * normals[:, :1]), balanced.ball(0.5, 300)
    points = STOKES.places(5000)
    for resolution in (None, rbfcore.Resolution(0.4, 700, 2)):
        flow = rbfcore.fit(
            points,
            STOKES.mean(points) + 1e-3 * np.sin(1e4 * points),
            constraints=wall,
            resolution=resolution,
        )
        assert error(np.einsum("mij,mj->mi", flow.gradient(normals / 2), normals), shear) < 35


def test_the_shear_of_a_turbulent_channel_without_samples_at_the_wall():
    case = balanced.channel(lowest=5)
    loads = rbfcore.surface_loads(rbfcore.mean_pressure(case.fit(), case.viscosity), case.wall)
    assert error(loads.shear, 0 * loads.shear + [1, 0, 0]) < 5  # the fit's own slope is off by 12
    assert loads.friction_velocity.mean() == pytest.approx(1, rel=0.025)
    assert 5 < loads.nearest_samples < 6.5 and len(loads.warnings) == 1


def test_samples_far_from_the_wall_get_a_warning():
    points = SQUARE * [1, 0.9] + [0, 0.1]
    flow = rbfcore.fit(points, np.outer(points[:, 1], [1, 0]), constraints=FLOOR)
    with pytest.warns(UserWarning, match="too far from the wall: do not believe its shear"):
        shear = rbfcore.wall_shear(flow, FEET, [0, 2], 1e-5, 1000)
    assert error(shear, 0 * FEET + [1e-2, 0]) < 1


def test_a_flow_that_is_not_in_balance_keeps_its_own_slope():
    noise = 0.05 * np.random.default_rng(1).normal(size=SQUARE.shape)
    flow = rbfcore.fit(
        SQUARE, np.outer(np.tanh(SQUARE[:, 1] / 0.15), [1, 0]) + noise, constraints=FLOOR
    )
    assert error(rbfcore.wall_shear(flow, FEET, [0, 1], 1.0), 0 * FEET + [1 / 0.15, 0]) < 8


def test_the_torque_on_a_spinning_cylinder_is_that_of_the_whole_strain():
    """V = a² / r gives -4π μ a², of which the normal derivative alone is half."""

    def spin(x):
        return 0.16 * x[:, ::-1] * [-1, 1] / (x**2).sum(axis=1, keepdims=True)

    points, (vertices, cells) = 2 * SQUARE - 1, circle(0.4)
    points, wall = (
        points[np.linalg.norm(points, axis=1) > 0.4],
        Wall.from_mesh(vertices, cells, spin(vertices)),
    )
    flow = rbfcore.fit(points, spin(points), constraints=wall)
    loads = rbfcore.surface_loads(rbfcore.mean_pressure(flow, 0.1, 3.0), wall)
    for moment in (loads.moment, loads.surface_moment):
        np.testing.assert_allclose(moment.total, [0, 0, -4 * np.pi * 0.3 * 0.16], rtol=0.01)
    assert np.abs(loads.force.total).max() < 5e-3 and loads.area == pytest.approx(0.8 * np.pi, 1e-3)


def test_a_body_that_the_fit_does_not_know_is_lifted_by_its_circulation():
    """Kutta and Joukowski's ρ U Γ, in potential flow."""
    points = 2 * SQUARE[np.linalg.norm(SQUARE - 0.5, axis=1) > 0.2] - 1
    pressure = rbfcore.mean_pressure(rbfcore.fit(points, lifting_flow(points @ [1, 1j])), 0)
    with pytest.warns(UserWarning, match="The fit does not know 100% of this surface"):
        loads = rbfcore.surface_loads(pressure, Wall.from_mesh(*circle(0.4, 20_000)))
    np.testing.assert_allclose(loads.force.total, [0, 1], atol=0.002)
    np.testing.assert_allclose(loads.surface_force.total, [0, 1], atol=0.01)


@pytest.mark.parametrize("is_known", [True, False])
def test_a_body_thinner_than_the_seeding_has_a_dry_inside(is_known):
    """At rest under a high pressure, any panel that faced inwards would show."""
    vertices, cells = circle(0.5)
    blade, points = Wall.from_mesh(vertices * [1, 0.01], cells), 2 * SQUARE - 1
    points = points[np.linalg.norm(points / [1, 0.01], axis=1) > 0.5]
    flow = rbfcore.fit(points, 0 * points, constraints=[blade] * is_known)
    pressure = rbfcore.mean_pressure(flow, 1.0).relative_to([0, 0.7], 1e5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loads = rbfcore.surface_loads(pressure, blade)
    assert loads.area == pytest.approx(2, 1e-3) and len(loads.warnings) == (not is_known)
    assert np.abs([loads.force.total, loads.surface_force.total]).max() < 1e-6


def test_a_body_between_parts_of_the_mask_gets_a_warning():
    points = 2 * SQUARE - 1
    points = points[(np.linalg.norm(points, axis=1) > 0.4) & (np.abs(points[:, 0]) > 0.15)]
    with pytest.warns(UserWarning):
        pressure = rbfcore.mean_pressure(rbfcore.fit(points, 0 * points + 1), 1.0)
        loads = rbfcore.surface_loads(pressure, Wall.from_mesh(*circle(0.4)))
    assert "do not believe its pressure force" in loads.warnings[-1]


@pytest.fixture(scope="module")
def couette():
    wide = Wall.from_mesh([[-3, 0], [1, 0]], [[0, 1]])
    flow = rbfcore.fit(SQUARE, np.outer(SQUARE[:, 1], [1, 0]), constraints=wide)
    return flow, wide, rbfcore.mean_pressure(flow, 0.5).relative_to([0.5, 0.5], 2.0)


def test_only_the_supported_share_of_a_surface_counts(couette):
    with pytest.warns(UserWarning, match="Only 2[56]% of the surface has samples near"):
        loads = rbfcore.surface_loads(couette[2], couette[1])
    np.testing.assert_allclose(loads.force.total / (4 * loads.supported), [0.5, -2], rtol=1e-3)
    assert np.isnan(loads.pressure[loads.vertices[:, 0] < -0.1]).all()
    assert "not closed" in loads.warnings[1]


def test_both_sides_of_a_sheet_count_and_get_a_warning():
    points = SQUARE - [0, 0.5]
    flow = rbfcore.fit(points, np.outer(points[:, 1], [1, 0]), constraints=FLOOR)
    with pytest.warns(UserWarning, match="fluid on both sides|2 parts|spans parts|not surround"):
        loads = rbfcore.surface_loads(rbfcore.mean_pressure(flow, 1.0), FLOOR)
    assert loads.area == pytest.approx(2) and "100% of the surface has fluid" in loads.warnings[0]
    np.testing.assert_allclose(loads.shear[:, 0], np.sign(loads.vertices[:, 1]), rtol=1e-3)


def test_bad_input_names_its_cause(couette):
    flow, _, pressure = couette
    with pytest.warns(UserWarning, match="20 of 20 points have no samples near"):
        assert np.isnan(rbfcore.wall_shear(flow, FEET, [0, -1], 1)).all()
    for call, cause in [
        (lambda: rbfcore.wall_shear(flow, FEET, [0, 0], 1), "normals has no direction"),
        (lambda: rbfcore.wall_shear(flow, FEET, [0, 1, 0], 1), "normals has shape"),
        (lambda: rbfcore.surface_loads(flow, FLOOR), "give the result of mean_pressure"),
        (lambda: rbfcore.surface_loads(pressure, FEET), "give a Wall.from_mesh"),
        (lambda: rbfcore.surface_loads(pressure, Wall(FEET)), "has no area"),
        (lambda: rbfcore.surface_loads(pressure, FLOOR, [0, 0, 0]), "give 2 finite numbers"),
        (lambda: rbfcore.surface_loads(pressure, Wall.from_mesh(*circle(50))), "check its units"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
