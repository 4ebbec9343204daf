import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbfcore import InputError, read
from tests.core.readers.writers import lines, parabolas, said, warned


def one_row(write, header, **options):
    """A table whose columns hold 1, 2, 3, ..."""
    row = range(1, header.count(",") + 2)
    return read(write(f"{header}\n{lines([row], ',')}"), **options)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("V,y,U,X", {}, [4, 2, 3, 1]),
        ("x,y,V,Vx,Vy", {}, [1, 2, 4, 5]),
        ("pos_x,pos_y,x-velocity,y-velocity", {}, [1, 2, 3, 4]),
        ("x,y,Vx(motion),Vy(motion),Vx,Vy", {}, [1, 2, 5, 6]),
        ("x_min,y_min,x,y,u,v", {}, [3, 4, 5, 6]),
        ("x,y,u,v,w", {}, [1, 2, 0, 3, 4, 5]),
        ("x,y,z,u,v", {"columns": {"z": None}}, [1, 2, 4, 5]),
        ("east,north,u,v", {"columns": {"x": "EAST", "y": 1}}, [1, 2, 3, 4]),
        ("x,y,z,u,v,w,vx,vy,vz", {"columns": {"u": "vx"}}, [1, 2, 3, 7, 8, 9]),
        ("a,b,c,d,e", {"columns": ["u", "v", None, "x", "y"]}, [4, 5, 1, 2]),
    ],
)
def test_roles(write, header, options, expected):
    cloud = one_row(write, header, **options)
    assert [*cloud.points[0], *cloud.velocity[0]] == expected


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("x,y,u,v,vx,vy", {}, "u could be 'u' or 'vx'. For the first, give"),
        ("a,b,c,d", {}, "No column was found for x, y: .* The columns are 'a', 'b', 'c', 'd'"),
        ("x,y,z,u,v", {}, "No column was found for w"),
        ("x,y,z,p", {}, "no velocities, and no track ids"),
        ("x,y,z,track", {}, "no frame or time"),
        ("x,y,u,v,x", {}, "Two different columns are named 'x'"),
        ("x,y,u,v", {"columns": {"u": "speed"}}, "'speed', given for u, is not in the file"),
        ("x,y,u,v", {"columns": {"u": 4}}, "4, given for u, is not in the file"),
        ("x,y,u,v", {"columns": {"u": 2, "v": "u"}}, "one column two roles"),
        ("x,y,u,v", {"columns": {"speed": 1}}, "The roles are x, y"),
        ("x,y,u,v", {"columns": "x y u v"}, "Give a name for each column"),
        ("x,y,u,v", {"columns": ["x", "y"]}, "2 names, but the file has 4"),
        ("x [mm],y [mm],u,v", {}, "Give velocity_unit"),
        ("x,y,u [mm/s],v [mm/s]", {}, "Give length_unit"),
        ("x [px],y [px],u [m/s],v [m/s]", {}, "Give length_unit"),
        ("x [mm],y [mm],u [px/frame],v [px/frame]", {}, "Give velocity_unit"),
        ("x [ell],y [ell],u,v", {}, r"'x \[ell\]' is not understood"),
        ("x,y,u,v", {"length_unit": "m/s"}, "length_unit is 'm/s'"),
        ("x,y,u,v", {"velocity_unit": -1}, "velocity_unit is -1"),
        ("x,y,u,v", {"frame_rate": 0}, "frame_rate is 0"),
        ("x,y,u,v", {"frame_rate": np.nan}, "frame_rate is nan"),
        ("x,y,u,v", {"smoothing": 4}, "smoothing is 4"),
    ],
)
def test_nothing_is_guessed(write, header, options, message):
    with pytest.raises(InputError, match=message):
        one_row(write, header, **options)


