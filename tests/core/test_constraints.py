"""Constraints, at either kind of resolution."""

import numpy as np
import pytest

import rbfcore
from rbfcore import CurlFree, Dirichlet, DivergenceFree, InputError, Neumann, Resolution, Wall
from tests import datasets
from tests.flows import ABC, WAVES, Flow, abc_gradient, box, differences, error, isotropic

POINTS, VELOCITY = WAVES.draw(5000)
PLACES = WAVES.places(1000)
EDGE = np.column_stack([np.linspace(0, 1, 25), np.zeros(25)])


@pytest.fixture(params=["automatic", "manual"])
def fit(request):
    """Fits on a cloud of about unit size, or `size`."""

    def run(constraints, points=POINTS, velocity=VELOCITY, size=1.0, function=rbfcore.fit):
        patches, bases = (4, 1500) if points.shape[1] == 2 else (2, 500)
        resolution = Resolution(0.3 * size * (points.shape[1] - 1), bases, patches)
        resolution = None if request.param == "automatic" else resolution
        return function(points, velocity, constraints=constraints, resolution=resolution)

    run.is_manual = request.param == "manual"
    return run


def curl(gradient):
    return gradient - gradient.swapaxes(1, 2)


def test_hard_constraints_of_all_kinds_hold_together_in_2d(fit):
    side, inner = EDGE[2:, ::-1], PLACES[:12]
    slopes = differences(WAVES.mean, side)[:, :, 0]
    field = fit(
        [
            Dirichlet(EDGE, WAVES.mean(EDGE)),
            Neumann(side, [-2, 0], -slopes),
            DivergenceFree(inner),
            CurlFree([[np.pi / 4, 0.5]]),
        ]
    )
    assert np.abs(field(EDGE) - WAVES.mean(EDGE)).max() < 1e-6
    assert np.abs(field.gradient(side)[:, :, 0] - slopes).max() < 1e-5
    assert np.abs(field.divergence(inner)).max() < 1e-5
    assert np.abs(curl(field.gradient([[np.pi / 4, 0.5]]))).max() < 1e-5
    assert error(field(PLACES), WAVES.mean(PLACES)) < (9 if fit.is_manual else 4.5)
    assert field.standard_error(EDGE).max() < 0.15 * field.standard_error(PLACES).mean()


def test_hard_constraints_of_all_kinds_hold_together_in_3d(fit):
    points, velocity = ABC.draw(6000)
    fixed, sloped, solenoidal, irrotational = ABC.places(24).reshape(4, 6, 3)
    slopes = abc_gradient(sloped)[:, :, 2]
    constraints = [Dirichlet(fixed, ABC.mean(fixed)), Neumann(sloped, [0, 0, 1], slopes)]
    field = fit(
        [*constraints, DivergenceFree(solenoidal), CurlFree(irrotational[:1])], points, velocity, 6
    )
    assert np.abs(field(fixed) - ABC.mean(fixed)).max() < 1e-6
    assert np.abs(field.gradient(sloped)[:, :, 2] - slopes).max() < 1e-6
    assert np.abs(field.divergence(solenoidal)).max() < 1e-6
    assert np.abs(curl(field.gradient(irrotational[:1]))).max() < 1e-6


def test_the_divergence_penalty_improves_the_gradient(fit):
    (points, velocity), places = ABC.draw(10_000), ABC.places(2000)
    free, solenoidal = (fit(c, points, velocity, 6) for c in ([], [DivergenceFree()]))
    assert solenoidal.divergence(places).std() < 0.1 * free.divergence(places).std()
    truth = abc_gradient(places)
    assert error(solenoidal.gradient(places), truth) < 0.95 * error(free.gradient(places), truth)


@pytest.mark.parametrize(("flow", "shape"), [(WAVES, (7, 7)), (WAVES, (40, 5)), (ABC, (12, 12, 4))])
def test_the_divergence_penalty_does_not_spoil_a_grid(flow, shape):
    """As from PIV. No sample says what the slopes are at the nodes, so they can give way."""
    low, high = flow.places(1000).min(axis=0), flow.places(1000).max(axis=0)
    nodes = low + (high - low) * np.indices(shape).reshape(len(shape), -1).T / np.subtract(shape, 1)
    points = np.tile(nodes, (100, 1))
    velocity = flow.mean(points) + 0.1 * np.random.default_rng(0).normal(size=points.shape)
    free, bound = (rbfcore.fit(points, velocity, constraints=c) for c in ((), DivergenceFree()))
    for x in (nodes, flow.places(1000)):
        assert error(bound(x), flow.mean(x)) < 1.2 * error(free(x), flow.mean(x))


