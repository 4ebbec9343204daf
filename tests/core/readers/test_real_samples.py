"""Each public sample against a plain reading of its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from rbfcore import InputError, can_read, read
from tests.core.readers.writers import same_tracks
from tests.datasets import data_file


def assert_cloud(cloud, points, velocity):
    assert_allclose(cloud.points, points, rtol=1e-14)
    assert_allclose(cloud.velocity, velocity, rtol=1e-9, atol=1e-12)


def gradients(ids, frames, points):
    velocity = np.full_like(points, np.nan)
    for track in set(ids):
        rows = np.flatnonzero(ids == track)
        if len(rows) > 1:
            order = min(2, len(rows) - 1)
            velocity[rows] = np.gradient(points[rows], frames[rows], axis=0, edge_order=order)
    return velocity


def test_davis():
    path = data_file("formats/davis/constructed.dat")
    text = path.read_text("cp1252").splitlines()
    rows = np.array([line.split() for line in text if line[0] in "-0123456789"], dtype=float)
    cloud = read(path)
    assert_cloud(cloud, rows[:, :3] / 1000, rows[:, 4:7])
    assert_array_equal(cloud.track_id, rows[:, 8])
    assert_array_equal(cloud.frame, np.repeat([0, 1, 2], [4, 5, 4]))
    assert "Ax[m/s²]" in cloud.columns


def test_tsi():
    folder = data_file("formats/tsi")
    files = sorted(folder.glob("run*"))
    rows = np.vstack([np.loadtxt(f, delimiter=",", skiprows=2, usecols=range(9)) for f in files])
    cloud = read(folder)
    assert_cloud(cloud, rows[:, :3] / 1000, rows[:, 3:6])
    assert_array_equal(cloud.frame, np.repeat([2, 10], [1770, 2485]))
    assert read(folder / "empty.pv3d").points.shape == (0, 3)


@pytest.mark.parametrize(("name", "count"), [("openptv_2d", 3485), ("flowtracks", 990)])
def test_ptv_is(name, count):
    folder = data_file(f"formats/{name}")
    samples, ahead = [], {}
    for path in sorted(folder.glob("ptv_is.*")):
        here, ahead = ahead, {}
        for row, (_, following, *position) in enumerate(np.loadtxt(path, skiprows=1)):
            ahead[following] = track = here.get(row, len(samples))
            samples.append([track, int(path.suffix[1:]), *position])
    ids, frames, points = np.split(np.array(samples), [1, 2], axis=1)
    velocity = gradients(ids[:, 0], frames[:, 0] - frames.min(), points / 1000) * 50
    kept = ~np.isnan(velocity[:, 0])
    cloud = read(folder / "ptv_is.*", frame_rate=50)
    assert_cloud(cloud, points[kept] / 1000, velocity[kept])
    assert same_tracks(cloud.track_id, ids[kept, 0])
    assert (len(cloud.points), sum(cloud.dropped.values())) == (count, len(samples) - count)


def test_xuap():
    path = data_file("formats/flowtracks/xuap.101010")
    rows, cloud = np.loadtxt(path), read(path)
    assert_cloud(cloud, rows[:, 5:8], rows[:, 8:11])
    assert set(cloud.frame) == {101010}


def test_trajpoint_of_33_columns():
    path = data_file("formats/flowtracks/trajPoint.101010")
    rows, cloud = np.loadtxt(path), read(path)
    assert_cloud(cloud, rows[:, :3], rows[:, 3:6])
    assert_array_equal(cloud.frame, 101010 + rows[:, 31])
    assert len(set(cloud.track_id)) == np.sum(rows[:, 31] == 0)


def test_orifice_folder_is_the_start_of_its_archive():
    archive = data_file("orifice/orifice.npz")
    whole, start = read(archive), read(data_file("orifice/trajPoint"))
    with np.load(archive) as file:
        assert_cloud(whole, file["points"], file["velocity"])
        assert_array_equal(whole.track_id, file["track_id"])
        early = file["start_frame"] <= 200
    assert_allclose(start.points, whole.points[early], rtol=1e-7)
    assert_allclose(start.velocity, whole.velocity[early], rtol=1e-7)
    assert_array_equal(start.frame, whole.frame[early])
    assert_array_equal(start.track_id, whole.track_id[early])


def test_flowtracks():
    h5py = pytest.importorskip("h5py")
    path = data_file("formats/flowtracks/test.h5")
    with h5py.File(path) as file:
        rows = file["particles"][:]
    ends = {track: rows["time"][rows["trajid"] == track].max() for track in set(rows["trajid"])}
    rows = rows[[row["time"] < ends[row["trajid"]] for row in rows]]
    cloud = read(path, frame_rate=100)
    assert_cloud(cloud, rows["pos"], rows["velocity"] * 100)
    assert list(cloud.dropped.values()) == [229]


def test_matlab_73():
    h5py = pytest.importorskip("h5py")
    path = data_file("formats/flowtracks/traj_GT.mat")
    with h5py.File(path) as file:
        got = {k: np.hstack([file[r][0] for r in v[:, 0]]) for k, v in file["traj_GT"].items()}
    cloud = read(path)
    assert_cloud(cloud, *(np.transpose([got[f"{c}f"] for c in axes]) for axes in ("xyz", "uvw")))
    assert_array_equal([cloud.track_id, cloud.frame], [got["trajid"], got["t"]])


def test_matlab():
    path = data_file("cylinder/FluentSol.mat")
    got = loadmat(path)
    assert_cloud(read(path), np.vstack([got["x"], got["y"]]).T, np.vstack([got["vx"], got["vy"]]).T)


def test_myptv_raw():
    path = data_file("formats/myptv/trajectories")
    rows = np.loadtxt(path)
    rows = rows[rows[:, 0] != -1]
    cloud = read(path)
    assert_cloud(cloud, rows[:, 1:4], gradients(rows[:, 0], rows[:, -1], rows[:, 1:4]))
    assert list(cloud.dropped.values()) == [33]


def test_myptv_smoothed():
    path = data_file("formats/myptv/smoothed_trajectories")
    rows = np.loadtxt(path)
    rows = rows[rows[:, 0] != -1]
    cloud = read(path, frame_rate=20, length_unit="mm")
    assert_cloud(cloud, rows[:, 1:4] / 1000, rows[:, 4:7] * 20 / 1000)
    assert list(cloud.dropped.values()) == [130]


def test_a_folder_with_the_same_particles_twice_is_refused():
    with pytest.raises(InputError, match=r"several formats.*MyPTV smoothed.*MyPTV raw"):
        read(data_file("formats/myptv"))


def test_can_read_tells_data_from_licences():
    files = [path for path in data_file("formats").rglob("*") if path.is_file()]
    assert [can_read(path) for path in files] == [path.name != "LICENSE" for path in files]
