"""ParaView shows 90 characters of a message, label included. They hold the cause and the remedy."""

import gzip
import re

import numpy as np
import pytest

import rbfcore
from rbfcore import InputError, Wall
from rbfcore.cloud.stuck.finding import Stuck
from rbfcore.wording import Vocabulary, speaking

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

READER, FILTER = 90 - len("PTV Reader: "), 90 - len("RBF Reynolds Stress: ")
ROWS = "1.5 2.5 3.5 4.5\n2.5 3.5 4.5 5.5\n" * 3
TABLE = f"x y u v\n{ROWS}"
TRACK = "track frame x y\n7 0 1.5 2.5\n7 1 1.6 2.6\n"
POINTS = np.random.default_rng(0).random((300, 2)) * [0.2, 0.15]
POINTS[:2] = [0, 0], [0.2, 0.15]


class Labels(Vocabulary):
    """As the plugin's, which need VTK."""

    def option(self, keyword):
        others = {"diameter": "Bin Diameter", "groups": "track ids", "reject": "Reject Outliers"}
        return others.get(keyword) or keyword.replace("_", " ").title()

    def setting(self, keyword, value):
        return f"{self.option(keyword)} {'ticked' if value is True else value}"

    def length_unit(self):
        return "m"


@pytest.fixture(autouse=True)
def labels():
    with speaking(Labels()):
        yield


@pytest.fixture
def path(tmp_path):
    folder = tmp_path.joinpath(*["a folder with a long name"] * 4)
    folder.mkdir(parents=True)
    return folder / "particles of the first run, as they were exported.txt"


def assert_leads(text, budget, cause, remedy):
    assert re.search(f"{cause}.*{remedy}", text[:budget]), text


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause", "remedy"),
    [
        (None, "no such file", "check the path"),
        (bytes(64), "damaged, or of no known format", "save the data as a text table"),
        (b"#!TDV112", "binary Tecplot", "export it as ASCII"),
        (gzip.compress(TABLE.encode())[:-9], "cut short", "copy it again"),
        (f"{TABLE}1 2 oops 4\n", "'oops' is not a number", "repair or remove line 8"),
        (f"{TABLE}1 2 3\n", "3 values where 4 are expected", "repair or remove line 8"),
        (f"x y z u v\n{ROWS}", "header does not fit", "name each column with Columns"),
        (f"east north speed angle\n{ROWS}", "No column was found for x, y", "with Columns"),
        ("x y u v vx vy\n1 2 3 4 5 6\n", "Several columns", "choose one with Columns"),
        ("1.5 2.5 3.5 4.5 5.5\n" * 3, "5 columns have no names", "name each with Columns"),
        (f"x y z size\n{ROWS}", "no velocities, and no track ids", "with Columns"),
        ("track x y\n7 1.5 2.5\n7 1.6 2.6\n", "no frame or time", "with Columns"),
        (f"{TRACK}7 1 1.6 2.6\n", "does not advance", "remove repeated rows"),
        (f"x[mm] y[mm] u v\n{ROWS}", "velocities have none", "give Velocity Unit"),
        (f"x y u[mm/s] v[mm/s]\n{ROWS}", "positions' unit is not known", "give Length Unit"),
        (f"VARIABLES=x y u v\nZONE I=9\n{ROWS}", "cut short", "export it again"),
    ],
    ids=range(16),
)
def test_a_readers_error(path, content, cause, remedy):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    text = refusal(rbfcore.read, path)
    assert_leads(text, READER, cause, remedy)
    assert re.search(rf" is {re.escape(str(path))}(, line \d+)?\.$", text)


@pytest.mark.parametrize(
    ("content", "cause", "remedy"),
    [
        ("1.5 2.5 3.5 4.5 5.5 6.5\n", "taken as x y z u v w", "name them with Columns"),
        (TRACK, "per frame", "Give Frame Rate"),
        (f"{TABLE}1 2 0 0\n", "velocities are 0", "remove those rows"),
        (f"x[m] y[m] u v\n{ROWS}", "velocities have no unit", "give Velocity Unit"),
        (f"Positions in mm\n{TABLE}", "mention mm", "give Length Unit and Velocity Unit"),
    ],
    ids=range(5),
)
def test_a_readers_warning(path, content, cause, remedy):
    path.write_text(content)
    (text,) = rbfcore.read(path).warnings
    assert_leads(text, READER, cause, remedy)


def test_a_warning_about_one_file_of_several_ends_with_its_name(path):
    path.write_text(ROWS)
    path.with_name("other.txt").write_text(TABLE)
    (text,) = rbfcore.read(path.parent).warnings
    assert_leads(text, READER, "taken as x y u v", "name them with Columns")
    assert text.endswith(f"{path.name}.")


def test_a_saved_fit_that_is_damaged(path):
    path.write_text(TABLE)
    text = refusal(rbfcore.load, path)
    assert_leads(text, FILTER, "damaged", "save the fit again")
    assert text.endswith(f"{path}.")


@pytest.mark.parametrize(
    ("points", "keywords", "cause", "remedy"),
    [
        (POINTS * np.nan, {}, "Too few samples", "pool more frames"),
        (POINTS * 0 + 1.23456, {}, "coincide", "check the columns taken as coordinates"),
        (POINTS, {"groups": np.zeros(300)}, "too few track ids", "give at least 4, or none"),
    ],
)
def test_a_fits_error(points, keywords, cause, remedy):
    assert_leads(refusal(rbfcore.fit, points, POINTS, **keywords), FILTER, cause, remedy)


def test_stuck_particles():
    text = Stuck(np.ones(1, dtype=bool), 2, 600, POINTS[2]).warning(dropped=False)
    assert_leads(text, FILTER, "Stuck particles", "Reject Outliers ticked")


def bin_products(diameter):
    rbfcore.fit_statistics(POINTS, POINTS, method="binned-double", bin_diameter=diameter)


@pytest.mark.parametrize(
    ("fault", "cause", "remedy"),
    [
        (
            lambda: rbfcore.bin_statistics(POINTS, POINTS, POINTS, -0.005),
            "Bin Diameter is -0.005",
            "give a positive length",
        ),
        (lambda: bin_products(1e-8), "GB of memory", "give a larger Bin Diameter"),
        (
            lambda: rbfcore.fit(POINTS, POINTS, constraints=Wall(1000 * POINTS[1:5])),
            "wall lies outside the cloud",
            "check its units and its origin",
        ),
    ],
)
def test_an_error_about_a_length_ends_with_the_clouds_size(fault, cause, remedy):
    text = refusal(fault)
    assert_leads(text, FILTER, cause, remedy)
    assert text.endswith("The cloud measures 0.2 x 0.15 m.")
