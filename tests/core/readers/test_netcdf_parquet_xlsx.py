"""NetCDF, Parquet and Excel files, written by their own libraries."""

import sys
import zipfile
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file

from rbfcore import InputError, can_read, read
from tests.core.readers.writers import parabolas, said, same_tracks, warned

IDS, FRAMES, POINTS, VELOCITY = parabolas()
BY_TRACK = np.argsort(IDS, kind="stable")


def fill(file, variables):
    for name, (dimensions, data, attributes) in variables.items():
        for dimension, size in zip(dimensions.split(), data.shape, strict=True):
            if dimension not in file.dimensions:
                file.createDimension(dimension, size)
        arguments, attributes = (name, data.dtype, dimensions.split()), dict(attributes)
        if isinstance(file, netcdf_file):
            variable = file.createVariable(*arguments)
        else:
            variable = file.createVariable(
                *arguments, fill_value=attributes.pop("_FillValue", None)
            )
        variable[:] = data  # before there is a scale to apply
        for key, value in attributes.items():
            setattr(variable, key, value)


@pytest.fixture(params=["SciPy", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def netcdf(request, tmp_path):
    def save(**variables):
        path = tmp_path / "a.nc"
        if request.param == "SciPy":
            file = netcdf_file(path, "w")
        else:
            pytest.importorskip("h5py")
            file = pytest.importorskip("netCDF4").Dataset(path, "w", format=request.param)
        with closing(file):
            fill(file, variables)
        return path

    return save


def test_a_packed_grid(netcdf):
    t, y, x = np.meshgrid([0, 1, 2], [10, 20, 30], [1, 2, 3], indexing="ij")  # no size tells
    u = (100 * t + y + x).astype("i2")
    u[1, 0, 2] = -99
    packed = {"scale_factor": 0.5, "add_offset": 1.0, "_FillValue": np.int16(-99)}
    path = netcdf(
        x=("x", 1.0 * x[0, 0], {"units": "mm"}),
        y=("y", 1.0 * y[0, :, 0], {"units": "mm"}),
        time=("time", 5.0 * t[:, 0, 0], {"units": "milliseconds since 2020-01-01"}),
        u=("time y x", u, {"units": "cm s-1", **packed}),
        v=("x time y", (x - 0.1 * y).transpose(2, 0, 1), {"units": "m s**-1"}),
        calibration=("a", np.ones(7), {}),
    )
    cloud, kept = read(path), u != -99
    assert can_read(path) and said(cloud, "calibration")
    assert_allclose(cloud.points, np.transpose([x[kept], y[kept]]) / 1000)
    assert_allclose(cloud.velocity.T, [(0.5 * u[kept] + 1) / 100, (x - 0.1 * y)[kept]], atol=1e-12)
    assert_allclose(cloud.time, 0.005 * t[kept])
    assert sum(cloud.dropped.values()) == 1


@pytest.mark.parametrize(
    ("gap", "attributes"),
    [(-999, {"missing_value": -999.0}), (9.969209968386869e36, {}), (1e4, {"valid_max": 1e3})],
)
def test_padded_trajectories(netcdf, gap, attributes):
    padded = np.full((12, 9, 3), float(gap))
    padded[IDS, FRAMES] = POINTS
    time = ("obs", np.arange(9) / 10, {"units": "s"})
    apart = {k: ("trajectory obs", padded[..., i], attributes) for i, k in enumerate("xyz")}
    for variables in (apart, {"position": ("trajectory obs axis", padded, attributes)}):
        cloud = read(netcdf(time=time, **variables))
        assert_allclose(cloud.velocity, 10 * VELOCITY[BY_TRACK])
        assert_array_equal(cloud.track_id, IDS[BY_TRACK])


def test_ragged_trajectories(netcdf):
    path = netcdf(
        rowSize=("traj", np.bincount(IDS).astype("i4"), {"sample_dimension": "obs"}),
        frame=("obs", FRAMES[BY_TRACK].astype("i4"), {}),
        **{k: ("obs", POINTS[BY_TRACK, i], {}) for i, k in enumerate("xyz")},
    )
    assert_allclose(read(path).velocity, VELOCITY[BY_TRACK])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="cut short"):
        read(path)


def test_a_netcdf_group_for_each_frame(tmp_path):
    pytest.importorskip("h5py")
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "a.nc", "w") as file:
        for n in np.unique(FRAMES):
            rows = n == FRAMES
            variables = {"track": ("n", IDS[rows], {}), "pos": ("n axis", POINTS[rows], {})}
            fill(file.createGroup(f"frame_{n}"), variables)
    assert_allclose(read(tmp_path / "a.nc").velocity, VELOCITY)


@pytest.mark.parametrize("as_lists", [False, True])
def test_parquet(tmp_path, as_lists):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    points = {"pos": POINTS.tolist()} if as_lists else dict(zip("xyz", POINTS.T, strict=True))
    u = [None, *VELOCITY[1:, 0]]
    columns = {"u": u, "v": VELOCITY[:, 1], "w": VELOCITY[:, 2], "label": ["a"] * len(IDS)}
    table = arrow.table({**points, **columns, "particle": IDS, "time": FRAMES.astype("m8[s]")})
    parquet.write_table(table, tmp_path / "a", row_group_size=7)
    cloud = read(tmp_path / "a")
    assert can_read(tmp_path / "a") and said(cloud, "label")
    assert_array_equal([cloud.points, cloud.velocity], [POINTS[1:], VELOCITY[1:]])
    assert_array_equal([cloud.track_id, cloud.time], [IDS[1:], FRAMES[1:]])


def workbook(path, sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_with_a_title_units_and_gaps(tmp_path):
    head = [["Run 7"], [], [None, *"xyzuvw"], [None, *["mm"] * 3, *["m/s"] * 3]]
    rows = [[None, *row] for row in np.hstack([POINTS, VELOCITY]).tolist()]
    rows[1][1], rows[2][6] = "#DIV/0!", None
    cloud = read(workbook(tmp_path / "a.xlsx", {"data": head + rows, "about": [["Hello"]]}))
    assert_allclose(cloud.points, np.delete(POINTS, [1, 2], axis=0) / 1000)
    assert sum(cloud.dropped.values()) == 2 and warned(cloud, "passed over: about")


def test_a_sheet_for_each_frame(tmp_path):
    rows = np.column_stack([IDS, POINTS])
    sheets = {f"Frame {n}": [["track", *"xyz"], *rows[n == FRAMES].tolist()] for n in set(FRAMES)}
    cloud = read(workbook(tmp_path / "a.xlsx", sheets))
    assert_allclose(cloud.velocity, VELOCITY)
    assert same_tracks(cloud.track_id, IDS)


def test_a_missing_extra_is_named(write, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", ""), archive.writestr("xl/workbook.xml", "")
    for module in ("openpyxl", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    for path, package in ((tmp_path / "a.xlsx", "openpyxl"), (write(b"PAR1\x15\0"), "pyarrow")):
        assert can_read(path)
        with pytest.raises(InputError, match=f"pip install {package}"):
            read(path)
