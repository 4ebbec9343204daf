"""Tracks with a few bad rows, dates, merged cells or unusual layouts, and the advice on them."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file, savemat

from rbfcore import InputError, can_read, read
from tests.core.readers.writers import advised, lines, parabolas, same_tracks, warned

SPEED = np.array([0.2, -0.05, 0.025])
TIMES = np.cumsum(np.repeat([2.5, 7.5], 30))
TRACER = np.column_stack([TIMES, np.outer(TIMES, SPEED)])
IDS, FRAMES, POINTS, VELOCITY = parabolas(tracks=24)
TRACKS = np.column_stack([IDS, FRAMES, POINTS, VELOCITY])


def spoilt(kind):
    rows = TRACER.copy()
    if kind == "rows swapped":
        rows[[20, 21]] = rows[[21, 20]]
    elif kind == "times swapped":
        rows[[20, 21], 0] = rows[[21, 20], 0]
    elif kind == "row repeated":
        rows = np.insert(rows, 20, rows[20], axis=0)
    else:
        rows[20, 0] = {"time repeated": rows[19, 0], "time zero": 0, "time missing": np.nan}[kind]
    return rows


@pytest.mark.parametrize("columns", [None, ["t", "x", "y", "z"], {"time": "t"}])
@pytest.mark.parametrize(
    ("kind", "dropped"),
    {
        "rows swapped": 0,
        "times swapped": 2,
        "row repeated": 1,
        "time repeated": 1,
        "time zero": 2,
        "time missing": 1,
    }.items(),
)
def test_a_few_bad_times_are_sorted_or_dropped(write, kind, dropped, columns):
    cloud = read(write("t x y z\n" + lines(spoilt(kind))), single_track=True, columns=columns)
    assert_allclose(cloud.velocity, np.broadcast_to(SPEED, cloud.velocity.shape))
    assert sum(cloud.dropped.values()) == dropped and cloud.velocity_unit == "unit/s"


def test_a_bad_time_beside_frames_costs_only_its_rows(write):
    times = FRAMES / 8
    times[np.flatnonzero(FRAMES == 4)[0]] = 0
    cloud = read(write("track frame t x y z\n" + lines(np.c_[IDS, FRAMES, times, POINTS])))
    kept = np.isin(POINTS[:, 0].round(5), cloud.points[:, 0].round(5))
    assert 0 < np.sum(~kept) <= 3
    assert_allclose(cloud.velocity, 8 * VELOCITY[kept], atol=0.5)


def test_a_repeated_row_in_one_frames_file_keeps_the_series_together(write):
    for frame in np.unique(FRAMES):
        rows = np.c_[IDS, POINTS][frame == FRAMES]
        path = write("track x y z\n" + lines([*rows, *rows[: int(frame == 4)]]), f"f{frame}.txt")
    assert_allclose(read(path.parent).velocity, VELOCITY, atol=1e-6)


def test_two_runs_in_one_track_are_not_interleaved(write):
    path = write("t x y z\n" + lines([*TRACER, *TRACER + [0.1, 50, 0, 0]]))
    assert warned(read(path, single_track=True), "save each run in a file of its own")


def test_a_named_time_stays_a_time(write):
    path = write("t x y z\n" + lines(TRACER * [2, 1, 1, 1]))
    assert read(path, single_track=True).velocity_unit == "unit/frame"
    assert read(path, single_track=True, columns={"time": "t"}).velocity_unit == "unit/s"


def test_the_unit_of_time_in_a_comment(write):
    path = write("# Time in ms, and positions in mm\nt x y z\n" + lines(TRACER))
    assert_allclose((cloud := read(path, single_track=True)).velocity[0], SPEED)
    assert cloud.velocity_unit == "m/s"


@pytest.mark.parametrize("kind", ["csv", "parquet", "hdf", "excel"])
def test_pandas_timestamps(tmp_path, kind):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip(
        {"parquet": "pyarrow", "hdf": "tables", "excel": "openpyxl"}.get(kind, "csv")
    )
    table = pandas.DataFrame({"particle": IDS, **dict(zip("xyz", POINTS.T, strict=True))})
    table["time"] = np.datetime64("2024-03-01T23:59:59.996") + FRAMES.astype("m8[ms]")
    if kind != "excel":
        table["time"] = table["time"].dt.tz_localize("Europe/Paris")
    path = tmp_path / ("a.xlsx" if kind == "excel" else "a.data")
    getattr(table, f"to_{kind}")(path, **({"key": "a"} if kind == "hdf" else {}))
    assert_allclose(read(path).velocity, 1000 * VELOCITY, atol=0.05)


def test_a_clock_in_whole_seconds_gives_way_to_the_frames(write):
    rows = [f"2024-03-01T10:00:0{int(row[1]) // 5} {lines([row[:5]])}" for row in TRACKS]
    cloud = read(write("time track frame x y z\n" + "".join(rows)))
    assert_allclose(cloud.velocity, VELOCITY, atol=1e-6)


def test_an_index_that_pandas_merged(tmp_path, write):
    pandas, _ = pytest.importorskip("pandas"), pytest.importorskip("openpyxl")
    order = np.argsort(IDS, kind="stable")
    table = pandas.DataFrame(TRACKS[order, :5], columns=["particle", "frame", *"xyz"])
    table.set_index(["particle", "frame"]).to_excel(tmp_path / "a.xlsx")
    assert_allclose(read(tmp_path / "a.xlsx").velocity, VELOCITY[order], atol=1e-6)
    table.loc[table["particle"].duplicated(), "particle"] = np.nan  # as the sheet's CSV has it
    assert warned(read(write(table.to_csv(index=False))), "blank in most rows: fill it down")


@pytest.mark.parametrize("names", ["c", "i"], ids=["text ids", "numbers"])
def test_an_indexed_ragged_array(tmp_path, names):
    with netcdf_file(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("obs", len(IDS)), file.createDimension("trajectory", 24)
        labels = np.arange(65, 89, dtype="u1")
        variable = file.createVariable("trajectory", names, ("trajectory",))
        variable[:] = labels.view("S1") if names == "c" else labels
        index = file.createVariable("trajectory_index", "i", ("obs",))
        index[:], index.instance_dimension = IDS, "trajectory"
        for name, column in zip(["time", *"xyz"], TRACKS.T[1:5], strict=True):
            variable = file.createVariable(name, "d", ("obs",))
            variable[:], variable.units = column, "s" if name == "time" else b"\xb5m"
    assert_allclose((cloud := read(path)).velocity, 1e-6 * VELOCITY)
    assert same_tracks(cloud.track_id, IDS)


def test_units_in_netcdf4_strings(tmp_path):
    with pytest.importorskip("netCDF4").Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("obs", len(IDS))
        for name, column in zip("xyzuvw", TRACKS.T[2:], strict=True):
            variable = file.createVariable(name, "d", ("obs",))
            variable[:] = column
            variable.setncattr_string("units", "µm" if name in "xyz" else "meter second-1")
    cloud = read(path)
    assert_allclose([cloud.points, cloud.velocity], [1e-6 * POINTS, VELOCITY])


@pytest.mark.parametrize("header", ["lon lat", "east[degrees_east] north[degrees_north]"])
@pytest.mark.parametrize("options", [{}, {"columns": {"x": 2, "y": 3}, "length_unit": 111e3}])
def test_degrees_are_refused(write, header, options):
    with pytest.raises(InputError, match="in degrees: project them"):
        read(write(f"track frame {header}\n" + lines(TRACKS[:, :4])), **options)


@pytest.mark.parametrize("more", ["ids", "velocity", ""])
def test_arrays_of_frames_by_particles_by_three(tmp_path, more):
    t = np.arange(6) / 100
    arrays = {"ids": np.tile(np.arange(12), (6, 1)), "velocity": np.tile(VELOCITY[:12], (6, 1, 1))}
    given = {more: arrays[more]} if more else {}
    np.savez(
        tmp_path / "a.npz", t=t, position=POINTS[:12] + t[:, None, None] * VELOCITY[:12], **given
    )
    cloud = read(tmp_path / "a.npz")
    assert_allclose(cloud.velocity, arrays["velocity"].reshape(-1, 3))
    assert_array_equal(cloud.track_id, arrays["ids"].ravel())


def test_tractracs_mat_file(tmp_path):
    matrix = np.column_stack([FRAMES, IDS, POINTS[:, :2], VELOCITY[:, :2], np.zeros((len(IDS), 5))])
    savemat(path := tmp_path / "a.mat", {"Pts": matrix, "Frames": np.arange(9)})
    cloud = read(path)
    assert_allclose(cloud.velocity, VELOCITY[:, :2])
    assert can_read(path) and cloud.velocity_unit == "px/frame" and same_tracks(cloud.track_id, IDS)


def dump(frame):
    rows = np.delete(TRACKS, 1, axis=1)[frame == FRAMES]
    return (
        f"ITEM: TIMESTEP\n{100 * frame}\nITEM: NUMBER OF ATOMS\n{len(rows)}\n"
        f"ITEM: BOX BOUNDS ff ff ff\n0 6\n0 6\n0 6\nITEM: ATOMS id x y z vx vy vz\n{lines(rows)}"
    )


def test_lammps_dumps(write):
    series = [write(dump(frame), f"run/dump{frame}.liggghts") for frame in range(10)]
    for path in (series[0].parent, write(text := "".join(map(dump, range(9))))):
        cloud = read(path)
        assert_allclose(cloud.velocity, VELOCITY)
        assert_array_equal([cloud.track_id, cloud.frame], [IDS, 100 * FRAMES])
    with pytest.raises(InputError, match="damaged"):
        read(write(text.replace("ITEM: ATOMS", "?", 1)))
    for cut in (text[: text.rindex("\n", 0, -1)], text[: text.rindex("ITEM")], text[:-20]):
        with pytest.raises(InputError, match="cut short"):
            read(write(cut))


def test_a_vector_that_is_named_like_a_velocity(write):
    cloud = read(write("# Ub FACE_DATA 48\n# x y z Ub_x Ub_y Ub_z\n" + lines(TRACKS[:, 2:])))
    assert_allclose(cloud.velocity, VELOCITY)
    assert warned(cloud, "'Ub_x' was taken as the velocity")


@pytest.mark.parametrize(
    ("header", "table"),
    [
        ("", TRACKS),
        ("", TRACKS[:, [1, 0, 2, 3, 4]]),
        ("n step cx cy cz dx dy dz", TRACKS),
        ("a b c d e f", TRACKS[:, 2:]),
        ("track frame east north up", TRACKS[:, :5]),
        ("x y z u v up", TRACKS[:, 2:]),
        ("x y z u v w vx vy vz", np.c_[POINTS, VELOCITY, POINTS]),
    ],
)
def test_the_example_in_a_refusal_fits_the_file(write, header, table):
    path = write(f"{header}\n{lines(table)}")
    with pytest.raises(InputError) as error:
        read(path)
    cloud = read(path, columns=advised(error.value))
    assert_allclose([cloud.points, cloud.velocity], [POINTS, VELOCITY], atol=1e-6)


def test_brackets_in_a_folders_name_are_no_pattern(write, tmp_path):
    for name in ("run [1]/a.csv", "run [1]/b.csv", "run 1/a.csv", "day [2]/a.csv"):
        write("x,y,u,v\n1,2,3,4\n", name)
    shutil.make_archive(tmp_path / "all", "zip", tmp_path, "run [1]")
    counts = {"run [1]/*.csv": 2, "run [1]/[a].csv": 1, "d* [2]/*": 1, "all.zip/run [1]/*.csv": 2}
    assert {pattern: len(read(tmp_path / pattern).files) for pattern in counts} == counts
