"""The tracking programs' text files, with their traps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbfcore import InputError, read
from tests.core.readers.writers import lines, links, parabolas, same_tracks, warned, write_ptv_is

IDS, FRAMES, POINTS, VELOCITY = parabolas()
ROWS = np.hstack([POINTS, VELOCITY])
VARIABLES = 'VARIABLES = "x" "y" "z" "u" "v" "w"\n'


def davis(names, frames):
    rows = np.column_stack([POINTS, 0 * IDS + 900, VELOCITY, 0 * IDS + 1, IDS, 0 * ROWS[:, :5]])
    text = 'TITLE = "B00001"\nVARIABLES = ' + " ".join(f'"{name}"' for name in names) + "\n"
    for frame in frames:
        zone = rows[frame == FRAMES, : len(names)]
        text += f'ZONE T="Snapshot {frame:04}"\nSTRANDID=1, SOLUTIONTIME={frame / 1000}\n'
        text += f"I={len(zone)}, J=1, K=1, ZONETYPE = Ordered\nDATAPACKING = POINT\n{lines(zone)}"
    return text


DAVIS = ["x", "y", "z", "I", "u", "v", "w", "|V|", "trackID", "ax[m/s²]", "ay", "az", "|a|", "p"]


@pytest.mark.parametrize("width", [8, 13, 14])
@pytest.mark.parametrize("decimal", [".", ","])
def test_davis_is_in_mm_even_where_it_does_not_say_so(write, width, decimal):
    text = davis(DAVIS[:width], range(10)).replace(".", decimal)
    cloud = read(write(text, encoding="cp1252"))
    assert_allclose(cloud.points, POINTS / 1000)
    assert_allclose(cloud.velocity, VELOCITY)
    assert_array_equal(cloud.frame, FRAMES)
    assert_allclose(cloud.columns["SolutionTime"], FRAMES / 1000)
    assert (cloud.track_id is None) == (width == 8)


def test_davis_with_a_file_per_frame_keeps_its_tracks(write, tmp_path):
    for frame in range(9):
        write(davis(DAVIS, [frame]), f"B{frame:05}.dat")
    cloud = read(tmp_path)
    assert_array_equal([cloud.track_id, cloud.frame], [IDS, FRAMES])
    assert_allclose(read(tmp_path, columns={"u": None}).velocity, VELOCITY, atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        f"{VARIABLES}ZONE I=10, DATAPACKING=BLOCK\n{lines(ROWS[:10].T.reshape(-1, 6))}",
        f"{VARIABLES}ZONE I=5, J=2, F=POINT\n{lines(ROWS[:10].reshape(-1, 4))}",
        f"# made today\nvariables=X, Y, Z, U, V, W\nzone\n{lines(ROWS[:10], ', ')}",
        'TITLE="a ZONE"\nVARIABLES="X"\n"Y"\n"Z"\n"U"\n"V"\n"W"\n'
        f'ZONE T="I=3"\n I=10\n DT=(SINGLE SINGLE)\n{lines(ROWS[:10])}',
        f"{VARIABLES}{lines(ROWS[:10])}",
        f"{VARIABLES}ZONE I=11\nNaN 1 1 1 1 1\n# remark\n\n{lines(ROWS[:10])}",
        f"{VARIABLES}ZONE I=0\nZONE I=4\n{lines(ROWS[:4])}ZONE I=6\n{lines(ROWS[4:10])}",
    ],
    ids=["block", "wrapped", "unquoted", "tall", "no zone", "nan", "empty zone"],
)
def test_tecplot(write, text):
    cloud = read(write(text))
    assert_allclose(np.hstack([cloud.points, cloud.velocity]), ROWS[:10])


def test_tecplot_repeat_counts(write):
    cloud = read(write("VARIABLES=x y u v\nZONE I=2 F=BLOCK\n1 2 2*0.5\n3*1.0D1 4\n"))
    assert_array_equal(
        np.hstack([cloud.points, cloud.velocity]), [[1, 0.5, 10, 10], [2, 0.5, 10, 4]]
    )


def test_tecplot_zones_that_span_blocks(write):
    zone = f"ZONE I={100 * len(ROWS)}\n" + 100 * lines(ROWS)
    assert_allclose(read(write(VARIABLES + 2 * zone)).points, np.tile(POINTS, (200, 1)))


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (f"ZONE I=9\n{lines(ROWS[:8])}", 10, "The zone that starts at line 2 ends after 8"),
        (f"ZONE I=2\n{lines(ROWS[:2])}ZONE I=4\n", 5, "ends after 0"),
        (f'ZONE I=2\n{lines(ROWS[:2])}ZONE T="Snap', 5, "cut short"),
        (f"ZONE I=3\n{lines(ROWS[:2])}1 2 3\n", 5, "3 values"),
        (f"ZONE I=3\n{lines(ROWS[:2])}x 2 3 4 5 6\n", 5, "'x' is not a number"),
        ("ZONE I=2 F=BLOCK\n1 2 3 4 5 6\n1 2 ? 4 5 6\n", 4, "'\\?' is not a number"),
        ("ZONE I=2\n1 2 3 4\n5 6 7 8\n9 1 2 3\n", 2, "Add DATAPACKING"),
        ("ZONE I=2, VARSHARELIST=([1]=1)\n1 2\n", 2, "Zones with VARSHARELIST"),
        ("ZONE\n1 2 3 4 5 6\nVARIABLES=u v w x y z\nZONE\n1 2 3 4 5 6\n", 4, "The variables"),
    ],
    ids=range(9),
)
def test_damaged_tecplot(write, text, line, message):
    with pytest.raises(InputError, match=rf"{message}.*table.txt, line {line}\.$"):
        read(write(VARIABLES + text))


def test_tsi_drops_invalid_vectors(write):
    head = (
        'Title="C:\\a\\" VARIABLES="X","Y","Z","U","V","W","CHC",ZONE T="T1",I=3,F=POINT,\r\n\r\n'
    )
    rows = "1,2,3,4,5,6,1,\r\n1,2,3,9.99e9,9.99e9,9.99e9,-1,\r\n1,2,3,0,0,0,0,"
    cloud = read(write(head + rows, "jet000017.T000.D000.P000.H000.pv3d"))
    assert_allclose([*cloud.points, *cloud.velocity], [[1e-3, 2e-3, 3e-3], [4, 5, 6]])
    assert (list(cloud.dropped.values()), list(cloud.frame)) == ([2], [17])


def test_ptv_is(tmp_path):
    write_ptv_is(tmp_path, IDS, FRAMES, POINTS)
    (tmp_path / "added.98").write_text("1\n-1 -2 1.5 2.5 3.5 4\n")  # six columns, but no velocities
    (tmp_path / "rt_is.98").write_text("1\n1 1.5 2.5 3.5 4 5 6 7\n")
    cloud = read(tmp_path, frame_rate=1000)
    assert_allclose(cloud.points, POINTS / 1000)
    assert_allclose(cloud.velocity, VELOCITY, atol=1e-6)
    assert_array_equal(cloud.frame, FRAMES + 98)
    assert same_tracks(cloud.track_id, IDS)
    assert warned(cloud, "added.*, rt_is.*")
    assert_array_equal(read(tmp_path / "ptv_is.100", frame_rate=1000).velocity, cloud.velocity)


def test_ptv_is_links_reach_neither_over_a_missing_file_nor_into_another_run(tmp_path):
    write_ptv_is(tmp_path / "a", IDS, FRAMES, POINTS, first=0)
    (tmp_path / "b").mkdir()
    (tmp_path / "a/ptv_is.3").unlink()
    for frame in (6, 7, 8):
        (tmp_path / f"a/ptv_is.{frame}").rename(tmp_path / f"b/ptv_is.{frame}")
    cloud = read([tmp_path / "a", tmp_path / "b"])
    assert all(len(set(cloud.frame[cloud.track_id == i] // 3)) == 1 for i in cloud.track_id)
    assert warned(cloud, "missing after ptv_is.2")


def test_ptv_is_links_must_be_mutual(write):
    write("3\n-1 0 0 0 0\n-1 1 5 5 5\n-1 7 9 9 9\n", "ptv_is.1")
    cloud = read(write("2\n0 -2 1 0 0\n0 -2 6 5 5\n", "ptv_is.2").parent)
    assert_allclose(cloud.velocity, [[1e-3, 0, 0]] * 2)
    assert warned(cloud, "cut at 2 links")


def test_ptv_is_cut_short(write):
    with pytest.raises(InputError, match=r"after 2 rows, but its count is 3.*ptv_is.1, line 3\.$"):
        read(write("3\n-1 0 0.5 0 0\n-1 1 5 5 5\n", "ptv_is.1"))


def test_xuap_keeps_tracks_across_unfiltered_rows(write, tmp_path):
    good = np.arange(len(IDS)) % 7 != 3
    body = np.column_stack([POINTS + 0.01, np.c_[ROWS, ROWS[:, :3], 0 * IDS + 1] * good[:, None]])
    for frame in range(9):
        write(lines(np.c_[links(IDS, FRAMES, frame) + 1, body[frame == FRAMES]]), f"xuap.{frame}")
    cloud = read(tmp_path)
    assert_allclose(np.hstack([cloud.points, cloud.velocity]), ROWS[good])
    assert same_tracks(cloud.track_id, IDS[good])
    assert list(cloud.dropped.values()) == [np.sum(~good)]


@pytest.mark.parametrize("width", [11, 33])
def test_trajpoint(write, width):
    rows = np.full((7, width), 0.5)
    rows[:, :6], rows[:, -2] = ROWS[:7], [0, 1, 2, 3, 4, 0, 1]
    write("", "trajPoint.9")
    write(lines(rows[5:], "\t"), "trajPoint.11")
    cloud = read(write(lines(rows, "\t"), "trajPoint.10").parent)
    assert list(cloud.frame) == [10, 11, 12, 13, 14, 10, 11, 11, 12]
    assert list(cloud.track_id) == [0, 0, 0, 0, 0, 1, 1, 2, 2]
    assert_allclose(cloud.velocity[:7], VELOCITY[:7])
    with pytest.raises(InputError, match="row 3 has the age 3"):
        read(write(lines(np.delete(rows, 2, axis=0))))


def test_a_column_of_zeros_is_no_age(write):
    with pytest.raises(InputError, match="11 columns have no names"):
        read(write(lines(np.hstack([ROWS, 0 * ROWS[:, :5]]))))


@pytest.mark.parametrize("cameras", [2, 3, 5])
def test_myptv_raw(write, cameras):
    blobs = np.random.default_rng(0).integers(-1, 50, (len(IDS), cameras))
    rows = np.column_stack([np.where(IDS == 3, -1, IDS), POINTS, blobs, 0.1 + 0 * IDS, FRAMES])
    cloud = read(write(lines(rows, "\t"), "trajectories"))
    assert_allclose(cloud.velocity, VELOCITY[IDS != 3], atol=1e-6)


def test_myptv_smoothed(write):
    rows = np.column_stack([IDS, ROWS, 0 * POINTS, FRAMES])
    rows[IDS == 3, 0], rows[IDS == 5, 4:10] = -1, 0
    cloud = read(write(lines(rows, "\t")), frame_rate=10)
    assert_allclose(cloud.velocity, 10 * VELOCITY[(IDS != 3) & (IDS != 5)])
    assert list(cloud.dropped.values()) == [np.sum(IDS == 3), np.sum(IDS == 5)]
    rows[:, 4:7] *= 100  # per second: another program's table
    with pytest.raises(InputError, match="not the tracks' steps per frame"):
        read(write(lines(rows, "\t")), frame_rate=100)


def test_openlpt_ids_restart_in_each_file(write, tmp_path):
    for name, sign in (("LongTrackActive_9.csv", 1), ("LongTrackInactive_9.csv", -1)):
        rows = lines(np.column_stack([IDS, FRAMES, sign * POINTS, POINTS[:, :2]]), ",")
        write("TrackID,FrameID,WorldX,WorldY,WorldZ,cam0_x(col),cam0_y(row)\n" + rows, name)
    cloud = read(tmp_path)
    assert_allclose(cloud.velocity, np.vstack([VELOCITY, -VELOCITY]), atol=1e-6)
    assert same_tracks(cloud.track_id, [*IDS, *(IDS + 100)])


def test_trackpy_with_the_frame_as_index_too(write):
    rows = np.column_stack([FRAMES, POINTS[:, 1], POINTS[:, 0], FRAMES, IDS])
    cloud = read(write("frame,y,x,frame,particle\n" + lines(rows, ",")))
    assert_allclose(cloud.velocity, VELOCITY[:, :2], atol=1e-6)


def test_tractrac(write):
    head = "# TracTrac v3\n# Parameters: 1 2\n# Frame ID x y Vx Vy Vx(prediction) Vy(prediction)\n"
    rows = np.column_stack([FRAMES, IDS, POINTS[:, :2], VELOCITY[:, :2], POINTS[:, :2]])
    cloud = read(write(head + lines(rows)), frame_rate=30, length_unit=1e-4)
    assert_allclose(cloud.velocity, VELOCITY[:, :2] * 30e-4)
    assert_array_equal(cloud.track_id, IDS)
