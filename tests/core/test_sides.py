"""The mask ends at a wall. Each geometry has an exact distance, which is positive in the fluid."""

from dataclasses import replace

import numpy as np
import pytest

import rbfcore
from rbfcore import Wall
from rbfcore.cloud.samples import check_samples
from rbfcore.constraints.walls.facets import facets_of_cells, mark
from rbfcore.constraints.walls.wetting import mask_behind_walls
from rbfcore.parallel.team import Team
from rbfcore.regression.prepared import Options, prepare_cloud

COUNT = {1: 400, 2: 2500, 3: 5000}
SPACING = {d: 2 / count ** (1 / d) for d, count in COUNT.items()}
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
FLOOR = [[-1e4, -0.5], [1e4, -0.5]]
in_2d_and_3d = pytest.mark.parametrize("d", [2, 3])


def triangles(grid):
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)


def extrude(line, d, levels=(-2, 2)):
    line = np.asarray(line, dtype=float)
    if d == 2:
        return np.stack([line[:-1], line[1:]], axis=1)
    return triangles(np.stack([np.insert(line, 2, z, axis=1) for z in levels]))


def circle(radius, count=128):
    angles = np.linspace(0, 2 * np.pi, count + 1)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def ball(radius, d):
    """In 3D, with triangles of no area at the poles."""
    if d == 2:
        return extrude(circle(radius), 2)
    (z, r), ring = circle(radius, 32)[:17].T, circle(1, 32)
    return triangles(np.stack([np.insert(r[i] * ring, 2, z[i], axis=1) for i in range(17)]))


def cube(half, d):
    faces = half * extrude(SQUARE, d, (-1, 1))
    return faces if d == 2 else np.concatenate([faces, np.roll(faces[[0, 1, 4, 5]], 1, axis=2)])


def soup(corners):
    """With unshared vertices and mixed winding."""
    flip = np.random.default_rng(0).random((len(corners), 1, 1)) < 0.5
    vertices = np.where(flip, corners[:, ::-1], corners).reshape(-1, corners.shape[2])
    return Wall.from_mesh(vertices, np.arange(len(vertices)).reshape(corners.shape[:2]))


def points_on(corners, count=500):
    rng = np.random.default_rng(2)
    weights = rng.dirichlet(np.ones(corners.shape[1]), count)
    return np.einsum("nk,nkd->nd", weights, corners[rng.integers(len(corners), size=count)])


def radius(x):
    return np.linalg.norm(x, axis=1)


def off_cube(x, half):
    return np.abs(x).max(axis=1) - half


def over_floor(x):
    return x[:, 1] + 0.5


def half_thickness(x):
    """Of an airfoil from -0.7 to 0.7, whose trailing edge is a wedge of 13°."""
    chord = np.clip(x / 1.4 + 0.5, 0, 1)
    return 0.16 * np.sqrt(chord) * (1 - chord)


def cloud(d, distance=None, seed=0):
    points = np.random.default_rng(seed).uniform(-1, 1, (COUNT[d], d))
    return points if distance is None else points[distance(points) > 0]


def masks(points, walls, groups=None, workers=1):
    """The mask without the walls and with them, and the warnings."""
    with Team(workers) as team:
        samples = check_samples(
            points, np.ones(len(points)), groups=groups, weights=None, team=team
        )
        ready = prepare_cloud(samples, Options(), (), True, team)
        support, texts = mask_behind_walls(walls, ready.sites, ready.frame, ready.support, team)
    local = ready.frame.to_local
    return lambda x: ready.support.covers(local(x)), lambda x: support.covers(local(x)), texts


def check(points, walls, distance, on_wall=None, leak=0.0, groups=None):
    """All that was covered behind the walls is masked, but for `leak`, and nothing else is."""
    d = points.shape[1]
    before, after, texts = masks(points, walls, groups)
    x = np.random.default_rng(1).uniform(-1, 1, (60_000, d))
    depths = distance(x) / SPACING[d]
    behind = x[(depths < (-0.2 if d == 1 else -0.05)) & (depths > -4)][:700]
    fluid = x[(depths > 0.02) & (depths < 2)][:600]
    fluid = fluid if on_wall is None else np.vstack([fluid, on_wall])
    behind = behind[before(behind)]
    assert len(behind) > 30
    assert after(behind).mean() <= leak
    assert np.array_equal(after(fluid), before(fluid))
    assert texts == []


