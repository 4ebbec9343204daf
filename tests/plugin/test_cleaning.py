"""The cleaning controls, in the PTV Reader and in the command."""

import numpy as np
import pytest

import rbfcore
from rbfvtk import PTVReader
from rbfvtk.arrays import read_findings, to_numpy
from rbfvtk.command import main
from rbfvtk.command.options import parse
from tests.plugin.support import configure, output_of, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def tracks(tmp_path):
    """40 tracks of 6 or 12 samples, each ending in a false zero. 5 other rows are flagged."""
    rng = np.random.default_rng(0)
    track, frame = np.array([(t, f) for t in range(40) for f in range(6 + 6 * (t % 2))]).T
    velocity = (0.01 + 0.002 * rng.random((40, 2)))[track]
    points = rng.random((40, 2))[track] + frame[:, None] * velocity
    velocity[np.diff(track, append=-1) != 0] = 0
    valid = (frame != 2) | (track >= 5)
    header = "x,y,u,v,track,frame,isValid"
    return write_csv(tmp_path / "a.csv", header, points, velocity, track, frame, valid)


def read(name, flags):
    reader = configure(
        PTVReader(), **parse([name, "-o", "a.vti", *flags.split()], False).properties
    )
    reader.AddFileName(name)
    reader.held_warnings = []
    data = output_of(reader)
    return to_numpy(data.GetPointData().GetArray("Velocity"))[:, :2], read_findings(data)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--frame-range 0:3", {"frame_range": (0, 3)}),
        ("--frame-range 3:", {"frame_range": (3, None)}),
        ("--frame-range :0", {"frame_range": (None, 0)}),
        ("--frame-range -2:3", {"frame_range": (-2, 3)}),
        ("--frame-step 2", {"frame_step": 2}),
        ("--min-track-length 8", {"min_track_length": 8}),
        ("--scale 2 -1 1", {"scale": (2, -1)}),
        ("--no-use-flags", {"flags": False}),
        ("--no-drop-false-zeros", {"false_zeros": False}),
    ],
)
def test_each_control_is_the_librarys_keyword(flags, keywords, tracks):
    velocity, found = read(tracks, flags)
    np.testing.assert_array_equal(velocity, rbfcore.read(tracks, **keywords).velocity)
    assert not np.array_equal(velocity, rbfcore.read(tracks).velocity)
    assert found["RowsInFiles"] == 360 == len(velocity) + found["RowsDropped"]


def test_one_long_track(tmp_path):
    time = np.arange(50.0)
    name = write_csv(tmp_path / "a.csv", "t,x,y", time, 2 * time, -time)
    np.testing.assert_allclose(read(name, "--single-track")[0], [[2, -1]] * 50)


def test_the_summary_accounts_for_every_row(tracks, tmp_path, capsys):
    flags = ["--filter", "bins", "--sampling-dimensions", "5", "5", "1"]
    assert main([tracks, "-o", str(tmp_path / "a.vti"), *flags]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert " ".join(lines[1]) == "Rows 360 in the files = 315 used + 45 dropped"
    assert sorted(words[1] for words in lines if words[0] == "Dropped") == ["40:", "5:"]
