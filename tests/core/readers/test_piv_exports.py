"""What PIV programs export: flags, units in banners and comments, and grids in arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file, savemat

from rbfcore import InputError, can_read, read
from tests.core.readers.writers import advised, lines, warned

Y, X = np.mgrid[:6, :8] * 1.25 + 0.625  # in mm; six rows could pass for x y z u v w
U, V = np.random.default_rng(0).normal([[[2]], [[-0.5]]], 0.1, (2, 6, 8))
GOOD = Y > 3
NAMES = ["x", "y", "u", "v"]


def rows(*more, junk=30.0, scale=1.0):
    """The field with junk velocities at its invalid nodes, and further columns."""
    columns = [X * scale, Y * scale, np.where(GOOD, U, junk), np.where(GOOD, V, junk), *more]
    return np.column_stack([column.ravel() for column in columns])


def assert_valid_field(cloud, scale=1.0, units=(None, None), frames=1):
    expected = np.tile(rows(scale=scale)[GOOD.ravel()], (frames, 1))
    assert_allclose(np.hstack([cloud.points, cloud.velocity]), expected, rtol=1e-6)
    assert (cloud.length_unit, cloud.velocity_unit) == units


def assert_in_si(cloud, frames=1):
    assert_valid_field(cloud, 1e-3, ("m", "m/s"), frames)


def tecplot(names, table, above="", zone="run"):
    variables = ", ".join(f'"{name}"' for name in names)
    return f'{above}VARIABLES = {variables}\nZONE T="{zone}", I=8, J=6, F=POINT\n{lines(table)}'


@pytest.fixture(params=["csv", "tecplot", "npz", "mat", "h5", "nc"])
def save(request, tmp_path):
    """The same columns, and a comment or an attribute, in each container."""

    def save(names, table, comment="made for a test"):
        path, arrays = tmp_path / f"a.{request.param}", dict(zip(names, table.T, strict=True))
        key, _, words = comment.partition(": ") if ": " in comment else ("comment", "", comment)
        if request.param == "csv":
            path.write_text(f"# {comment}\n{','.join(names)}\n{lines(table, ',')}")
        elif request.param == "tecplot":
            path.write_text(tecplot(names, table, f"# {comment}\n"))
        elif request.param == "npz":
            np.savez(path, **arrays, **{key: words})
        elif request.param == "mat":
            savemat(path, arrays | {key: words})
        elif request.param == "h5":
            with pytest.importorskip("h5py").File(path, "w") as file:
                file.update(arrays)
                file.attrs[key] = words
        else:
            with netcdf_file(path, "w") as file:
                file.createDimension("n", len(table))
                setattr(file, key, words)
                for name, column in arrays.items():
                    file.createVariable(name, "d", ("n",))[:] = column
        return path

    return save


@pytest.mark.parametrize(
    ("name", "valid", "invalid"),
    [("chc", 1, -1), ("isNaN", 0, 1), ("typevector_filt", 3, 2), ("piv_flags", 1, 33)],
)
def test_a_known_flag_means_the_same_in_every_container(save, name, valid, invalid):
    assert_valid_field(cloud := read(save([*NAMES, name], rows(np.where(GOOD, valid, invalid)))))
    assert not cloud.warnings


@pytest.mark.parametrize("junk", [0.0, 2.1, 300 * (U - 2)], ids=["zero", "equal", "far out"])
def test_an_unknown_flag_is_noticed_and_its_advice_works(save, junk):
    path = save([*NAMES, "code"], rows(np.where(GOOD, 3 + (X > 5), 7), junk=junk))
    cloud = read(path)
    assert len(cloud.points) == 48 and "'code' may mark invalid rows" in cloud.warnings[0]
    assert_valid_field(cloud := read(path, columns=advised(cloud.warnings[0])))
    assert not cloud.warnings


@pytest.mark.parametrize("columns", [[*NAMES, None], {"x": 0, "y": 1, "u": 2, "v": 3}])
def test_the_advice_on_a_flag_keeps_the_users_columns(tmp_path, columns):
    np.save(path := tmp_path / "a.npy", rows(5 * GOOD))
    assert_valid_field(read(path, columns=advised(read(path, columns=columns).warnings[0])))


def test_classes_with_ordinary_velocities_are_no_flag(save):
    assert not read(save([*NAMES, "camera"], np.c_[rows(junk=np.nan), np.arange(48) % 2])).warnings


@pytest.mark.parametrize("flag", ["code", 4, "code is good"])
def test_a_flag_needs_its_valid_values(write, flag):
    with pytest.raises(InputError, match="give one column and its valid values"):
        read(write("x y u v code\n1 2 3 4 1\n"), columns={"flag": flag})


@pytest.mark.parametrize("more_junk", [0, 40])
@pytest.mark.parametrize(("name", "junk"), [("mask", 30), ("code", 300 * (U - 2))])
def test_the_advice_on_a_flag_works_whichever_class_is_larger(write, name, junk, more_junk):
    table = rows(1 * GOOD, junk=junk)
    path = write(f"x y u v {name}\n" + lines([*table, *table[np.arange(more_junk) % 16]]))
    assert_valid_field(read(path, columns=advised(read(path).warnings[0])))


def test_placeholders_are_never_data(write):
    table = rows(np.where(GOOD, 1, -1), junk=9.99e9)
    cloud = read(write(tecplot([*NAMES, "CHC"], table)), flags=False)
    assert_valid_field(cloud)
    assert cloud.format == "TSI Insight"
    assert_valid_field(read(write("x y u v\n" + lines(rows(junk=-9999)))))
    (warning,) = read(write("x y u v CHC\n" + lines(table[:20]))).warnings
    assert "marks most rows" in warning and "give" not in warning


@pytest.mark.parametrize(
    "comment",
    [
        "x [mm] y [mm] u [m/s] v [m/s] isNaN?, as exported today",
        "units: [mm] respectively [m/s]",
        "Positions are in millimetres, and velocities in meter second-1.",
        "Exported today. Units: mm and m/s",
        "x, y in mm; u, v in m s^-1",
        'LengthUnit="mm" velocity_unit="m/s"',
    ],
)
def test_units_are_found_in_comments_and_attributes(save, comment):
    assert_in_si(read(save([*NAMES, "valid"], rows(1 * GOOD), comment)))


@pytest.mark.parametrize(
    "comment",
    ["x offset in mm", "x [mm]: 5", "focal length in mm", "laser units: mm", "x in mm, x in cm"],
)
def test_a_unit_that_is_only_mentioned_is_not_taken(write, comment):
    cloud = read(write(tecplot([*NAMES, "valid"], rows(1 * GOOD), f"# {comment}\n# u in m/s\n")))
    assert_valid_field(cloud)
    assert warned(cloud, "mention mm")


def test_pivviews_comments_give_its_units_and_its_flag(write):
    above = "".join(f"# var: '{x}' - position in [mm]\n" for x in "xy")
    above += "".join(f"# var: '{u}' - velocity in [m/s]\n" for u in "uv")
    above += "# var 5: 'flag' - status flag: 0=Disabled, 2=Outlier, 3=ValidData\n"
    assert_in_si(read(write(tecplot([*NAMES, "flag"], rows(2 + GOOD), above))))


def test_pivviews_netcdf_gives_its_grid_by_the_corners(tmp_path):
    with netcdf_file(path := tmp_path / "a.nc", "w") as file:
        for name, size in zip("dhwc", (1, 6, 8, 2), strict=True):
            file.createDimension(name, size)
        file.createVariable("piv_flags", "b", tuple("dhw"))[:] = np.where(GOOD, 1, 2)
        velocity = file.createVariable("velocity", "d", tuple("dhwc"))
        velocity[:], velocity.units, velocity.coord_units = np.dstack([U, V]), "m/s", "mm"
        velocity.coord_min, velocity.coord_max = [X.min(), Y.min(), 0], [X.max(), Y.max(), 0]
    assert can_read(path)
    assert_in_si(read(path))


DAVIS = ["x", "y", "Vx", "Vy"]


@pytest.mark.parametrize(
    "text",
    [
        tecplot([*DAVIS, "isValid"], rows(1 * GOOD, junk=0)),
        tecplot(DAVIS, rows(junk=0), zone="Frame 0"),
        '#DaVis 8.1.2 2D-vector 16 6 8 "" "mm" "" "mm" "velocity" "m/s"\n'
        + lines(rows(junk=0), "\t").replace(".", ","),
        '#DaVis 10.x 2C vector field 4 6 8 "x [mm]";"y [mm]";"Vx [m/s]";"Vy [m/s]"\n'
        + lines(rows(junk=0), ";"),
        '"#DaVis 10.x 2C vector field 4 6 8 ""x [mm]""";y [mm];Vx [m/s];Vy [m/s];isValid\n'
        + lines(rows(1 * GOOD), ";"),
    ],
    ids=["Tecplot", "Tecplot without isValid", "text 8", "text 10", "saved by a spreadsheet"],
)
def test_davis_vector_fields(write, text):
    assert_in_si(cloud := read(path := write(text)))
    assert cloud.format == "DaVis" and not cloud.warnings
    assert len(read(path, flags=False).points) == 48


