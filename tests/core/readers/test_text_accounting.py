"""No line of numbers is lost in silence, no line is endless, and advice fits the caller."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rbfcore import InputError, read, wording
from tests.core.readers.writers import lines, warned

ROWS = lines(np.random.default_rng(0).normal(size=(8, 4)).round(4))
TECPLOT = "VARIABLES = x y u v\n"
ROW = "1.5 2.5 3.5 4.5\n"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"1.5 2.5 3.5\nx y u v\n{ROWS}", 1),
        (f"1.5\n{ROWS}", 1),
        (f"1.5 2.5 oops oops\nx y u v\n{ROWS}", 1),
        (f"x y u v\n#{ROW}{ROWS}", 2),
        (f"#REF! 2.5 3.5 4.5\n{ROWS}", 1),
        (f"x y u v\n{ROWS}#### 2.5 3.5 4.5\n", 10),
        (f"x y u v\n{2000 * ROWS}% {ROW}", 16002),
        (f"label x y u v\n#1 {ROW}a {ROW}", 2),
        (f"# {ROW}", 1),
        (f"1.5\n{TECPLOT}ZONE\n{ROWS}", 1),
        (f"{TECPLOT}ZONE F=POINT {ROW}{ROWS}", 2),
        (f"{TECPLOT}ZONE\nx y 3.5 4.5\n{ROWS}", 3),
        (f"{TECPLOT}ZONE\n{ROWS}# {ROW}", 11),
    ],
    ids=range(13),
)
def test_a_line_of_numbers_that_is_not_read_is_named(write, text, line):
    assert warned(read(write(text)), f"not read (1): line {line}.")


@pytest.mark.parametrize(
    "text",
    [
        f"Run 12 at 20 °C\n# Parameters: 1 2\nx y u v\n{ROWS}# 8 rows in 2 s\n",
        2 * f"# x y u v\n# m m m/s m/s\n{ROWS}",
        f'TITLE="1 2 3 4"\n{TECPLOT}ZONE T="1 2", I = 4, J = 2, K = 1\nSOLUTIONTIME=0,5\n{ROWS}',
    ],
    ids=range(3),
)
def test_titles_and_remarks_are_no_rows(write, text):
    assert read(write(text)).warnings == ()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("x y u v", "u v x y"),
        ("# x y u v", "# u v x y"),
        ("x y u v", "# x[mm] y[mm] u v"),
        ("# x y u v\n# m m m/s m/s", "# mm mm m/s m/s"),
        ("x y u v", "Mean 2.5 3.5 4.5"),
    ],
)
def test_another_table_further_down_is_refused(write, first, second):
    above = f"{first}\n{ROWS}"
    with pytest.raises(InputError, match=rf", line {len(above.splitlines()) + 1}\.$"):
        read(write(f"{above}{second}\n{ROWS}"))


@pytest.mark.parametrize(
    "above", ["", "# a\n", "x y u v\n", ROWS, "x y u v\n" + 2000 * ROWS], ids=range(5)
)
@pytest.mark.parametrize("below", ["", "\n" + ROWS], ids=["last", "inner"])
def test_an_endless_line_is_refused(write, above, below):
    # A sound row but for its length, so that NumPy would take it.
    line = above.count("\n") + 1
    with pytest.raises(InputError, match=rf"limit of 262,144 characters.*, line {line}\.$"):
        read(write(above + "1.5 2.5 3.5" + 300_000 * " " + "4.5" + below))


@pytest.mark.parametrize(
    "start", ["", f"{TECPLOT}ZONE\n", '<Tracks>\n<particle a="', "0,0,.5,.5,.5,0,1,.5,.5,.5,"]
)
def test_formats_with_long_lines_have_a_limit_too(write, start):
    with pytest.raises(InputError, match="limit of"):
        read(write(start + 40_000_000 * "1"))


def test_a_summary_is_not_taken_for_a_sample(write):
    with pytest.raises(InputError, match=r"'Mean' marks a summary.*, line 4\.$"):
        read(write(f"label x y u v\na {ROW}b {ROW}Mean {ROW}SD {ROW}"))


def test_tecplot_may_hold_a_variable_on_one_line(write):
    columns = np.random.default_rng(0).normal(size=(4, 50_000)).round(6)
    cloud = read(write(f"{TECPLOT}ZONE I=50000 F=BLOCK\n{lines(columns)}"))
    assert_array_equal(cloud.velocity, columns[2:].T)


def test_another_programs_long_line_may_lie_beside_the_data(write):
    write("[" + 100_000 * '"ab",' + "1]", "settings.json")
    assert warned(read(write(f"x y u v\n{ROWS}").parent), "settings.json")


class Shouting(wording.Vocabulary):
    def option(self, keyword):
        return keyword.upper()

    def setting(self, keyword, value):
        return f"{keyword.upper()} for {', '.join(value)}"


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        (f"x y z u v\n{ROWS}", {}, "with COLUMNS"),
        (f"8\n{ROWS}", {}, "with COLUMNS"),
        (f"track x y u v\na {ROW}", {}, "give COLUMNS for track_id"),
        (ROWS, {"length_unit": "ell"}, "LENGTH_UNIT is"),
    ],
    ids=range(4),
)
def test_advice_is_in_the_callers_words(write, text, options, advice):
    with wording.speaking(Shouting()), pytest.raises(InputError, match=advice):
        read(write(text), **options)
