"""A table gives the same cloud however it was saved, and a damaged one gives its line."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbfcore import InputError, read
from tests.core.readers.writers import lines, said, warned

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
NAMES = ["x y z u v w", "X Y Z Vx Vy Vz", "Points:0 Points:1 Points:2 U:0 U:1 U:2"]
VALUES = np.random.default_rng(0).normal(size=(40, 6)).round(5)


def spelled(values, rng):
    """The text of a table in a random spelling, and the size of its unit of length."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    separator, decimal = pick(
        *[(s, ".") for s in (",", ", ", ";", "\t", "\t\t", " ", "   ", " | ")],
        *[(s, ",") for s in (";", "\t", " ")],
    )
    style, exponent = pick("{!r}", "{:.17e}", "{:+.17E}"), pick("e", "D", "d")
    trailing, quote = pick("", separator), pick("", "", '"')
    header, order = pick(None, *NAMES, *NAMES), rng.permutation(6)
    text, scale = list(pick([], ["Run 12, 20 °C"], ["2024 05 17"] * bool(header))), 1.0

    def add(cells, start=""):
        text.append(start + separator.join(f"{quote}{cell}{quote}" for cell in cells) + trailing)

    if header:
        names = np.array(pick(str, str.upper, str.lower)(header).split())[order]
        units = np.array(["µm"] * 3 + ["m/s"] * 3)[order]
        where = pick("nowhere", "beside", "below")
        scale = 1.0 if where == "nowhere" else 1e-6
        beside = [f"{name} [{unit}]" for name, unit in zip(names, units, strict=True)]
        add(beside if where == "beside" else names, pick("", "", "# ", "%"))
        if where == "below":
            add([pick("{}", "[{}]", "({})").format(unit) for unit in units])
    for row in values[:, order] if header else values:
        cells = [style.format(float(value)).lower() for value in row]
        add([cell.replace("e", exponent).replace(".", decimal) for cell in cells])
        text += pick([], [], [], [""], ["# paused, 2 s"], ["  "])
    ending = pick("\n", "\r\n", "\r")
    return (ending.join(text) + pick(ending, "")).encode(pick(*ENCODINGS)), scale


@pytest.mark.parametrize("batch", range(8))
def test_round_trip(write, batch):
    for seed in range(60 * batch, 60 * (batch + 1)):
        rng = np.random.default_rng(seed)
        values = rng.normal(size=(rng.choice([1, 2, 5, 50]), 6)) * 10.0 ** rng.integers(-6, 6)
        content, scale = spelled(values, rng)
        cloud = read(write(content, f"seed{seed}.txt"))
        assert_array_equal(cloud.points, values[:, :3] * scale, err_msg=f"seed {seed}")
        assert_array_equal(cloud.velocity, values[:, 3:], err_msg=f"seed {seed}")


