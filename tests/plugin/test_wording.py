"""Messages name options by label in ParaView, by flag in the command, by keyword in the library."""

import inspect
import shlex

import pytest

import rbfcore
from rbfvtk import BinEstimator, PTVReader, RBFMean, RBFReynoldsStress
from rbfvtk.command import main
from rbfvtk.command.flags import Flags
from rbfvtk.command.options import CONTROLS, flag_of, parse
from rbfvtk.labels import WITHOUT_CONTROL, Labels
from rbfvtk.readers.options import ReadSettings
from tests.plugin.support import cloud, connect, planar_flow, write_csv

POINTS, VELOCITY = planar_flow(300)


@pytest.mark.parametrize(
    ("kind", "keyword", "value", "label", "flag"),
    [
        (PTVReader, "smoothing", 5, "Track Smoothing 5", "--track-smoothing 5"),
        (RBFMean, "smoothing", 2, "Smoothing 2", "--smoothing 2"),
        (PTVReader, "columns", {"u": None}, 'Columns "u="', '--columns "u="'),
        (PTVReader, "length_unit", "mm", 'Length Unit "mm"', "--length-unit mm"),
        (PTVReader, "length_unit", None, "an empty Length Unit", "no --length-unit"),
        (RBFMean, "reject", True, "Reject Outliers ticked", "--reject-outliers"),
        (RBFMean, "group_by_track", False, "Group By Track unticked", "--no-group-by-track"),
        (RBFMean, "use_input_bounds", True, "Use Input Bounds ticked", "no --sampling-bounds"),
        (RBFMean, "resolution", None, 'Resolution "Automatic"', "--resolution automatic"),
        (RBFMean, "patches", (2, 1, 1), "Patch Counts (2, 1, 1)", "--patch-counts 2 1 1"),
        (PTVReader, "frame_range", (5, None), 'Frame Range "5:"', "--frame-range 5:"),
        (PTVReader, "flags", False, "Use Flags unticked", "--no-use-flags"),
        (
            RBFReynoldsStress,
            "method",
            "bin-free",
            'Stress Method "Bin-Free"',
            "--stress-method bin-free",
        ),
        (RBFMean, "groups", None, "track ids", "track ids"),
    ],
)
def test_a_setting_is_spelt_as_it_is_entered(kind, keyword, value, label, flag):
    assert Labels(kind).setting(keyword, value) == label
    assert Flags(kind).setting(keyword, value) == flag


@pytest.mark.parametrize(
    "columns",
    [{"u": None, "x": 0}, ["frame", None, "x"], {"x": "3"}, {"x": 'a, "b" $c'}, ["a=b", "x"]],
)
def test_advised_columns_can_be_pasted(columns):
    words = shlex.split(Flags(PTVReader).setting("columns", columns))
    text = parse(["a.csv", "-o", "a.vti", *words], speaks=False).properties["Columns"]
    assert ReadSettings(columns=text).keywords()["columns"] == columns


@pytest.mark.parametrize(
    ("kind", "function"),
    [
        (PTVReader, rbfcore.read),
        (RBFReynoldsStress, rbfcore.fit_statistics),
        (RBFMean, rbfcore.Resolution),
        (BinEstimator, rbfcore.bin_statistics),
    ],
)
def test_every_keyword_of_the_library_has_a_flag_or_words(kind, function):
    keywords = inspect.signature(function).parameters.keys() - {"progress", "comm"}
    known = {*map(flag_of, CONTROLS), *WITHOUT_CONTROL.values()}
    assert {Flags(kind).option(keyword) for keyword in keywords} <= known


def test_one_fault_is_told_in_three_languages(tmp_path, messages, capsys):
    connect(RBFMean, cloud(POINTS, VELOCITY), Resolution="Manual", BasisRadius=-1.0).Update()
    assert "Basis Radius is -1" in messages.take()[0]
    name = write_csv(tmp_path / "a.csv", "x,y,z,u,v,w", POINTS, VELOCITY)
    flags = ["--resolution", "manual", "--basis-radius", "-1"]
    assert main([name, "-o", str(tmp_path / "a.vti"), *flags]) == 1
    assert "--basis-radius is -1" in capsys.readouterr().err
    with pytest.raises(rbfcore.InputError, match="^radius is -1"):
        rbfcore.Resolution(-1, 10, 1)