@pytest.mark.parametrize("seed", range(3))
def test_the_heaviest_penalty_on_a_few_samples_still_meets_a_hard_point(seed):
    points, velocity = WAVES.draw(25, seed)
    constraints = [DivergenceFree(weight=1e12), Dirichlet(points[:1], [[1, 2]])]
    field = rbfcore.fit(points, velocity, constraints=constraints)
    assert field(points[:1])[0] == pytest.approx([1, 2], abs=1e-4)


def test_the_curl_penalty_improves_a_potential_flow(fit):
    flow = Flow(box([0, 0], [1, 1]), lambda x: WAVES.mean(x) * [1, -1], WAVES.stress)
    free, potential = (fit(c, *flow.draw(5000)) for c in ([], [CurlFree()]))
    assert curl(potential.gradient(PLACES)).std() < 0.1 * curl(free.gradient(PLACES)).std()
    assert error(potential(PLACES), flow.mean(PLACES)) < error(free(PLACES), flow.mean(PLACES))


def test_the_hull_is_made_solenoidal(fit):
    rim = np.vstack([EDGE, EDGE[:, ::-1], 1 - EDGE]) * 0.98 + 0.01
    free, hull = (fit(c) for c in ([], [DivergenceFree("hull")]))
    assert hull.divergence(rim).std() < 0.3 * free.divergence(rim).std()


def test_soft_constraints_pull_by_their_weight_in_any_units(fit):
    def fitted(weight, length=1.0, speed=1.0):
        place = np.array([[0.4, 0.6]]) * length
        constraints = [
            Dirichlet(place, [speed, speed], weight=weight),
            Neumann(EDGE * length, [0, 1], speed / length, weight=0.01),
            DivergenceFree(weight=0.01),
        ]
        return fit(constraints, POINTS * length, VELOCITY * speed, length)(place) / speed

    gaps = [np.linalg.norm(fitted(weight) - 1) for weight in (1, 300, 1e6)]
    assert gaps[0] > 1.3 * gaps[1] > 10 * gaps[2]
    assert fitted(300, 1e-3, 50) == pytest.approx(fitted(300), rel=1e-4)


def test_duplicate_and_redundant_constraints_are_harmless(fit):
    dense = np.column_stack([np.linspace(0, 1, 400), np.zeros(400)])
    known = Dirichlet(dense, WAVES.mean(dense))
    along = Neumann(dense[::7], [1, 0], differences(WAVES.mean, dense[::7])[:, :, 0])
    field = fit([known, known, Dirichlet(dense + [1e-12, 0], WAVES.mean(dense)), along])
    assert np.abs(field(dense) - WAVES.mean(dense)).max() < 1e-6
    assert error(field(PLACES), WAVES.mean(PLACES)) < (9 if fit.is_manual else 4.9)


@pytest.mark.parametrize(
    "constraints",
    [
        [Dirichlet([[0.25, 0.75]], [1, 0]), Dirichlet([[0.25, 0.75]], [0, 0])],
        [Dirichlet([[0.25, 0.75], [0.25 + 1e-8, 0.75]], [[1, 0], [0, 0]])],
        [Neumann([[0.25, 0.75]] * 2, np.eye(2), np.eye(2)), DivergenceFree([[0.25, 0.75]])],
    ],
)
def test_contradictions_are_located(fit, constraints):
    with pytest.raises(InputError, match=r"\(0.25, 0.75\)"):
        fit(constraints)


@pytest.mark.parametrize("slip", [0.0, 0.2])
def test_a_coarse_wall_holds_between_its_points_and_stills_the_stress(fit, slip):
    flow = Flow(
        box([0, 0], [1, 1]),
        lambda x: np.outer(slip + x[:, 1], [1, 0]),
        lambda x: isotropic(0.01 * np.tanh(5 * x[:, 1]) ** 2, 2),
    )
    wall = Wall.from_mesh([[-50, 0], [50, 0]], [[0, 1]])
    stats = fit([wall], *flow.draw(5000), function=rbfcore.fit_statistics)
    along = np.column_stack([np.linspace(0, 1, 333), np.zeros(333)])
    assert np.abs(stats.mean(along)).max() < 0.005
    assert np.abs(stats.stress(along)).max() < 2e-4
    far = PLACES[PLACES[:, 1] > 0.3]
    assert error(stats.mean(far), flow.mean(far)) < (4.6 if fit.is_manual else 0.72)


