"""Files of several tables, and the layouts of pandas, 4D-PTV, proPTV and flowtracks."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from rbfcore import InputError, can_read, read, wording
from tests.core.readers.writers import parabolas, said, same_tracks, warned

IDS, FRAMES, POINTS, VELOCITY = parabolas(frames=12)  # so that 10 must sort after 9
ROWS = np.hstack([POINTS, VELOCITY])
VECTORS = dict(zip("xyzuvw", ROWS.T, strict=True))
TRACKS = {"particle": IDS, **dict(zip("xyz", POINTS.T, strict=True))}
BY_TRACK = np.argsort(IDS, kind="stable")


def assert_rows(cloud, rows=ROWS):
    assert_allclose(np.hstack([cloud.points, cloud.velocity]), rows, atol=1e-9)


def flat(tree):
    inner = {f"{k}/{n}": a for k, g in tree.items() if isinstance(g, dict) for n, a in g.items()}
    return inner | {name: a for name, a in tree.items() if not isinstance(a, dict)}


@pytest.fixture(params=["npz", "h5", "mat"])
def save(request, tmp_path):
    def save(tree, name="run"):
        path = tmp_path / f"{name}.{request.param}"
        if request.param == "npz":
            np.savez(path, **flat(tree))
        elif request.param == "mat":
            savemat(path, {k: as_struct(value) for k, value in tree.items()})
        else:
            with pytest.importorskip("h5py").File(path, "w") as file:
                file.update(flat(tree))
        return path

    def as_struct(value):
        fields = getattr(getattr(value, "dtype", None), "names", None)
        return {name: value[name] for name in fields} if fields else value

    return save


def split(columns, by, name, pack=dict):
    return {name.format(n): pack({k: v[by == n] for k, v in columns.items()}) for n in set(by)}


def records(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def matrix(columns):
    return np.column_stack(list(columns.values()))


@pytest.mark.parametrize("pack", [dict, records, matrix])
def test_a_table_for_each_frame(save, pack):
    path = save(split(VECTORS, FRAMES, "cam2_frame{}", pack) | {"viscosity": np.ones(1)})
    cloud = read(path)
    assert_rows(cloud)
    assert_array_equal(cloud.frame, FRAMES)
    assert said(cloud, "viscosity") or warned(cloud, "viscosity")
    assert cloud.files == (str(path),)


@pytest.mark.parametrize("pack", [dict, records])
def test_ids_carry_over_between_frames_but_not_between_files(save, pack):
    tree = split(TRACKS, FRAMES, "frame_{}", pack)
    assert can_read(save(tree))
    cloud = read([save(tree, "a"), save(tree, "b")])
    assert_rows(cloud, np.vstack([ROWS, ROWS]))
    assert same_tracks(cloud.track_id, [*IDS, *(IDS + 100)])


@pytest.mark.parametrize("pack", [dict, records, matrix])
def test_a_table_for_each_track(save, pack):
    columns = {"frame": FRAMES, **dict(zip("xyz", POINTS.T, strict=True))}
    path = save(split(columns, IDS, "track_{}", pack))
    cloud = read(path, columns=list(columns) if pack is matrix else None)
    assert_rows(cloud, ROWS[BY_TRACK])
    assert_array_equal([cloud.track_id, cloud.frame], [IDS[BY_TRACK], FRAMES[BY_TRACK]])


@pytest.mark.parametrize("name", ["{k}_{n}", "frame{n}_{k}"])
def test_numbered_vectors_are_not_components(save, name):
    tree = {name.format(k=k, n=n): v[n == FRAMES] for k, v in VECTORS.items() for n in set(FRAMES)}
    assert_rows(read(save(tree)))


def test_tables_named_by_a_time_keep_their_order(tmp_path):
    np.savez(tmp_path / "a.npz", **split(TRACKS, FRAMES / 4, "t{}", records))
    assert_rows(read(tmp_path / "a.npz"))


def test_unlike_tables_are_pooled_with_a_warning_and_others_are_named(save):
    run = {**TRACKS, "frame": FRAMES}
    cloud = read(save({"raw": run, "smooth": run, "grid": {"x": IDS, "y": IDS}}))
    assert_rows(cloud, np.vstack([ROWS, ROWS]))
    assert same_tracks(cloud.track_id, [*IDS, *(IDS + 100)])
    assert warned(cloud, "raw, smooth were pooled") and warned(cloud, "passed over: grid")


def test_groups_beside_a_whole_table_are_named(save):
    cloud = read(save({**VECTORS, "raw": VECTORS}))
    assert_rows(cloud)
    assert warned(cloud, "not read: raw")


@pytest.mark.parametrize("lost", ["x", "v"])
def test_a_frame_that_lacks_a_column_is_an_error(save, lost):
    tree = split(VECTORS, FRAMES, "frame_{}")
    del tree["frame_4"][lost]
    with pytest.raises(InputError, match=r"The file is .*run.*, table frame_4\.$"):
        read(save(tree))


def test_a_field_of_another_record_array_replaces_nothing(tmp_path):
    np.savez(tmp_path / "a.npz", data=records(VECTORS), errors=records({"u": 0 * IDS}))
    assert_rows(read(tmp_path / "a.npz"))


def test_a_linked_table_is_read_once(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file.update(flat(split(VECTORS, FRAMES, "frame_{}")))
        file["last"], file["loop"] = file["frame_5"], file["/"]
    cloud = read(tmp_path / "a.h5")
    assert_rows(cloud)
    assert said(cloud, "last, loop")


def test_matlab_cells_and_struct_arrays_of_frames(tmp_path):
    frames = [{k: v[n == FRAMES] for k, v in VECTORS.items()} for n in np.unique(FRAMES)]
    cells = np.empty(len(frames), object)
    cells[:] = [matrix(frame) for frame in frames]
    struct = np.array([tuple(f.values()) for f in frames], [(k, "O") for k in VECTORS])
    for variables in ({"data": cells}, {"frames": struct}, {k: struct[k] for k in VECTORS}):
        savemat(tmp_path / "a.mat", variables)
        cloud = read(tmp_path / "a.mat")
        assert_rows(cloud)
        assert cloud.track_id is None and same_tracks(cloud.frame, FRAMES)


def test_cells_of_version_73(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        cells = [file.create_dataset(f"#refs#/{n}", data=ROWS[n == FRAMES].T) for n in range(12)]
        data = file.create_dataset("data", data=[[c.ref] for c in cells], dtype=h5py.ref_dtype)
        data.attrs["MATLAB_class"] = np.bytes_("cell")
    with open(tmp_path / "a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_rows(read(tmp_path / "a.mat"))


@pytest.fixture
def frame():
    pytest.importorskip("h5py"), pytest.importorskip("tables")
    pandas = pytest.importorskip("pandas")
    return pandas.DataFrame({**TRACKS, "frame": FRAMES, "label": "a", "µ": 0.5})


@pytest.mark.parametrize("index", [None, "frame", ["frame", "particle"]])
@pytest.mark.parametrize(
    "how", [{}, {"format": "table"}, {"format": "table", "data_columns": ["y"], "complevel": 1}]
)
def test_pandas(tmp_path, frame, how, index, monkeypatch):
    (frame.set_index(index) if index else frame).to_hdf(tmp_path / "a.h5", key="t", **how)
    for name in ("loads", "load", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    cloud = read(tmp_path / "a.h5")
    assert can_read(tmp_path / "a.h5")
    assert_rows(cloud)
    assert_array_equal([cloud.track_id, cloud.frame], [IDS, FRAMES])
    assert list(cloud.columns) == ["µ"] and said(cloud, "label")


@pytest.mark.parametrize("format", ["fixed", "table"])
def test_a_store_with_a_key_for_each_frame(tmp_path, frame, format):
    for number in range(13):  # the last is empty
        rows = frame[number == FRAMES].set_index("frame", drop=False)
        rows.to_hdf(tmp_path / "a.h5", key=f"Frame_{number}", format=format)
    cloud = read(tmp_path / "a.h5")
    assert_rows(cloud)
    assert_array_equal(cloud.track_id, IDS)


@pytest.mark.parametrize("format", ["fixed", "table"])
def test_pandas_durations_are_seconds_and_so_are_dates(tmp_path, frame, format):
    frame["time"], frame["date"] = (2 * FRAMES).astype("m8[ms]"), FRAMES.astype("M8[s]")
    frame.drop(columns="frame").to_hdf(tmp_path / "a.h5", key="t", format=format)
    cloud = read(tmp_path / "a.h5")
    assert_allclose(cloud.velocity, 500 * VELOCITY)
    assert_array_equal(cloud.columns["date [s]"], FRAMES)


def test_a_missing_compression_is_named(tmp_path, frame):
    frame.to_hdf(tmp_path / "a.h5", key="t", format="table", complevel=5, complib="blosc")
    with pytest.raises(InputError, match="compressed with blosc"):
        read(tmp_path / "a.h5")


def four_d_ptv():
    columns = {"frames": FRAMES, **dict(zip("xyz", POINTS.T, strict=True))}
    arrays = {name: 1.0 * column[BY_TRACK][None] for name, column in columns.items()}
    return columns, arrays | {"L": 1.0 * np.bincount(IDS)[None], "ntraj": np.arange(12.0)[None]}


def test_4dptv(save):
    arrays = four_d_ptv()[1]
    cloud = read(save(arrays))
    assert_rows(cloud, ROWS[BY_TRACK])
    assert_array_equal([cloud.track_id, cloud.frame], [IDS[BY_TRACK], FRAMES[BY_TRACK]])
    with pytest.raises(InputError, match="add up to"):
        read(save(arrays | {"L": arrays["L"] + 1}))


def test_4dptv_struct_array(tmp_path):
    columns = four_d_ptv()[0]
    rows = [(i, np.sum(i == IDS), *(c[i == IDS] for c in columns.values())) for i in range(12)]
    struct = np.array(rows, [(name, "O") for name in ("ntraj", "L", *columns)])
    savemat(tmp_path / "a.mat", {"traj": struct})
    assert_rows(read(tmp_path / "a.mat"), ROWS[BY_TRACK])


def test_proptv(tmp_path):
    rows = np.column_stack([FRAMES, ROWS, np.full((len(IDS), 11), 0.5)])
    with pytest.importorskip("h5py").File(tmp_path / "tracks.hdf5", "w") as file:
        file.update({f"track_11_{i}": rows[i == IDS] for i in range(12)})
    assert can_read(tmp_path / "tracks.hdf5")
    cloud = read(tmp_path / "tracks.hdf5", frame_rate=10)
    assert_rows(cloud, np.hstack([POINTS, 10 * VELOCITY])[BY_TRACK])
    assert_array_equal([cloud.track_id, cloud.frame], [IDS[BY_TRACK], FRAMES[BY_TRACK]])


def test_flowtracks_in_seconds(tmp_path):
    rows = np.zeros(
        len(IDS), [("trajid", int), ("pos", "3f8"), ("velocity", "3f8"), ("time", "f4")]
    )
    rows["trajid"], rows["pos"], rows["velocity"] = IDS, POINTS, 1000 * VELOCITY
    rows["time"] = FRAMES / 1000
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file["particles"], file["bounds"] = rows, IDS
    cloud = read(tmp_path / "a.h5")
    assert_allclose(cloud.velocity, 1000 * VELOCITY)
    assert (cloud.velocity_unit, cloud.warnings) == ("m/s", ()) and said(cloud, "bounds")


def test_advice_is_in_the_callers_words(tmp_path):
    class Flags(wording.Vocabulary):
        def option(self, keyword):
            return f"--{keyword}"

        def setting(self, keyword, value):
            return f"--{keyword} {','.join(filter(None, value))}"

    np.save(tmp_path / "a.npy", ROWS), np.save(tmp_path / "b.npy", ROWS[:, :5])
    with wording.speaking(Flags()):
        assert warned(read(tmp_path / "a.npy"), "with --columns")
        with pytest.raises(InputError, match="--columns x,y,u,v"):
            read(tmp_path / "b.npy")
