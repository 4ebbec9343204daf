"""Compressed files, zip archives, and the formats that are named but not read."""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from rbfcore import InputError, can_read, read
from rbfcore.storage.archive import HEADER
from tests.core.readers.writers import lines, parabolas, warned, write_ptv_is

IDS, FRAMES, POINTS, VELOCITY = parabolas()
TEXT = "x y z u v w\n" + lines(np.hstack([POINTS, VELOCITY]))


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path_factory, monkeypatch):
    outer = tmp_path_factory.mktemp("outer")
    (outer / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(outer / "temporary"))
    yield
    assert list(outer.rglob("*")) == [outer / "temporary"]


def assert_same(cloud, expected):
    assert len(expected.points)
    for name in ("points", "velocity", "track_id", "frame"):
        assert_array_equal(getattr(cloud, name), getattr(expected, name))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
@pytest.mark.parametrize("name", ["a.txt", "a.npz", "a.mat"])
def test_any_format_may_be_compressed(write, tmp_path, codec, name):
    write(TEXT, "a.txt")
    np.savez(tmp_path / "a.npz", points=POINTS, velocity=VELOCITY)
    savemat(tmp_path / "a.mat", {"points": POINTS, "velocity": VELOCITY})
    path = write(codec.compress((tmp_path / name).read_bytes()), "packed")
    assert can_read(path)
    assert_same(read(path), read(tmp_path / name))
    assert read(path).files == (str(path),)


def test_a_series_that_is_partly_compressed(tmp_path):
    expected = read(write_ptv_is(tmp_path, IDS, FRAMES, POINTS))
    for path in sorted(tmp_path.iterdir())[2:]:
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        if path.name != "ptv_is.99":
            path.unlink()
    cloud = read(tmp_path)
    assert_same(cloud, expected)
    assert warned(cloud, "ptv_is.99.gz")
    assert_same(read(tmp_path / "ptv_is.103.gz"), expected)
    path = tmp_path / "ptv_is.103.gz"
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match=r"cut short.*ptv_is.103.gz\.$"):
        read(tmp_path)


@pytest.mark.parametrize("inside", ["", "run/res", "run/res/ptv_is.*", "run/res/ptv_is.100"])
def test_an_archive_is_read_as_its_folder(tmp_path, inside):
    folder = write_ptv_is(tmp_path / "res", IDS, FRAMES, POINTS)
    members = {f"run/res/{path.name}": path.read_bytes() for path in folder.iterdir()}
    junk = {"README": "Hello", "__MACOSX/run/._a": "\0", "run/res/.DS_Store": "\0", "run/": ""}
    path = zipped(tmp_path / "a.zip", junk | members)
    assert can_read(path)
    assert_same(read(path / inside), read(folder))


def test_what_an_archive_holds_besides_is_named(tmp_path):
    members = {"a.txt.gz": gzip.compress(TEXT.encode()), "b.png": bytes(9), "old/a.txt": TEXT}
    cloud = read(zipped(tmp_path / "a.zip", members))
    assert len(cloud.points) == len(POINTS)
    assert warned(cloud, "b.png") and warned(cloud, ": old")
    with pytest.raises(InputError, match=r"several folders.*b\.zip.one"):
        read(zipped(tmp_path / "b.zip", {"one/a.txt": TEXT, "two/a.txt": TEXT}))
    with pytest.raises(InputError, match="subfolders .*: data"):
        read(zipped(tmp_path / "c.zip", {"notes.pdf": bytes(9), "data/a.txt": TEXT}))


def test_an_archive_beside_the_data_is_not_read_too(write, tmp_path):
    zipped(tmp_path / "copy.zip", {"a.txt": TEXT})
    assert len(read(tmp_path).points) == len(POINTS)
    write(TEXT)
    cloud = read(tmp_path)
    assert len(cloud.points) == len(POINTS) and warned(cloud, "copy.zip")


def test_errors_name_the_member(tmp_path):
    with pytest.raises(InputError, match=r"a\.zip.run.b\.txt, line \d+"):
        read(zipped(tmp_path / "a.zip", {"run/b.txt": TEXT + "1 2\n" + TEXT[12:]}))


@pytest.mark.parametrize("name", ["../a.txt", "../../a.txt", "..\\a.txt", "{}/a.txt"])
def test_no_member_escapes(tmp_path, name):
    path = zipped(tmp_path / "a.zip", {name.format(tmp_path): TEXT})
    assert read(path).files[0].startswith(str(path))
    assert list(tmp_path.iterdir()) == [path]


def test_a_bomb_is_refused(write, tmp_path):
    zeros = bytes(65_000_000)
    for path in (write(gzip.compress(zeros), "a.gz"), zipped(tmp_path / "a.zip", {"a": zeros})):
        with pytest.raises(InputError, match=rf"more than 64 MB.*{path.name}\.$"):
            read(path)


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [
        ("a.vtk", "# vtk DataFile Version 2.0\nPOINTS\n" + TEXT, "rbfstats"),
        ("a.vtp", '<?xml version="1.0"?>\n<!-- a -->\n<VTKFile type="PolyData">', "rbfstats"),
        ("a.vtkhdf", b"\x89HDF\r\n\x1a\n", "rbfstats"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(9), "xlsx or CSV"),
        ("a.plt", b"#!TDV112", "ASCII"),
        ("a.szplt", b"#!SZPLT 105", "ASCII"),
        ("a.vc7", bytes(300), "from DaVis"),
        ("a.set", "#GROUP Sets\nSetType = 4352;\n", "from DaVis"),
        ("a.nc", b"CDF\5" + bytes(9), "nccopy"),
    ],
)
def test_known_formats_are_named(write, name, content, remedy):
    path = write(content, name)
    for found in (path, write(gzip.compress(path.read_bytes()), f"{name}.gz")):
        assert not can_read(found)
        with pytest.raises(InputError, match=remedy) as error:
            read(found)
        assert "damaged" not in str(error.value)


def test_a_tar_archive_is_named(write, tmp_path):
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.add(write(TEXT), "a.txt")
    with pytest.raises(InputError, match="a tar archive"):
        read(tmp_path / "a.tgz")


@pytest.mark.parametrize(("name", "size"), [("a", None), ("a", 500), ("a.rbf", 10)])
def test_a_saved_fit_is_named(write, tmp_path, name, size):
    np.savez(tmp_path / "fit.npz", a0=POINTS, **{HEADER: np.zeros(1)})
    path = write((tmp_path / "fit.npz").read_bytes()[:size], name)
    assert not can_read(path)
    with pytest.raises(InputError, match="a saved fit"):
        read(path)
