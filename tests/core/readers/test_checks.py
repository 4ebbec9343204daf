"""Guessed roles are checked against the data, and what a tracker marks as false is dropped."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbfcore import InputError, read
from rbfcore.wording import Vocabulary, speaking
from tests.core.readers.writers import lines, parabolas, said, same_tracks, warned

IDS, FRAMES, POINTS, VELOCITY = parabolas(tracks=24)
COUNT = len(IDS)
RANDOM = np.random.default_rng(3).normal(size=COUNT)


@pytest.fixture(params=["csv", "npz", "series"])
def save(request, tmp_path):
    """The same columns as one table, as named arrays, or as a file for each frame."""

    def save(frame=FRAMES, **columns):
        columns = dict(zip("xyz", POINTS.T, strict=True)) | columns
        columns = {name: values for name, values in columns.items() if values is not None}
        if request.param == "npz":
            np.savez(tmp_path / "all.npz", frame=frame, **columns)
        elif request.param == "csv":
            table = lines(np.column_stack([frame, *columns.values()]), ",")
            (tmp_path / "all.csv").write_text(f"frame,{','.join(columns)}\n{table}")
        else:
            for number in np.unique(frame):
                table = lines(np.column_stack(list(columns.values()))[frame == number], ",")
                (tmp_path / f"f{number}.csv").write_text(f"{','.join(columns)}\n{table}")
        return tmp_path

    return save


def uvw(velocity=VELOCITY):
    return dict(zip("uvw", velocity.T, strict=True))


def assert_keeps(cloud, rows):
    assert_allclose(cloud.points, POINTS[rows], rtol=1e-9)
    assert cloud.rows == COUNT == len(cloud.points) + sum(cloud.dropped.values())


@pytest.mark.parametrize("temperature", [RANDOM, 20 + RANDOM.round()], ids=["fine", "rounded"])
def test_a_temperature_is_no_time(save, temperature):
    cloud = read(save(ID=IDS, T=temperature, **uvw()))
    assert cloud.time is None and said(cloud, "'T' was not taken as the time")
    assert_allclose(cloud.columns["T"], temperature, rtol=1e-9)
    assert same_tracks(cloud.track_id, IDS)


@pytest.mark.parametrize("order", [np.argsort(IDS, kind="stable"), np.argsort(RANDOM)])
def test_a_time_is_told_from_a_temperature_without_frames(write, order):
    table = np.column_stack([IDS, FRAMES / 8, POINTS])[order]
    assert_allclose(
        read(write("track T x y z\n" + lines(table))).velocity, 8 * VELOCITY[order], 1e-5
    )
    table = np.column_stack([IDS, RANDOM, POINTS, VELOCITY])[np.argsort(IDS, kind="stable")]
    assert read(write("track T x y z u v w\n" + lines(table))).time is None


def test_an_id_that_counts_each_frames_particles_is_no_track(save):
    counter = np.arange(COUNT) - np.searchsorted(FRAMES, FRAMES)
    cloud = read(path := save(id=counter, **uvw()))
    assert cloud.track_id is None and warned(cloud, "'id' was not taken as the track id")
    assert_array_equal(cloud.columns["id"], counter)
    assert read(path, columns={"track_id": "id"}).track_id is not None
    with pytest.raises(InputError, match="'id' is no track id"):
        read(path, columns={"u": None})


def test_the_nodes_of_a_grid_are_no_tracks(save):
    still = dict(zip("xyz", np.outer([1, 2, 3], IDS), strict=True))
    assert warned(read(save(id=IDS, **still, **uvw())), "stay in one place")


@pytest.mark.parametrize(
    ("factors", "options", "words"),
    [
        ([50, 50, 50], {"frame_rate": 50}, None),
        ([50, 50, 50], {}, None),
        ([50, 50, 50], {"frame_rate": 75}, "about 0.67 times"),
        ([1, -1, 1], {}, "1 along x, -1 along y, 1 along z"),
        ([1, 1, 1000], {"frame_rate": 1}, "1e+03 along z"),
    ],
)
def test_velocities_are_compared_with_the_tracks(save, factors, options, words):
    path = save(track=IDS, **uvw(VELOCITY * factors))
    cloud = read(path, length_unit="m", velocity_unit="m/s", **options)
    assert warned(cloud, words) if words else not cloud.warnings


@pytest.mark.parametrize(
    ("name", "sound", "false"),
    [("isValid", 1, 0), ("valid", 1, 0), ("flags", 0, 2), ("mask", 0, 1), ("Status", 0, 16)],
)
def test_flags_are_honoured_each_in_its_sense(save, name, sound, false):
    path = save(**uvw(), **{name: np.where(RANDOM < 1, sound, false)})
    assert_keeps(cloud := read(path), RANDOM < 1)
    assert list(cloud.dropped) == [f"marked invalid in column {name!r}"]
    assert_keeps(read(path, flags=False), slice(None))


def test_a_flag_of_another_sense_is_doubted(save):
    assert warned(read(save(**uvw(), mask=1 * (RANDOM < 1.5))), "marks most rows")
    sound = np.arange(COUNT) % 3 > 0
    cloud = read(save(**uvw(VELOCITY * sound[:, None]), mask=1 * sound))
    assert warned(cloud, "not used as a flag") and len(cloud.points) == COUNT


@pytest.mark.parametrize(("first", "last"), [(0, 1), (1, 0), (1, 1)])
def test_false_zeros_at_the_ends_of_tracks_are_dropped(save, first, last):
    starts, ends = (np.array([f(FRAMES[i == IDS]) for i in IDS]) for f in (min, max))
    kept = (starts + first <= FRAMES) & (ends - last >= FRAMES)
    path = save(track=IDS, **uvw(VELOCITY * kept[:, None]))
    assert_keeps(read(path), kept)
    assert_keeps(read(path, false_zeros=False), slice(None))


def test_a_particle_at_rest_keeps_its_zeros(save):
    assert_keeps(read(save(track=IDS, **uvw(VELOCITY * (IDS > 3)[:, None]))), slice(None))


def test_a_track_that_splits_is_cut_there(write):
    frames = np.tile(np.arange(6), 5)
    table = np.column_stack([np.arange(30) // 6, frames, frames, np.arange(30) // 6 * 50])
    branch = [[0, 4, 4, -3], [0, 5, 5, -5]]
    cloud = read(write("track frame x y\n" + lines([*table, *branch])))
    assert said(cloud, "1 tracks split") and len(set(cloud.track_id)) == 6
    assert_allclose(cloud.velocity, [[1, 0]] * 30 + [[1, -2]] * 2, atol=1e-12)


def test_empty_columns_are_passed_over(save):
    blank = np.full(COUNT, np.nan)
    cloud = read(save(**uvw(), time=blank, track=blank))
    assert said(cloud, "Empty columns") and cloud.track_id is None
    assert_keeps(cloud, slice(None))
    assert warned(read(save(**uvw() | {"w": blank})), "projected on the xy plane")


def test_a_constant_z_without_w_is_a_plane(save):
    cloud = read(save(z=np.full(COUNT, 2.0), u=VELOCITY[:, 0], v=VELOCITY[:, 1]))
    assert_allclose(cloud.points, POINTS[:, :2], rtol=1e-9)


def test_the_same_vectors_in_other_units_count_once(write):
    for frame in (1, 2):
        table = np.column_stack([POINTS[:, :2], frame * VELOCITY[:, :2]])
        write("x y u v\n" + lines(table), f"results_{frame}.txt")
        write("x y u v\n" + lines(table * [20, -20, 3, -3] + 7), f"results_px_{frame}.txt")
        path = write(
            "x y u v\n" + lines(table + [0, 0, 1, 0] * RANDOM[:, None]), f"second_{frame}.txt"
        )
    cloud = read(path.parent)
    assert dict(cloud.dropped) == {"the same particles again, in other units": 2 * COUNT}
    assert said(cloud, "Left out results_px_*.txt") and len(cloud.points) == 4 * COUNT


def test_frames_are_chosen_after_the_velocities_are_derived(save):
    cloud = read(save(track=IDS), frame_range=(2, 7), frame_step=2)
    rows = np.isin(FRAMES, [2, 4, 6])
    assert_keeps(cloud, rows)
    assert_allclose(cloud.velocity, VELOCITY[rows], atol=1e-6)
    assert cloud.dropped["in a frame that the step skips"] == np.isin(FRAMES, [3, 5, 7]).sum()


def test_short_tracks_can_be_left_out(save):
    assert_keeps(read(save(track=IDS), min_track_length=5), np.bincount(IDS)[IDS] >= 5)


def test_axes_can_be_scaled_and_flipped(save):
    cloud = read(save(**uvw()), scale=(2, -1, 0.5))
    assert_allclose([cloud.points, cloud.velocity], np.multiply([POINTS, VELOCITY], [2, -1, 0.5]))


def test_one_long_track_needs_no_id(write):
    t = np.arange(50) / 10
    timed = write("t [s],x,y\n" + lines(np.column_stack([t, t**2, -t]), ","))
    assert_allclose(read(timed, single_track=True).velocity[:, 0], 2 * t, atol=1e-9)
    with pytest.raises(InputError, match="single_track=True"):
        read(timed)
    bare = write("x,y\n" + lines(np.column_stack([t**2, -t]), ","))
    assert_allclose(read(bare, single_track=True, frame_rate=10).velocity[:, 0], 2 * t, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame_range": (5, 2)}, "first and the last frame"),
        ({"frame_range": 3}, "first and the last frame"),
        ({"frame_step": 0}, "frame_step is 0"),
        ({"scale": (1, 0)}, "other than 0"),
        ({"flags": "no"}, "flags is 'no'"),
        ({"frame_step": 2}, "files have no frame"),
        ({"min_track_length": 3}, "files have no track_id"),
    ],
)
def test_cleaning_that_cannot_be_done_is_refused(write, options, message):
    with pytest.raises(InputError, match=message):
        read(write("x y u v\n1 2 3 4\n"), **options)


def test_messages_speak_the_callers_language(write):
    class Shouting(Vocabulary):
        def option(self, keyword):
            return keyword.upper()

    path = write("x[mm] y[mm] u v\n1 2 3 4\n")
    with speaking(Shouting()), pytest.raises(InputError, match="Give VELOCITY_UNIT"):
        read(path)
    with pytest.raises(InputError, match="Give velocity_unit"):
        read(path)
