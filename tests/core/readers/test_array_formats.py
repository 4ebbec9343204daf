"""NumPy, MATLAB and HDF5 files."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from rbfcore import InputError, can_read, read
from tests.core.readers.writers import parabolas, said, same_tracks

IDS, FRAMES, POINTS, VELOCITY = parabolas()
ROWS = np.hstack([POINTS, VELOCITY])
VECTORS = dict(zip("XYZUVW", ROWS.T, strict=True))
BY_TRACK = np.argsort(IDS, kind="stable")


def save_hdf5(path, arrays):
    with pytest.importorskip("h5py").File(path, "w") as file:
        for name, array in arrays.items():
            file[f"run/{name}"] = array


def save_npz(path, arrays):
    with open(path, "wb") as file:
        np.savez_compressed(file, **arrays)


SAVERS = {
    "npz": save_npz,
    "mat": lambda path, arrays: savemat(path, arrays, appendmat=False, do_compression=True),
    "struct": lambda path, arrays: savemat(path, {"run": arrays}, appendmat=False),
    "hdf5": save_hdf5,
}
LAYOUTS = {
    "vectors": {**VECTORS, "nu": 1e-6, "calibration": np.eye(3)},
    "rows": {name: vector[None] for name, vector in VECTORS.items()},
    "pairs": {"points": POINTS, "velocity": VELOCITY},
    "lying pairs": {"X": POINTS.T, "U": VELOCITY.T},
    "matrix": {"data": ROWS},
    "lying matrix": {"data": ROWS.T},
}


def assert_rows(cloud, rows=ROWS):
    assert_allclose(np.hstack([cloud.points, cloud.velocity]), rows, atol=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("saver", SAVERS)
def test_layouts_are_known_by_content(tmp_path, saver, layout):
    path = tmp_path / "no extension"
    SAVERS[saver](str(path), LAYOUTS[layout])
    assert can_read(path)
    assert_rows(read(path))


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_few_samples_are_not_taken_for_components(tmp_path, count):
    np.savez(tmp_path / "a.npz", points=POINTS[:count], velocity=VELOCITY[:count])
    assert_rows(read(tmp_path / "a.npz"), ROWS[:count])


def test_grids_and_records(tmp_path):
    np.savez(tmp_path / "grid.npz", **{k: v[:12].reshape(4, 3) for k, v in VECTORS.items()})
    assert_rows(read(tmp_path / "grid.npz"), ROWS[:12])
    np.save(tmp_path / "records.npy", np.rec.fromarrays(ROWS.T, names=list("xyzuvw")))
    assert_rows(read(tmp_path / "records.npy"))


@pytest.mark.parametrize("name", ["", "*.npy", "U.npy"])
def test_a_folder_of_vectors(tmp_path, name):
    for key, vector in {**VECTORS, "P": IDS}.items():
        np.save(tmp_path / key, vector)
    cloud = read(tmp_path / name)
    assert_rows(cloud)
    assert_array_equal(cloud.columns["P"], IDS)
    assert can_read(tmp_path / "U.npy")


def test_arrays_named_by_hand(tmp_path):
    np.savez(tmp_path / "a.npz", where=POINTS, U=VELOCITY)
    roles = {role: f"where:{axis}" for axis, role in enumerate("xyz")}
    assert_rows(read(tmp_path / "a.npz", columns=roles))


def test_vectors_of_unequal_length(tmp_path):
    np.savez(tmp_path / "a.npz", **{**VECTORS, "V": np.ones(5)})
    with pytest.raises(InputError, match=f"'V' has 5 values, but 'X' has {len(ROWS)}"):
        read(tmp_path / "a.npz")


def tracks(with_ids):
    columns = {f"{name}f": column for name, column in zip("xyzuvw", ROWS.T, strict=True)}
    found = [{k: v[i == IDS] for k, v in {**columns, "t": FRAMES}.items()} for i in range(12)]
    return [{**t, "trajid": np.array([i + 5])} for i, t in enumerate(found)] if with_ids else found


@pytest.mark.parametrize("with_ids", [True, False])
def test_struct_arrays(tmp_path, with_ids):
    found = tracks(with_ids)
    struct = np.array([tuple(t.values()) for t in found], dtype=[(k, "O") for k in found[0]])
    savemat(tmp_path / "a.mat", {"traj": struct})
    cloud = read(tmp_path / "a.mat")
    assert_rows(cloud, ROWS[BY_TRACK])
    assert_array_equal(cloud.track_id, IDS[BY_TRACK] + 5 * with_ids)
    assert_array_equal(cloud.frame, FRAMES[BY_TRACK])


def test_struct_arrays_of_version_73(tmp_path):
    h5py = pytest.importorskip("h5py")
    found, path = tracks(True), tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for key in found[0]:
            parts = [
                file.create_dataset(f"#refs#/{key}{i}", data=[t[key]]) for i, t in enumerate(found)
            ]
            file.create_dataset(f"traj/{key}", data=[[p.ref] for p in parts], dtype=h5py.ref_dtype)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    cloud = read(path)
    assert_rows(cloud, ROWS[BY_TRACK])
    assert same_tracks(cloud.track_id, IDS[BY_TRACK])


def test_units_of_hdf5_datasets(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("points", data=POINTS).attrs["units"] = "mm"
        file.create_dataset("velocity", data=VELOCITY).attrs["units"] = "m/s"
    assert_rows(read(tmp_path / "a.h5"), np.hstack([POINTS / 1000, VELOCITY]))


@pytest.mark.parametrize("written_at", [1, 200])
def test_flowtracks_applies_the_frame_rate_once(tmp_path, written_at):
    fields = [("trajid", int), ("pos", float, 3), ("velocity", float, 3), ("time", float)]
    rows = np.zeros(len(IDS), fields)
    last = np.array([frame == FRAMES[i == IDS].max() for i, frame in zip(IDS, FRAMES, strict=True)])
    rows["trajid"], rows["pos"], rows["time"] = IDS, POINTS, FRAMES
    rows["velocity"][~last] = written_at * VELOCITY[~last]
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file["particles"] = rows
    cloud = read(tmp_path / "a.h5", frame_rate=200)
    assert_allclose(cloud.velocity, 200 * VELOCITY[~last])
    assert list(cloud.dropped.values()) == [12]


def test_only_hdf5_files_need_h5py(write, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    path = write(b"\x89HDF\r\n\x1a\n" + bytes(100), "a.h5")
    assert can_read(path)
    with pytest.raises(InputError, match=r"pip install h5py.*a\.h5\.$"):
        read(path)
    savemat(tmp_path / "a.mat", VECTORS)
    assert_rows(read(tmp_path / "a.mat"))


@pytest.mark.parametrize("saver", SAVERS)
def test_a_cut_file_is_named(tmp_path, saver):
    path = tmp_path / "cut"
    SAVERS[saver](str(path), VECTORS)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match=r"cut short or damaged.*cut\.$"):
        read(path)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


def test_nothing_is_unpickled(write, tmp_path):
    objects = np.array([Tripwire()])
    np.savez(tmp_path / "a.npz", settings=objects, **VECTORS)
    assert said(read(tmp_path / "a.npz"), "settings")
    np.save(tmp_path / "b.npy", objects)
    for path in (tmp_path / "b.npy", write(pickle.dumps(objects), "c.npy")):
        with pytest.raises(InputError, match="pickle"):
            read(path)


def test_other_archives_are_not_claimed(tmp_path):
    np.savez(tmp_path / "a.npz", weights=POINTS, centres=POINTS)
    assert not can_read(tmp_path / "a.npz")
