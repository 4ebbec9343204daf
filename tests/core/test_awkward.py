"""What the samples do not determine is the simplest field, or is masked, or gets a warning."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rbfcore
from rbfcore import InputError, Resolution
from tests import awkward, clouds, datasets, flows
from tests.awkward import vortices, vortices_gradient
from tests.flows import WAVES, error

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CUBE = np.random.default_rng(1).random((2000, 3))


def said(fit, words):
    return any(words in text for text in fit.summary.warnings)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_random_clouds_are_seldom_worse_than_an_average_of_neighbours():
    scores = [clouds.score(clouds.draw(seed)) for seed in range(600, 636)]
    assert min(one.kept for one in scores) >= clouds.LEAST_KEPT
    # At the 3% that is allowed, four of 36 would be a chance of one in fifty.
    for field in (0, 1):
        assert sum(one.is_worse(field) for one in scores) <= 3
        assert np.median([one.rms[field] for one in scores]) < 0.6


@pytest.mark.parametrize("levels", [[0, 0.2], [0, 0.2, 0.4], [0, 0.1, 0.45, 0.5, 0.8]])
def test_between_planes_the_field_and_its_slope_are_those_that_they_determine(levels):
    def flow(x):
        return vortices(x) * (1 + x[:, 2:])

    points, velocity = awkward.on_planes(levels, flow=flow)
    field, x = rbfcore.fit(points, velocity), CUBE * [6, 6, levels[-1]]
    bins = [rbfcore.bin_statistics(points, velocity, x, d).mean for d in (0.4, 0.6)]
    assert field.covers(x).mean() > 0.95
    assert error(field(x), flow(x)) < 0.5 * min(error(found, flow(x)) for found in bins)
    assert error(field.gradient(x)[:, :, 2], vortices(x)) < 10


def test_planes_give_the_pressure_of_a_full_cloud():
    x, errors = CUBE * [6, 6, 0.4], []
    truth = awkward.vortices_pressure(x)
    for height in (lambda x, rng: x[:, 2] / 15, lambda x, rng: rng.choice([0, 0.2, 0.4], len(x))):
        found = rbfcore.mean_pressure(rbfcore.fit(*awkward.on_surface(height)), 1e-6)(x)
        errors.append(error(found - np.nanmean(found), truth - truth.mean()))
    assert errors[1] < 2 * errors[0]


@pytest.mark.parametrize("seed", range(3))
def test_parallel_lines_in_a_plane_are_joined_smoothly(seed):
    rng = np.random.default_rng(seed)
    levels = rng.uniform(0, 0.3, 5)
    points = np.column_stack([rng.uniform(0, 6, 6000), rng.choice(levels, 6000)])
    stats = rbfcore.fit_statistics(points, vortices(points) + rng.normal(0, 0.05, points.shape))
    x = rng.uniform(*stats.bounds, (2000, 2))
    x = x[stats.covers(x)]
    assert len(x) > 200 and rms(stats.mean(x) - vortices(x)) < 0.01


@pytest.mark.parametrize("resolution", [None, Resolution(1.5, 400, 2, max_condition=1e8)])
@pytest.mark.parametrize("thickness", [0, 0.02])
def test_a_rounded_plane_or_a_very_thin_slab_is_flat(thickness, resolution, tmp_path):
    exact, velocity = awkward.on_surface(lambda x, rng: 0.1 * x[:, 0] + 0.03 * x[:, 1], count=8000)
    points = (exact + np.outer(np.random.default_rng(1).random(8000), [0, 0, thickness])).round(3)
    flat, field = (rbfcore.fit(x, velocity, resolution=resolution) for x in (exact, points))
    assert error(field.gradient(points), flat.gradient(exact)) < 5
    assert said(field, "treated as flat") and not said(flat, "treated as flat")
    field.save(tmp_path / "flat.rbf")
    assert rbfcore.load(tmp_path / "flat.rbf").covers(points).mean() > 0.999
    assert not field.covers(points + [0, 0, 0.1]).any()


def test_a_thin_slab_keeps_the_profile_across_it():
    def flow(x):
        return vortices(x) * (1 - (x[:, 2:] / 0.01) ** 2)

    points, velocity = awkward.on_surface(lambda x, rng: rng.uniform(-0.01, 0.01, len(x)), flow)
    field = rbfcore.fit(points, velocity)
    assert not field.summary.warnings and error(field(points), flow(points)) < 3


def test_a_slab_whose_wall_leaves_its_plane_is_not_flattened():
    points, velocity = awkward.on_surface(lambda x, rng: x[:, 2] / 600, count=3000)
    side = rbfcore.Wall.from_mesh([[0, 0, -1], [0, 12, -1], [0, 0, 2]], [[0, 1, 2]])
    assert not said(rbfcore.fit(points, velocity, constraints=side), "treated as flat")


def test_a_curved_sheet_has_the_derivatives_along_it_and_a_warning():
    points, velocity = awkward.on_surface(lambda x, rng: 0.2 * np.sin(x[:, 0]))
    field, x = rbfcore.fit(points, velocity), points[:2000]
    along = np.column_stack([np.ones(2000), np.zeros(2000), 0.2 * np.cos(x[:, 0])])[:, :, None]
    assert error(field.gradient(x) @ along, vortices_gradient(x) @ along) < 6
    assert said(field, "curved sheet")


def spoil(kind, points, velocity, rng):
    """Adds rows that are not of this flow."""
    count = len(points) // 10
    junk = {
        "far rows": rng.uniform(-15, 15, (count, 3)),
        "nearer rows": rng.uniform(-3, 4, (count, 3)),
        "placeholder": np.full((count, 3), -999.0),
        "origin": np.zeros((count, 3)),
        "huge placeholder": np.full((count, 3), 1e300),
        "one coordinate": points[:count] * [1, 1, 0] - [0, 0, 999],
        "second volume": points + [100, 60, -30],
    }[kind]
    return np.vstack([points, junk]), np.vstack([velocity, rng.permutation(velocity)[: len(junk)]])


@pytest.fixture(scope="module")
def cube():
    samples = awkward.unit_cube(6000)
    return *samples, error(rbfcore.fit(*samples)(CUBE), vortices(2 * np.pi * CUBE))


@pytest.mark.parametrize(
    "kind",
    [
        *("far rows", "nearer rows", "placeholder", "origin", "huge placeholder"),
        *("one coordinate", "second volume"),
    ],
)
def test_rows_far_from_the_flow_leave_its_fit_alone(kind, cube):
    field = rbfcore.fit(*spoil(kind, *cube[:2], np.random.default_rng(0)))
    assert error(field(CUBE), vortices(2 * np.pi * CUBE)) < 1.3 * cube[2]
    assert field.covers(CUBE).mean() > 0.99
    assert said(field, "rows were left out") != (kind == "second volume")


def test_distant_volumes_have_their_own_flows_and_walls(tmp_path):
    (near, slow), (far, fast) = WAVES.draw(3000), WAVES.draw(3000, 1)
    wall = rbfcore.Wall.from_mesh([[500, 300], [500, 301]], [[0, 1]])
    points, velocity = np.vstack([near, far + [500, 300]]), np.vstack([slow, fast * far[:, :1]])
    rbfcore.fit_statistics(points, velocity, constraints=wall).save(tmp_path / "both.rbf")
    stats, x = rbfcore.load(tmp_path / "both.rbf"), WAVES.places(500)
    assert error(stats.mean(x), WAVES.mean(x)) < 7
    assert error(stats.mean(x + [500, 300]), WAVES.mean(x) * x[:, :1]) < 10
    assert np.abs(stats.mean([500, 300.5])).max() < 1e-3
    assert stats.covers(points).mean() > 0.99 and not stats.covers([250, 150])


def test_a_thinly_seeded_flow_around_a_dense_spot_is_kept():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0.5, 0.02, (9000, 2)), rng.random((1000, 2))])
    field = rbfcore.fit(points, WAVES.mean(points) + rng.normal(0, 0.05, points.shape))
    assert field.summary.strays == 0


@pytest.mark.parametrize("huge", [1e5, 1e12, 9.97e36])
def test_one_huge_velocity_is_named_or_leaves_no_trace(huge):
    points, velocity = WAVES.draw(3000)
    points[5], velocity[70, 1] = np.nan, huge
    clean = rbfcore.fit_statistics(
        np.delete(points, 70, 0), np.delete(velocity, 70, 0), reject=True
    )
    stats, x = rbfcore.fit_statistics(points, velocity, reject=True), WAVES.places(200)
    assert error(stats.mean(x), clean.mean(x)) + error(stats.stress(x), clean.stress(x)) < 1e-3
    assert stats.summary.rejected == clean.summary.rejected + 1
    assert said(rbfcore.fit_statistics(points, velocity), "row with index 70 ")


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_values_whose_products_are_out_of_range_are_refused(size):
    points, velocity = WAVES.draw(200)
    with pytest.raises(InputError, match="out of range"):
        rbfcore.fit_statistics(points, size * velocity)


@pytest.mark.parametrize(("step", "size"), [(50, 8), (20_000, 60)])
def test_rejection_is_suggested_where_a_few_vectors_make_the_stress(step, size):
    points, velocity = WAVES.draw(20_000)
    velocity[::step] = size * np.random.default_rng(0).choice([-1, 1], velocity[::step].shape)
    assert said(rbfcore.fit_statistics(points, velocity), "reject=True")


def test_it_is_not_suggested_for_a_thin_turbulent_layer():
    assert not rbfcore.fit(*flows.WAKES.draw(20_000)).summary.warnings


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_gaussian_rim_has_no_wild_valid_value(dimension):
    assert awkward.worst_on_rim(dimension, 0) < 0.35


def test_rejection_keeps_an_intermittent_edge_but_not_the_junk_in_it():
    points, velocity = awkward.intermittent_edge(0)
    plain = awkward.edge_means(rbfcore.fit(points, velocity))
    spared = awkward.edge_means(rbfcore.fit(points, velocity, reject=True))
    np.testing.assert_allclose(spared, plain, atol=0.1)
    velocity[::50] = np.random.default_rng(0).uniform(-10, 10, (800, 2))
    assert 780 < rbfcore.fit(points, velocity, reject=True).summary.rejected < 1000


def test_the_stress_rises_from_a_wall_as_the_square_of_the_distance():
    datasets.data_file("channel")
    assert 0.5 < awkward.channel_with_wall(0)[1] < 2


def test_the_flatness_stays_near_three_where_noise_dominates():
    rng = np.random.default_rng(0)
    points = rng.uniform(-0.5, 0.5, (15_000, 2))
    sizes = np.hypot(0.005 + 0.16 * np.exp(-((points[:, 1:] / 0.15) ** 2)), 0.03)
    stats = rbfcore.fit_statistics(points, rng.normal(0, sizes, points.shape), noise=0.03, order=4)
    assert np.quantile(np.abs(stats.flatness(points[:2000]) - 3), 0.99) < 1.5


def test_junk_gives_a_periodic_flow_no_memory():
    rng = np.random.default_rng(0)
    points, frames = rng.random((20_000, 2)), np.arange(20_000) // 50
    phase = 0.37 * frames
    velocity = np.outer(np.cos(phase - 5 * points[:, 0]), [0.3, 0.2])
    velocity += rng.normal(0, 0.05, points.shape)
    velocity[::49] = rng.uniform(-5, 5, velocity[::49].shape)
    stats = rbfcore.fit_statistics(points, velocity, frames=frames, phase=phase, reject=True)
    assert stats.summary.correlation_time == 0


def test_a_row_without_weight_needs_no_noise():
    (points, velocity), weights, noise = WAVES.draw(500), np.ones(500), np.full((500, 2), 0.01)
    weights[3], noise[3] = 0, np.nan
    assert (
        rbfcore.fit_statistics(points, velocity, weights=weights, noise=noise).summary.used == 499
    )


def test_turning_a_sheet_turns_its_fit():
    points, velocity = awkward.on_surface(lambda x, rng: 0.2 * np.sin(x[:, 0]), count=3000)
    turn = Rotation.random(random_state=0).as_matrix()
    upright, turned = rbfcore.fit(points, velocity), rbfcore.fit(points @ turn, velocity @ turn)
    assert error(turned(points @ turn), upright(points) @ turn) < 0.01


def test_a_fast_jet_in_still_fluid_is_no_fill_value():
    rng = np.random.default_rng(0)
    points = rng.random((3000, 2))
    jet = np.abs(points[:, 1:] - 0.5) < 0.06
    velocity = jet * [1, 0] + np.where(jet, 0.03, 1e-5) * rng.normal(size=points.shape)
    assert rbfcore.fit(points, velocity, reject=True)([0.5, 0.5])[0] == pytest.approx(1, abs=0.1)


def test_planes_far_apart_are_no_separate_volumes():
    points = np.random.default_rng(0).random((3000, 3))
    points[:, 0] = 2.5 * (np.arange(3000) % 3)
    field = rbfcore.fit(points, points[:, 0] + np.random.default_rng(1).normal(0, 0.05, 3000))
    assert field.gradient(points)[:, 0].mean() == pytest.approx(1, abs=0.05)


def test_a_placeholder_off_a_plane_leaves_it_flat():
    points, velocity = awkward.on_planes([0.0], count=2000)
    points[:100, 2] = -9999
    assert rbfcore.fit(points, velocity).summary.strays == 100


@pytest.mark.parametrize("reason", ["groups", "scalar", "wave", "penalty"])
def test_a_strip_keeps_its_width_where_the_velocities_alone_cannot_tell(reason):
    rng = np.random.default_rng(0)
    points, phase = rng.random((2000, 2)) * [100, 1], rng.uniform(0, 2 * np.pi, 2000)
    velocity, keywords = {
        "groups": (points[:, 1:] * [1, 0], {"groups": np.arange(2000) % 10}),
        "scalar": (0 * points, {"scalars": {"T": points[:, 1]}}),
        "wave": (np.cos(phase + 3 * points[:, 1])[:, None] * [1, 0], {"phase": phase}),
        "penalty": (points * [1e-3, -1e-3], {"constraints": rbfcore.DivergenceFree()}),
    }[reason]
    stats = rbfcore.fit_statistics(points, velocity + rng.normal(0, 0.05, (2000, 2)), **keywords)
    assert not said(stats, "treated as flat")


def test_a_scalar_that_one_volume_lacks_is_masked_there():
    points, velocity = WAVES.draw(2000)
    heat = np.where(np.arange(2000) < 1000, points[:, 1], np.nan)
    points[1000:, 0] += 10
    mean = rbfcore.fit_statistics(points, velocity, scalars={"T": heat}).scalars["T"].mean
    assert mean([0.5, 0.3]) == pytest.approx(0.3, abs=0.01) and not mean.covers([10.5, 0.3])