def geometry(name, d):
    """The meshes, and the distance."""
    h, low = SPACING[d], np.array([0, -0.3, 0])[:d]
    chord = -0.7 * np.cos(np.linspace(0, np.pi, 60))
    upper = np.column_stack([chord, half_thickness(chord)])
    return {
        "pipe": ([extrude(circle(0.7), d)], lambda x: 0.7 - radius(x[:, :2])),
        "tank": ([cube(0.7, d)], lambda x: -off_cube(x, 0.7)),
        "cube": ([cube(0.4, d)], lambda x: off_cube(x, 0.4)),
        "small ball": ([ball(1.5 * h, d)], lambda x: radius(x) - 1.5 * h),
        "huge floor": ([extrude(FLOOR, d, (-1e4, 1e4))], over_floor),
        "narrow channel": (
            [extrude([[-2, y], [2, y]], d) for y in (-h, h)],
            lambda x: h - np.abs(x[:, 1]),
        ),
        "step": (
            [extrude([[-2, 0], [0, 0], [0, -0.5], [2, -0.5]], d)],
            lambda x: np.minimum(x[:, :2].max(axis=1), over_floor(x)),
        ),
        "airfoil": (
            [extrude(np.vstack([upper, upper[::-1] * [1, -1]]), d)],
            lambda x: np.abs(x[:, 1]) - half_thickness(x[:, 0]),
        ),
        "cube through floor": (
            [cube(0.3, d) + low, extrude(FLOOR, d)],
            lambda x: np.minimum(off_cube(x - low, 0.3), over_floor(x)),
        ),
    }[name]


@in_2d_and_3d
@pytest.mark.parametrize(
    "name",
    ["pipe", "tank", "cube", "small ball", "huge floor", "narrow channel", "step", "airfoil"],
)
def test_the_mask_ends_at_the_wall(name, d):
    meshes, distance = geometry(name, d)
    on_wall = points_on(np.concatenate(meshes))
    check(cloud(d, distance), [soup(m) for m in meshes], distance, on_wall, leak=0.01)


@in_2d_and_3d
def test_walls_may_cross(d):
    meshes, distance = geometry("cube through floor", d)
    check(cloud(d, distance), [soup(m) for m in meshes], distance, leak=0.04)


def test_the_fluid_around_a_trailing_edge_stays_covered():
    def distance(x):
        return np.abs(x[:, 1]) - 0.15 * (0.7 - x[:, 0])

    chord = np.append(np.geomspace(3, 1e-4, 60), 0)  # finest where it is thinner than the skin
    upper = np.column_stack([0.7 - chord, 0.15 * chord])
    mesh = extrude(np.vstack([upper, upper[::-1] * [1, -1]]), 3)
    turn = np.linalg.qr(np.random.default_rng(5).normal(size=(3, 3)))[0]
    points = np.vstack([cloud(3, distance, seed) for seed in range(3)])
    before, after, _ = masks(points @ turn, [soup(mesh @ turn)])
    x = np.random.default_rng(1).uniform([0.6, -0.1, -1], [0.8, 0.1, 1], (4000, 3))
    x = x[distance(x) > 0] @ turn
    assert (before(x) & ~after(x)).sum() <= 10  # a few at the very tip are lost


def test_a_mesh_may_be_of_many_slivers():
    distance, mesh = geometry("pipe", 3)[1], extrude(circle(0.7, 1000), 3)
    check(cloud(3, distance), [soup(mesh)], distance, points_on(mesh), leak=0.003)


