"""Many files, and the cloud that comes of them."""

import copy
import dataclasses
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbfcore import InputError, can_read, read
from tests.core.readers.writers import lines, parabolas, said, warned, write_frames


@pytest.fixture
def series(write):
    return [write(f"x y u v\n{n} 0 1 1\n", f"run[1]/f{n}.txt") for n in (10, 9, 100, 2)]


def test_every_way_to_name_files_gives_natural_order(series, tmp_path):
    for paths in (series, series + series, map(str, series), series[0].parent, tmp_path / "*/f*"):
        cloud = read(paths)
        assert list(cloud.points[:, 0]) == list(cloud.frame) == [2, 9, 10, 100]


def test_a_file_per_frame_links_by_id(tmp_path):
    ids, frames, points, velocity = parabolas(frames=12)
    cloud = read(write_frames(tmp_path, ids, frames, points))
    assert_allclose(cloud.velocity, velocity, atol=1e-6)
    assert_array_equal([cloud.track_id, cloud.frame], [ids, frames])


def test_a_vague_id_is_a_warning_when_velocities_rest_on_it(write):
    write("id x y\n0 1 1\n", "f1.txt")
    assert warned(read(write("id x y\n0 2 1\n", "f2.txt").parent), "'id' was taken as the track id")


def test_runs_get_their_own_ids(write):
    text = "track frame x y u v\n4 0 1 1 1 1\n4 1 1 1 1 1\n6 0 1 1 1 1\n-1 0 1 1 1 1\n"
    cloud = read([write(text, "run1.txt"), write(text, "run2.txt")])
    assert list(cloud.track_id) == [4, 4, 6, -1, 7, 7, 9, -1]


def test_each_file_has_its_own_units_and_order(write):
    a = write("x[mm] y[mm] u[m/s] v[m/s] p q\n1 2 3 4 5 6\n", "a.txt")
    b = write("p u[cm/s] v[cm/s] x[m] y[m]\n7 300 400 0.001 0.002\n", "b.txt")
    cloud = read([a, b])
    assert_allclose(np.hstack([cloud.points, cloud.velocity]), [[1e-3, 2e-3, 3, 4]] * 2)
    assert {name: list(column) for name, column in cloud.columns.items()} == {"p": [5, 7]}
    assert said(cloud, "a.txt: Positions were converted") and said(cloud, "has them: q")
    with pytest.raises(InputError, match="a.txt has 2D positions in m .*c.txt has .*unknown unit"):
        read([a, write("x y u v\n1 2 3 4\n", "c.txt")])


def test_strangers_are_passed_over_but_a_lost_frame_is_not(series, write):
    write("The columns are\nx y u v\nas usual.\n", "run[1]/README.txt")
    write(b"\0\1\2", "run[1]/.hidden")
    assert said(read(series[0].parent), "passed over (1): README.txt")
    write("<VTKFile>\n1 2 3 4\n</VTKFile>\n", "run[1]/flow.vti")
    assert warned(read(series[0].parent), "flow.vti")
    series[0].write_bytes(bytes(64))
    with pytest.raises(InputError, match=r"file is damaged.*f10\.txt\."):
        read(series[0].parent)


@pytest.mark.parametrize(
    ("paths", "message"),
    [("{}/nothing", "no such file"), ("{}/*.csv", "no file matches"), ("{}", "holds no files")],
)
def test_nothing_to_read(tmp_path, paths, message):
    with pytest.raises(InputError, match=message):
        read(paths.format(tmp_path))
    assert not can_read(paths.format(tmp_path))


@pytest.mark.parametrize("paths", [[], None, 3, "", [None]])
def test_paths_of_the_wrong_kind(paths):
    with pytest.raises(InputError, match="paths"):
        read(paths)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\3\4" + bytes(40), "spreadsheet"),
        (b"\x1f\x8b\0", "compressed"),
        (b"#!TDV112\0", "ASCII"),
    ],
)
def test_foreign_files_get_a_remedy(write, content, message):
    assert not can_read(write(content))
    with pytest.raises(InputError, match=message):
        read(write(content))


def test_random_damage_gives_a_cloud_or_an_input_error(write):
    rng = np.random.default_rng(0)
    rows = lines(rng.normal(size=(6, 4)), ",")
    outcomes = set()
    for head in ["", "x[mm],y[mm],u[m/s],v[m/s]\n", "VARIABLES=x y u v\nZONE I=6\n"] * 150:
        content = bytearray((head + rows).encode())
        for place in rng.integers(len(content), size=rng.integers(1, 4)):
            content[place] = rng.choice(list(b'\0\n ,;"#-.1e=[\xff'))
        try:
            cloud = read(write(bytes(content[: rng.integers(1, 2 * len(content))])))
            outcomes.add(bool(np.isfinite(cloud.points).all()))
        except InputError as error:
            outcomes.add("named" if "table.txt" in str(error) else str(error))
    assert outcomes == {True, "named"}


def test_the_cloud_is_immutable_and_can_be_copied(write):
    cloud = copy.deepcopy(read(write("x y u v p\n1 2 3 4 5\nnan 2 3 4 5\n")))
    with pytest.raises(dataclasses.FrozenInstanceError):
        cloud.points = None
    with pytest.raises(TypeError):
        cloud.columns["q"] = None
    assert not cloud.points.flags.writeable and not cloud.columns["p"].flags.writeable
    assert "Dropped 1: a missing" in str(cloud)


def test_progress_can_abort(series):
    def abort(fraction, text):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read(series, progress=abort)


def test_memory_stays_within_three_times_the_result(write):
    rows = lines(np.random.default_rng(0).normal(size=(1000, 6)))
    path = write("x y z u v w\n" + 150 * rows + "nan 1 1 1 1 1\n")
    tracemalloc.start()
    cloud = read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * (cloud.points.nbytes + cloud.velocity.nbytes)
