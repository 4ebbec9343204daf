import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import savgol_filter

from rbfcore import InputError, read
from tests.core.readers.writers import lines, parabolas, said, warned


@pytest.fixture
def tracked(write):
    def tracked(*columns, header="particle,frame,x,y,z", **options):
        text = lines(np.column_stack(columns), ",", "{:.17g}")
        return read(write(f"{header}\n{text}"), **options)

    return tracked


@pytest.mark.parametrize("smoothing", [None, 5, 101])
def test_parabolas_are_exact_at_ends_across_gaps_and_in_any_order(tracked, smoothing):
    ids, frames, points, velocity = parabolas(tracks=40, frames=14)
    rows = np.random.default_rng(1).permutation(len(ids))[: -len(ids) // 4]
    rows = rows[np.bincount(ids[rows])[ids[rows]] >= 3]
    cloud = tracked(ids[rows], frames[rows] + 10**12, points[rows], smoothing=smoothing)
    assert_allclose(cloud.velocity, velocity[rows], atol=1e-11)
    assert_array_equal(cloud.points, points[rows])


def test_the_error_is_of_second_order_everywhere(tracked):
    errors = []
    for count in (40, 80):
        t = np.arange(count + 1) / count
        cloud = tracked(0 * t, np.arange(count + 1), np.sin(t), np.exp(t), t, frame_rate=count)
        errors.append(np.abs(cloud.velocity[:, 1] - np.exp(t))[[0, count // 2, -1]])
    assert_allclose(errors[0] / errors[1], 4, rtol=0.03)


def test_smoothing_is_savitzky_golay(tracked):
    points = np.random.default_rng(2).normal(size=(12_000, 3))  # more than one chunk
    cloud = tracked(np.zeros(len(points)), np.arange(len(points)), points, smoothing=7)
    assert_allclose(cloud.velocity, savgol_filter(points, 7, 2, deriv=1, axis=0), atol=1e-11)


def test_without_a_frame_rate_the_user_is_told(tracked):
    ids, frames, points, velocity = parabolas()
    with pytest.warns(UserWarning, match="per frame"):
        assert tracked(ids, frames, points).velocity_unit == "unit/frame"
    cloud = tracked(ids, frames, points, frame_rate=250, length_unit="mm")
    assert_allclose(cloud.velocity, velocity / 4)
    assert (cloud.velocity_unit, cloud.warnings) == ("m/s", ())


def test_times_stand_in_for_frames(tracked):
    ids, frames, points, velocity = parabolas()
    cloud = tracked(ids, frames * 4, points, header="track,t [ms],x,y,z")
    assert_allclose(cloud.velocity, velocity * 250)
    assert warned(tracked(ids, frames / 8, points, header="track,t,x,y,z"), "to be in seconds")
    assert_array_equal(tracked(ids, frames, points, header="track,t,x,y,z").frame, frames)


def test_a_frame_rate_that_the_times_contradict(tracked):
    ids, frames, points, _ = parabolas()
    table, header = (ids, frames, frames / 100, points), "track,frame,time,x,y,z"
    assert warned(tracked(*table, header=header, frame_rate=50), "disagree")
    assert not tracked(*table, header=header, frame_rate=100).warnings


def test_short_tracks_and_reused_ids(tracked):
    ids, frames = [0, 1, 1, -1, -1, 2, 2, 2, 2], [0, 0, 2, 0, 1, 0, 1, 500, 501]
    x = [0, 0, 6, 0, 9, 0, 1, 70, 68]
    cloud = tracked(ids, frames, x, x, x)
    assert_allclose(cloud.velocity[:, 0], [3, 3, 1, 1, -2, -2])
    assert dict(cloud.dropped) == {
        "in no track, so without velocity": 2,
        "alone in its track, so without velocity": 1,
    }
    assert said(cloud, "across 1 gaps") and said(cloud, "3 tracks have two samples")


def test_a_lost_position_becomes_a_gap(tracked):
    x = np.array([0, 1, np.nan, 9, 16])
    assert_allclose(
        tracked(np.zeros(5), range(5), x, x, x).velocity[:, 0], [0, 2, 6, 8], atol=1e-12
    )


def test_a_track_cannot_be_in_two_places(tracked):
    with pytest.raises(InputError, match="track 7 goes from frame 1 to frame 1"):
        tracked([7, 7, 7], [0, 1, 1], np.eye(3))


def test_the_files_own_velocities_can_be_set_aside(tracked):
    ids, frames, points, velocity = parabolas()
    header = "track,frame,x,y,z,u,v,w"
    cloud = tracked(ids, frames, points, 0 * points, header=header, columns={"u": None})
    assert_allclose(cloud.velocity, velocity)