def test_a_body_may_be_drawn_as_an_area():
    distance = geometry("cube", 2)[1]
    wall = Wall.from_mesh(0.4 * SQUARE, [[0, 1, 2], [2, 3, 4]])
    check(cloud(2, distance), [wall], distance, points_on(cube(0.4, 2)), leak=0.003)


def test_a_line_ends_at_its_walls():
    def distance(x):
        return np.minimum(x[:, 0] + 0.5, np.abs(x[:, 0] - 0.2) - 0.02)

    ends = np.array([[-0.5], [0.18], [0.22], [0.7]])  # the last has samples on both sides
    check(cloud(1, distance), [Wall(ends)], distance, ends)


@in_2d_and_3d
def test_bare_points_are_a_wall_where_they_are_dense(d):
    def distance(x):
        return radius(x) - 0.5

    surface = np.random.default_rng(3).normal(size=(2000, d))
    surface *= 0.5 / radius(surface)[:, None]
    points = cloud(d, distance)
    check(points, [Wall(surface[:1500])], distance, surface[1500:], leak=0.02)
    before, after, _ = masks(points, [Wall(surface[:5])])
    assert before(0.9 * surface).any()
    assert np.array_equal(after(0.9 * surface), before(0.9 * surface))


@in_2d_and_3d
@pytest.mark.parametrize("fault", ["gap", "noise", "ghosts", "ghost track"])
def test_faulty_seeding_at_the_wall_changes_no_side(fault, d):
    h, rng = SPACING[d], np.random.default_rng(4)
    points, groups = cloud(d, over_floor), None
    ghosts = rng.uniform(-1, 1, (len(points) // 100, d))
    ghosts[:, 1] = -0.5 - rng.uniform(0, h, len(ghosts))
    if fault == "gap":
        points = np.vstack([points[over_floor(points) > 0.8 * h], ghosts])
    elif fault == "noise":
        points += rng.normal(0, 0.3 * h, points.shape)
    elif fault == "ghosts":
        points = np.vstack([points, ghosts])
    else:
        track = np.linspace([-0.5, -0.5 - h, 0], [0.5, -0.5 - h, 0], 200)[:, :d]
        groups = np.append(np.arange(len(points)), np.full(200, -1))
        points = np.vstack([points, track])
    check(points, [soup(extrude(FLOOR, d))], over_floor, groups=groups)


@in_2d_and_3d
@pytest.mark.parametrize("seeding", ["even", "thin below", "gap below"])
def test_a_thin_plate_keeps_both_sides(seeding, d):
    points = cloud(d)
    lost = {
        "even": False,
        "thin below": np.arange(len(points)) % 10 > 0,
        "gap below": points[:, 1] > -2 * SPACING[d],
    }[seeding]
    bent = extrude([[-2, 0], [0.5, 0], [0.5, 0.5]], d)
    before, after, texts = masks(points[~(lost & (points[:, 1] < 0))], [soup(bent)])
    x = 0.9 * cloud(d, seed=1)
    assert np.array_equal(after(x), before(x))
    assert texts == []


def test_a_plate_keeps_both_sides_of_a_tiny_cloud():
    x = cloud(2, seed=9)[:200]
    for seed in range(4):
        before, after, _ = masks(cloud(2, seed=seed)[:20], [soup(extrude([[-1, -1], [1, 1]], 2))])
        assert np.array_equal(after(x), before(x))


@in_2d_and_3d
def test_a_wall_may_have_samples_behind_only_a_part(d):
    points = cloud(d, lambda x: np.maximum(x[:, 1], -x[:, 0]))
    before, after, _ = masks(points, [soup(extrude([[-2, 0], [2, 0]], d))])
    x = cloud(d, seed=1)
    dry = x[(x[:, 1] < -0.05 * SPACING[d]) & (x[:, 0] > 7 * SPACING[d])]
    wet = x[(x[:, 1] > 0) | (x[:, 0] < 0)]
    assert before(dry).any() and not after(dry).any()
    assert np.array_equal(after(wet), before(wet))


@in_2d_and_3d
def test_a_small_floor_masks_only_what_is_under_it(d):
    points, x = cloud(d, over_floor), cloud(d, seed=1)
    x[:, 1] = -0.5 - 0.3 * SPACING[d]
    before, after, _ = masks(points, [soup(extrude([[-0.3, -0.5], [0.3, -0.5]], d))])
    under, beside = x[np.abs(x[:, 0]) < 0.3], x[np.abs(x[:, 0]) > 0.7]
    assert before(under).any() and not after(under).any()
    assert before(beside).any() and np.array_equal(after(beside), before(beside))


def test_units_row_order_and_threads_change_nothing():
    meshes, distance = geometry("cube through floor", 3)
    points, x = cloud(3, distance), cloud(3, seed=1)
    plain = masks(points, [soup(m) for m in meshes])[1](x)
    walls = [soup(1000 * m[::-1] + 70) for m in meshes[::-1]]
    assert np.array_equal(
        masks(1000 * points[::-1] + 70, walls, workers=2)[1](1000 * x + 70), plain
    )


@in_2d_and_3d
def test_only_a_closed_body_with_samples_on_both_sides_is_reported(d):
    def texts(points, *meshes):
        return masks(points, [soup(np.concatenate(meshes))])[2]

    points, body, tank = cloud(d), cube(0.4, d), cube(1, d)
    (text,) = texts(points, body, tank)
    assert "inside a closed wall" in text[:69] and "units and origin" in text[:69]
    assert f"The cloud measures {' x '.join('2' * d)}," in text
    count = float(text.split("about ")[1].split()[0])
    assert 0.6 < count / (off_cube(points, 0.4) < 0).sum() < 1.1  # not those just inside
    around = points[off_cube(points, 0.4) > 0]
    assert len(texts(around, body + 0.25)) == 1
    noise = np.random.default_rng(5).normal(0, 0.2 * SPACING[d], around.shape)
    assert texts(around + noise, body, tank) == []
    assert texts(points, extrude(0.4 * SQUARE[:4], d, (-0.4, 0.4))) == []


def test_the_closest_point_is_exact_on_faces_edges_and_corners():
    corners = np.array([[[0.0, 0, 0], [4, 0, 0], [0, 3, 0]]])
    facets = mark(*facets_of_cells(corners), np.array([[-9] * 3, [9] * 3]), 0.5)
    x = np.array([[1, 1, -2], [2, -3, 4], [-1, 1, 0], [5, 5.5, 0], [7, -4, 0], [-2, -3, 6]])
    assert radius(facets.near(x)[1][:, 0]) == pytest.approx([2, 5, 1, 5, 5, 7])


def test_a_saved_fit_of_a_tilted_plane_has_no_reverse_flow_behind_its_walls(tmp_path):
    tilt = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0][:2]
    points = cloud(2, lambda x: 0.5 - np.abs(x[:, 1]))
    walls = [soup(extrude([[-1, y], [1, y]], 2) @ tilt) for y in (-0.5, 0.5)]
    velocity = np.outer(1 - 4 * points[:, 1] ** 2, tilt[0])
    resolution = rbfcore.Resolution(1.0, 30, 1)
    stats = rbfcore.fit_statistics(
        points @ tilt, velocity, constraints=walls, resolution=resolution, workers=1
    )
    stats.save(tmp_path / "fit.npz")
    x = np.column_stack([np.zeros(5), [-0.51, -0.5, 0, 0.5, 0.51]]) @ tilt
    for fit in (stats, stats.mean, rbfcore.load(tmp_path / "fit.npz")):
        assert fit.covers(x).tolist() == [False, True, True, True, False]
    solution = stats.mean._solution
    unmasked = rbfcore.Field._of(replace(solution, support=replace(solution.support, sides=None)))
    assert unmasked.covers(x).all()


def test_a_fit_warns_of_a_misplaced_body():
    points = cloud(2)[:800]
    with pytest.warns(UserWarning, match="inside a closed wall"):
        rbfcore.fit(points, np.zeros(len(points)), constraints=soup(ball(0.4, 2)), workers=1)