def test_a_finely_meshed_spinning_sphere(fit):
    def spin(x):
        return np.cross([0, 0, 1], x) * (0.3 / np.linalg.norm(x, axis=1, keepdims=True)) ** 3

    rng = np.random.default_rng(0)
    points = rng.uniform(-0.6, 0.6, (8000, 3))
    points = points[np.linalg.norm(points, axis=1) > 0.3]
    surface = rng.normal(size=(50_000, 3))
    surface *= 0.3 / np.linalg.norm(surface, axis=1, keepdims=True)
    velocity = spin(points) + rng.normal(0, 0.03, points.shape)
    free, walled = (fit(c, points, velocity, 0.7) for c in ([], [Wall(surface, spin(surface))]))
    assert error(walled(surface), spin(surface)) < 1
    assert error(walled(points), spin(points)) < 1.1 * error(free(points), spin(points))


def test_walls_may_disagree_where_they_meet(fit):
    lid = Wall.from_mesh([[0, 0], [1, 0]], [[0, 1]], [1, 0])
    field = fit([lid, Wall.from_mesh([[0, 0], [0, 1]], [[0, 1]])])
    assert np.abs(field(EDGE[12:]) - [1, 0]).max() < 0.05
    assert np.abs(field(PLACES)).max() < 3


def test_cylinder():
    (points, velocity), (places, truth) = datasets.cylinder_split()
    boundary, known = datasets.cylinder_boundary()
    field = rbfcore.fit(
        points, velocity, constraints=[Dirichlet(boundary, known), DivergenceFree()]
    )
    assert error(field(places), truth) < 0.52
    assert np.abs(field(boundary) - known).max() < 1e-6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Dirichlet(EDGE, np.zeros((3, 2))), r"values has shape \(3, 2\)"),
        (lambda: Dirichlet(np.zeros((4, 3)), 0), "have 2 coordinates"),
        (lambda: Dirichlet(EDGE, np.nan), "NaN"),
        (lambda: Dirichlet(EDGE[:0], 0), "no points"),
        (lambda: Dirichlet(EDGE + 100, 0), "outside the cloud"),
        (lambda: Dirichlet(EDGE, 0, weight=-1), "weight is -1"),
        (lambda: Neumann(EDGE, [0, 0], 0), "normals is zero"),
        (lambda: DivergenceFree("rim"), "points is 'rim'"),
        (lambda: Wall.from_mesh(EDGE, [[0, 99]]), "from 0 to 24"),
        (lambda: Wall(EDGE * 1000 + 1000), "outside the cloud"),
    ],
)
def test_bad_constraints_are_named(make, message):
    with pytest.raises(InputError, match=message):
        rbfcore.fit(POINTS, VELOCITY, constraints=[make()])


def test_a_scalar_has_no_divergence():
    with pytest.raises(InputError, match="needs a vector field"):
        rbfcore.fit(POINTS, VELOCITY[:, 0], constraints=[DivergenceFree()])


def test_both_walls_of_a_narrow_gap_hold():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, [1, 1, 0.005], (5000, 3))
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
    walls = [Wall.from_mesh(square + [0, 0, z], [[0, 1, 2], [0, 2, 3]]) for z in (0, 0.005)]
    speed = np.sin(np.pi * points[:, 2] / 0.005) + 0.2 * rng.standard_normal(5000)
    field = rbfcore.fit(points, speed, constraints=walls)
    for z in (0, 0.005):
        assert np.abs(field(points[:300] * [1, 1, 0] + [0, 0, z])).max() < 1e-3


def test_a_constraint_off_a_flat_cloud_is_refused():
    with pytest.raises(InputError, match="leaves its plane"):
        flat = np.pad(POINTS, [(0, 0), (0, 1)])
        rbfcore.fit(flat, VELOCITY, constraints=[Dirichlet([[0.5, 0.5, 5]], 0)])