@pytest.mark.parametrize(
    "text",
    [
        'x,y,u,v\n"1,5","2","-3,25","4"\n',
        "sep=;\nx;y;u;v\n;;;\n1,5;2;\u22123,25;4\n;;;\n",
        "x y u v\n------- ---\n1.5 2 -3.25 4 # a remark\n\x1a",
        ",x,y,u,v\n0,1.5,2,-3.25,4\n",
        "x\ty\tnote\tu\tv\n1.5\t2\t\t-3.25\t4\n",
        "x,y,u,v\n-,-,-,-\n1.5,2,-3.25,4\n",
        "x [m],y [m],u [m/s],v [m/s]\nm,m,m/s,m/s\n1.5,2,-3.25,4\n",
        "a,b,c,d,e,x,y,u,v\nab,cd,ef,gh,ij,1.5,2,-3.25,4\n",
        "# Columns: x, y, u, v\n1.5 2 -3.25 4\n",
        '"# x","y","u","v"\n"1.5","2","-3.25","4"\n',
        "x \uff08m\uff09,y \uff08m\uff09,u,v\n1.5,2,-3.25,4\n",
        "# four words of prose\n1.5 2 -3.25 4\n",
        "0,1,2,3\n1.5,2,-3.25,4\n",
        "label,x,y,u,v\n#old,9,9,9,9\nnew,1.5,2,-3.25,4\n#old,9,9,9,9\n",
    ],
)
def test_one_row_in_odd_dress(write, text):
    cloud = read(write(text))
    assert_array_equal(np.hstack([cloud.points, cloud.velocity]), [[1.5, 2, -3.25, 4]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("last", ["", "# done\r\n"])
def test_large_files(write, encoding, last):
    text = "20 °C\n\n# a b\nx y z u v w\n" + 200 * lines(VALUES)
    cloud = read(write(text.replace("\n", "\r\n") + last, encoding=encoding))
    assert_array_equal(np.hstack([cloud.points, cloud.velocity]), np.tile(VALUES, (200, 1)))


def test_files_joined_end_to_end(write):
    assert_array_equal(read(write(2 * f"x y z u v w\n{lines(VALUES)}")).points[40:], VALUES[:, :3])


def test_decimal_commas_that_appear_late(write):
    cloud = read(write("x;y;u;v\n" + "1;2;3;4\n" * 100 + "1,5;2;3;4\n"))
    assert cloud.points[-1, 0] == 1.5


@pytest.mark.parametrize("cell", ["", "NaN", "-nan(ind)", "NA", "#N/A", "inf", "1.#INF", "1e999"])
def test_missing_values_are_dropped_and_counted(write, cell):
    cloud = read(write(f"x,y,u,v,p\n1,2,3,4,{cell}\n5,6,7,{cell},1\n{cell},6,7,8,1\n"))
    assert_array_equal(cloud.velocity, [[3, 4]])
    assert list(cloud.dropped.values()) == [2]


@pytest.mark.parametrize("header", ["", "x y z u v w\n"])
@pytest.mark.parametrize("row", [0, 1, 20, 39, 9000])
@pytest.mark.parametrize("bad", ["1 2 3", "1 2 3 4 5 6 7", "1 2 3 4.x 5 6", "1 2 3 4 5 6,5"])
def test_a_damaged_row_is_named(write, header, row, bad):
    text = lines(VALUES).splitlines() * (1 + row // 40)
    text[row] = bad
    with pytest.raises(InputError, match=rf"table.txt, line {row + 1 + bool(header)}\.$"):
        read(write(header + "\n".join(text) + "\n"))


@pytest.mark.parametrize("separator", [",", " "])
def test_a_cut_anywhere_in_the_last_line_is_found(write, separator):
    text = "x y z u v w\n" + lines(VALUES, separator, "{:.6f}")
    for cut in range(2, len(text.splitlines()[-1]) + 1):
        with pytest.raises(InputError, match=r", line 41\.$"):
            read(write(text[:-cut]))
    assert_allclose(read(write(text[:-1])).velocity, VALUES[:, 3:])


def test_a_cut_that_cannot_be_proved_is_mentioned(write):
    rows = "x y u v\n1 2 3 4.125\n1 2 3 4.375\n"
    assert warned(read(write(rows + "1 2 3 4.625\n1 2 3 4.8")), "no line break")
    assert said(read(write(rows + "1 2 3 4.5\n1 2 3 4.25")), "no line break")


def test_thousands_are_never_taken_for_a_fraction(write):
    with pytest.raises(InputError, match=r"thousands.*'1.234'.*, line 3\.$"):
        read(write("x;y;u;v\n1,5;2,5;3,5;4,5\n1.234;2,5;3,5;4,5\n"))


def test_a_header_that_does_not_fit_the_rows(write):
    with pytest.raises(InputError, match=r"6 values, but line 1 names 5 columns.*, line 2\.$"):
        read(write("t x y u v\n" + lines(VALUES)))


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing seen\n", "x,y,u,v\n", "0\n", "-1\n"])
def test_an_empty_frame_is_no_error(write, text):
    assert len(read(write(text, "f_1.txt")).points) == 0
    assert len(read(write("x y u v\n1 2 3 4\n", "f_2.txt").parent).points) == 1