def test_fields_in_pixels(write):
    table, units = rows(junk=0, scale=12.8), ("px", "px/frame")
    banner = '#DaVis 10.1.1 2D-vector 16 6 8 "x" "pixel" "y" "pixel" "displacement" "pixel"\n'
    assert_valid_field(read(write(banner + lines(table))), 12.8, units)
    assert warned(read(write(tecplot(DAVIS, table, zone="Frame 0"))), "look like pixels")
    names = ["X pix", "Y pix", "U pix/dt", "V pix/dt", "CHC"]
    assert_valid_field(read(write(tecplot(names, rows(U * GOOD)))), 1, units)


def test_dantecs_columns_in_tecplot(write):
    names = ["x (mm)[mm]", "y (mm)[mm]", "U[m/s]", "V[m/s]", "Status", "x", "y"]
    names += ["x (pix)[pix]", "y (pix)[pix]", "U pix[pix]", "V pix[pix]"]
    assert_in_si(read(write(tecplot(names, rows(1 * ~GOOD, X // 1, Y // 1, X, Y, 3 * U, 3 * V)))))


def test_five_unnamed_columns_on_a_grid(write):
    cloud = read(write(lines(rows(10 * U, junk=np.nan, scale=12.8))))  # OpenPIV's peak ratio
    assert_valid_field(cloud, 12.8)
    assert warned(cloud, "taken as x y u v:")
    assert_valid_field(read(write(lines(rows(2 - GOOD), ","))))  # PIVlab's type
    assert_valid_field(read(write("nan 1 2 3 1\n" + lines(rows(2 - GOOD)[5:]))))  # with gaps
    for more in ([1 * ~GOOD], [10 * U, 1 * ~GOOD]):  # OpenPIV's mask
        path = write(lines(rows(*more, junk=U)))
        assert_valid_field(read(path, columns=advised(read(path).warnings[0])))
    with pytest.raises(InputError, match="no names"):  # the fifth may be w
        read(write(lines(rows(V))))


def test_part2track(tmp_path):
    savemat(tmp_path / "results_1.mat", {"results": rows(1 * GOOD)})
    savemat(tmp_path / "results_px_1.mat", {"results_px": 9 * rows(GOOD / 9)})
    assert_in_si(cloud := read(tmp_path))
    assert warned(cloud, "taken as x y u v valid")


def cells(array, count):
    result = np.empty((count, 1), dtype=object)
    result[:, 0] = [array] * count
    return result


@pytest.mark.parametrize("frames", [0, 1, 3], ids=["no cells", "one cell", "three cells"])
@pytest.mark.parametrize("validated", [True, False])
def test_pivlabs_mat_export(tmp_path, frames, validated):
    fields = {"u": U, "v": V, "typevector": 2 - GOOD}
    arrays = {"x": X / 1000, "y": Y / 1000, "u_smoothed": np.empty((0, 0))}
    for name, field in fields.items():
        arrays[f"{name}_original"] = np.ones((6, 8)) if validated else field
        arrays[f"{name}_filtered"] = field if validated else np.empty((0, 0))
    arrays = {name: cells(a, frames) if frames else a for name, a in arrays.items()}
    savemat(tmp_path / "a.mat", arrays | {"calxy": 1e-4, "units": "[m] respectively [m/s]"})
    assert_in_si(read(tmp_path / "a.mat"), max(frames, 1))


def test_pivlabs_mat_export_of_version_73(tmp_path):
    h5py = pytest.importorskip("h5py")
    arrays = {"x": X, "y": Y, "u_original": U, "v_original": V, "typevector_original": 1 * GOOD}
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, array in arrays.items():
            cell = file.create_dataset(f"#refs#/{name}", data=array.T)
            file.create_dataset(name, data=[[cell.ref] * 2], dtype=h5py.ref_dtype)
            file[name].attrs["MATLAB_class"] = np.bytes_("cell")
        file["units"] = np.array([[ord(c)] for c in "[mm] respectively [m/s]"], dtype="u2")
        file["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_in_si(read(path), frames=2)


def test_pivlabs_script_and_session(tmp_path):
    arrays = {"x": X, "y": Y, "u": U + 9, "v": V, "typevector": 1 + 0 * X}
    arrays |= {"u_filt": U, "v_filt": V, "typevector_filt": 2 - GOOD}
    savemat(path := tmp_path / "a.mat", {k: cells(a, 2) for k, a in arrays.items()} | {"im": X})
    assert_valid_field(read(path), frames=2)
    assert_allclose(read(path, columns={"u": "u", "v": "v"}).velocity[:32, 0], U[GOOD] + 9)
    savemat(path, {"resultslist": cells(X, 11), "calxy": 1e-4})
    with pytest.raises(InputError, match="PIVlab session: load it in PIVlab, and export"):
        read(path)


def test_cells_of_grids_are_not_taken_for_tables(tmp_path):
    arrays = {"x": X, "y": Y, "dx": np.where(GOOD, U, np.nan), "dy": V}
    savemat(path := tmp_path / "a.mat", {name: cells(a, 2) for name, a in arrays.items()})
    with pytest.raises(InputError, match="no velocities") as error:
        read(path)
    assert_valid_field(read(path, columns=advised(error.value)), frames=2)


@pytest.mark.parametrize("axes", [{"x": X, "y": Y}, {"x": X[0], "y": Y[:, 0]}])
def test_a_stack_of_fields_on_one_grid(tmp_path, axes):
    np.savez(tmp_path / "a.npz", **axes, u=[U] * 3, v=[V] * 3, mask=~GOOD)
    assert_valid_field(cloud := read(tmp_path / "a.npz"), frames=3)
    assert_array_equal(cloud.frame, np.repeat([0, 1, 2], 32))