@pytest.mark.parametrize(
    ("length", "speed", "options", "factors", "unit"),
    [
        (" [mm]", " [m/s]", {}, (1e-3, 1), "m/s"),
        ("(cm)", "(mm s^-1)", {}, (1e-2, 1e-3), "m/s"),
        ("_um", "_mm_s", {}, (1e-6, 1e-3), "m/s"),
        ("/mm", "/ms⁻¹", {}, (1e-3, 1), "m/s"),
        (" in mm", " in mm/ms", {}, (1e-3, 1), "m/s"),
        (" [in]", " [km/h]", {}, (0.0254, 1 / 3.6), "m/s"),
        (" [mm]", " [mm/frame]", {}, (1e-3, 1e-3), "m/frame"),
        (" [mm]", " [mm/frame]", {"frame_rate": 50}, (1e-3, 0.05), "m/s"),
        (" [mm]", " [m/s]", {"frame_rate": 50}, (1e-3, 1), "m/s"),
        (" [px]", " [px/frame]", {}, (1, 1), "px/frame"),
        (" [px]", " [px/frame]", {"length_unit": 2e-5, "frame_rate": 10}, (2e-5, 2e-4), "m/s"),
        (" [mm]", " [m/s]", {"length_unit": "cm", "velocity_unit": "0.5"}, (1e-2, 0.5), "m/s"),
        (" [mm]", " [cm/s]", {"columns": ["x", "y", "u", "v"]}, (1e-3, 1e-2), "m/s"),
        ("", "", {"length_unit": "mm", "velocity_unit": "unit/s"}, (1e-3, 1e-3), "m/s"),
        (" [-]", " [-]", {}, (1, 1), None),
    ],
)
def test_units(write, length, speed, options, factors, unit):
    cloud = one_row(write, f"x{length},y{length},u{speed},v{speed}", **options)
    assert_allclose(cloud.points[0], np.array([1, 2]) * factors[0])
    assert_allclose(cloud.velocity[0], np.array([3, 4]) * factors[1])
    assert cloud.velocity_unit == unit
    assert said(cloud, "Positions were converted") == (factors[0] != 1)
    assert said(cloud, "Velocities were converted") == (factors[1] != 1)


def test_each_component_has_its_own_unit(write):
    assert_allclose(one_row(write, "x [mm],y [m],u [m/s],v").points, [[1e-3, 2]])


def test_what_is_assumed_is_a_warning(write):
    with pytest.warns(UserWarning, match="taken as x y u v"):
        read(write("1 2 3 4\n"))
    assert warned(one_row(write, "x,y,u [m/s],v [m/s]"), "give length_unit")
    assert warned(one_row(write, "x,y,u,v", frame_rate=5), "frame_rate was not applied")
    assert warned(one_row(write, "x,y,u,v", smoothing=5), "smoothing was not used")
    assert warned(read(write("Positions in mm\nx,y,u,v\n1,2,3,4\n")), "mention mm")
    assert warned(read(write("x,y,u,v\n1,2,3,4\n1,2,0,0\n")), "1 of 2 velocities are exactly 0")
    assert not one_row(write, "x,y,u,v,d [mm]").warnings
    assert not one_row(write, "x [mm],y [mm],u [m/s],v [m/s]").warnings


def test_tracks_give_away_a_unit_that_was_not_stated(write):
    ids, frames, points, velocity = parabolas()
    rows = np.column_stack([ids, frames / 100, points, velocity * 100 / 1000])
    path = write("track,t [s],x,y,z,u,v,w\n" + lines(rows, ","))
    assert warned(read(path), "about 0.001 times")
    assert not read(path, length_unit="mm", velocity_unit="m/s").warnings


def test_a_table_without_names_that_may_be_something_else(write):
    ids, frames, points, velocity = parabolas()
    path = write(lines(np.column_stack([ids, frames, points[:, :2], velocity[:, :2]])))
    with pytest.raises(InputError, match="like an id or a frame"):
        read(path)
    assert_array_equal(read(path, columns=["track", "frame", "x", "y", "u", "v"]).track_id, ids)
    assert_allclose(read(path, columns={"x": 2, "y": 3, "u": 4, "v": 5}).points, points[:, :2])


def test_other_columns_are_kept_as_they_are(write):
    cloud = read(write("x,y,u,v,d [mm],kind,T [K],time\n1,2,3,4,5,bubble,290,12:30:01\n"))
    assert {name: column[0] for name, column in cloud.columns.items()} == {
        "d [mm]": 5,
        "T [K]": 290,
    }
    assert said(cloud, "kind, time")
    assert cloud.track_id is None and cloud.frame is None


def test_ids_must_be_whole(write):
    with pytest.raises(InputError, match="'track' must hold whole numbers.*row 2 has 1.5"):
        read(write("x,y,u,v,track\n1,2,3,4,1\n1,2,3,4,1.5\n"))
