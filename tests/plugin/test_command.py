"""The rbfstats command."""

import csv
import io
import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from vtkmodules.vtkFiltersSources import vtkCubeSource
from vtkmodules.vtkIOGeometry import vtkSTLWriter
from vtkmodules.vtkIOImage import vtkPNGReader

from rbfvtk import BinEstimator, RBFMean, RBFReynoldsStress
from rbfvtk.arrays import to_numpy
from rbfvtk.command import job, main
from tests.datasets import data_file
from tests.plugin.support import (
    ROOT,
    assert_same,
    cloud,
    configure,
    linear_flow,
    open_image,
    output_of,
    planar_flow,
    run,
    write_csv,
)

POINTS, VELOCITY = planar_flow(600)
START = "in.csv -o out.vti --sampling-dimensions 7 6 5"
PROGRAM = [
    shutil.which("pvpython") if find_spec("paraview") else sys.executable,
    *("-m", "rbfvtk.command"),
]
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMIX_"))}
ENVIRONMENT["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(ROOT / "plugin")])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv("in.csv", "x[m],y[m],z[m],u[m/s],v[m/s],w[m/s],q", POINTS, VELOCITY, POINTS[:, 0])
    (tmp_path / "out.vti").write_text("before")
    return tmp_path


def assert_untouched(folder):
    assert sorted(os.listdir(folder)) == ["in.csv", "out.vti"]
    assert (folder / "out.vti").read_text() == "before"


@pytest.mark.parametrize(
    ("flags", "kind", "properties"),
    [
        ("--smoothing 2 --anisotropy", RBFReynoldsStress, {"Smoothing": 2, "ComputeAnisotropy": 1}),
        (
            "--filter mean --no-standard-errors --weight-array q --resolution manual "
            "--basis-radius 0.5 --basis-count 40 --patch-counts 2 1 1",
            RBFMean,
            {"ComputeStandardErrors": False, "WeightArray": "q", "Resolution": "Manual"}
            | {"BasisRadius": 0.5, "BasisCount": 40, "PatchCounts": (2, 1, 1)},
        ),
        (
            "--filter bins --method top-hat --bin-diameter 0.4 --sampling-bounds -1e-1 1 0 1 0 0",
            BinEstimator,
            {"Method": "Top-Hat", "BinDiameter": 0.4, "UseInputBounds": False}
            | {"SamplingBounds": (-0.1, 1, 0, 1, 0, 0)},
        ),
    ],
)
def test_the_flags_are_the_filters_properties(flags, kind, properties, capsys):
    assert main(f"{START} {flags}".split()) == 0
    expected = run(kind, cloud(POINTS, VELOCITY, q=POINTS[:, 0]), **properties)
    assert_same(open_image("out.vti"), expected)
    out, err = capsys.readouterr()
    assert "600 used, none dropped" in out and "positions m, velocities m/s" in out
    assert f"7 x 6 x 1 nodes, {expected.valid.mean():.1%} valid" in out and err == ""


def test_walls_are_read_and_scaled():
    cube = output_of(configure(vtkCubeSource(), Bounds=(-1000, 2000, -1000, 0, -1000, 1000)))
    configure(vtkSTLWriter(), FileName="floor.stl", InputData=cube).Write()
    write_csv("in.csv", "x,y,u,v", POINTS[:, :2], np.outer(POINTS[:, 1] + 0.2, [1, 0]))
    flags = "--filter mean --walls floor.stl --wall-scale 1e-3 --sampling-bounds 0.2 0.8 0 0.5 0 0"
    assert main(f"{START} {flags}".split()) == 0
    result = open_image("out.vti")
    assert np.abs(result["MeanVelocity"][result.x[:, 1] == 0]).max() < 0.02  # 0.2 without them


def test_a_saved_fit_is_sampled_again_with_its_warnings(capsys):
    write_csv("in.csv", "x,y,u,v", POINTS[:, :2], np.vstack([VELOCITY[1:, :2], [np.nan, 0]]))
    flags = "--length-unit px --velocity-unit px/frame --save-fit a.rbf"
    assert main(f"{START} {flags}".split()) == 0
    out, err = capsys.readouterr()
    assert "599 used, 1 dropped by the reader" in out and err.count("per frame") == 1
    assert main(f"a.rbf -o again.vti {START.split('vti')[1]}".split()) == 0
    assert_same(open_image("again.vti"), open_image("out.vti"), atol=0)
    out, again = capsys.readouterr()
    assert "positions px, velocities px/frame" in out and again == err
    assert main(["a.rbf", "-o", "again.vti", "--smoothing", "2"]) == 2
    assert "--smoothing does not apply to a saved fit" in capsys.readouterr().err


@pytest.mark.parametrize("nodes", ["9 9 9", "9 1 9", "1 9 1"])
def test_the_picture_shows_a_volume_a_plane_or_a_line(nodes):
    write_csv("in.csv", "x,y,z,u,v,w", *linear_flow(noise=0.1))
    assert (
        main(f"in.csv -o a.vti --png a.png --filter bins --sampling-dimensions {nodes}".split())
        == 0
    )
    picture = output_of(configure(vtkPNGReader(), FileName="a.png"))
    coloured = np.ptp(to_numpy(picture.GetPointData().GetScalars())[:, :3], axis=1) > 30
    assert coloured.mean() > (0.002 if nodes == "1 9 1" else 0.25)
    assert (picture.GetDimensions()[0] > 1500) == (nodes == "9 9 9")


@pytest.mark.parametrize(
    ("line", "status", "text"),
    [
        ("in.csv", 2, "required: -o"),
        (f"{START} --smooth 2", 2, "unrecognized"),
        (f"{START} --smoothing much", 2, "invalid float"),
        (f"{START} --basis-radius 2", 2, "no effect with --resolution automatic"),
        (f"{START} --bin-diameter 2", 2, "no effect with --stress-method bin-free"),
        (f"{START} --axis-origin 0 0 1", 2, "no effect without --cylindrical-components"),
        (f"{START} --filter mean --anisotropy", 2, "does not apply to --filter mean"),
        (f"{START} --filter bins --walls a.stl", 2, "does not apply to --filter bins"),
        (f"{START} --wall-scale 2", 2, "need --walls"),
        (f"{START} --walls a.stl", 1, "Cannot open a.stl"),
        (f"{START} none.csv", 1, "check the path. The path is none.csv"),
        (f"{START} --smoothing -1 --save-fit a.rbf", 1, "--smoothing is -1"),
        (f"{START} --save-fit in.csv", 1, "ends in .rbf"),
        (f"{START} --png no/a.png", 1, "folder is missing"),
        ("in.csv -o in.csv", 1, "ends in .vti"),
        (f"{START} --filter bins --sampling-bounds 5 6 5 6 5 6", 1, "check --sampling-bounds"),
        (f"{START} --weight-array none", 1, "--weight-array is 'none'"),
        (f"{START} --resolution manual --basis-radius 1e-5", 1, "or 0 to have it chosen"),
        (f"{START} --components TKE", 2, "--components needs --profile"),
        (f"{START} --profile 0 0 0 1 1 0", 2, "give --profile-csv"),
        (f"{START} --profile 0 0 0 1 1 0 --profile-csv p.csv --filter bins", 2, "needs a fit"),
        (f"{START} --profile 5 5 5 6 6 6 --profile-csv p.csv", 1, "misses the particles"),
        ("in.csv --profile 0 0 0 1 1 0 --profile-csv in.csv", 1, "is also an output"),
    ],
)
def test_a_failure_is_one_line_and_touches_no_file(line, status, text, folder, capfd):
    assert main(line.split()) == status
    out, err = capfd.readouterr()
    assert out == "" and err.count("\n") == 1 and err.startswith("rbfstats: ") and text in err
    assert_untouched(folder)


def test_a_failure_at_the_last_file_leaves_none_of_them(folder, monkeypatch, capsys):
    def fill_the_disk(fitted, path):
        assert any(file.stat().st_size > 1000 for file in folder.glob(".*.vti"))
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(job, "write_fit", fill_the_disk)
    assert main(f"{START} --filter mean --save-fit a.rbf".split()) == 1
    said = capsys.readouterr().err
    assert "No space left on device" in said and said.endswith("a.rbf.\n")
    assert_untouched(folder)


def test_an_image_that_is_cut_short_is_not_kept(folder, capfd):
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    before = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        status = main(["in.csv", "-o", "out.vti", "--filter", "bins"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, before or signal.SIG_DFL)
    (line,) = capfd.readouterr().err.splitlines()
    assert status == 1 and "Cannot write out.vti" in line
    assert_untouched(folder)


def test_the_help_names_the_flags(capsys):
    assert main(["--help"]) == 0
    text, manual = capsys.readouterr().out, (ROOT / "docs" / "command.md").read_text("utf-8")
    flags = {word.rstrip(",.") for word in text.split() if word.startswith("--")}
    assert "--q-criterion" in flags and not {flag for flag in flags if f"`{flag}" not in manual}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal")
def test_a_terminal_gets_a_bar_and_ctrl_c_stops_the_fit(folder):
    write_csv("in.csv", "x,y,z,u,v,w", *linear_flow(30_000, noise=0.1))
    screen, terminal = os.openpty()
    command, shown = [*PROGRAM, "in.csv", "-o", "out.vti"], b""
    with subprocess.Popen(command, stderr=terminal, env=ENVIRONMENT) as process:
        os.close(terminal)
        while b"% Fitting" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        while b"complete." not in shown:
            shown += os.read(screen, 1000)
    os.close(screen)
    assert process.returncode == 130 and b"[###" in shown and b"Sampling" not in shown
    assert shown.strip().endswith(b"\rrbfstats: Stopped before the result was complete.")
    assert_untouched(folder)


@pytest.mark.skipif(find_spec("paraview") is not None, reason="ParaView has its own orifice test")
def test_the_measured_orifice_as_it_stands(capsys):
    assert main([str(data_file("orifice/trajPoint")), "-o", "out.vti"]) == 0
    assert "17,065 used" in capsys.readouterr().out
    result = open_image("out.vti")
    channel = (np.abs(1e3 * result.x - [9, 27, 10.3]) < 1).all(axis=1)
    assert np.median(result["MeanVelocity"][channel, 1]) > 0.05


@pytest.mark.parametrize("minus", ["-", "--", " -"], ids=["typed", "pvpython", "rbfparaview"])
def test_a_profile_is_written_as_a_table_and_a_chart(minus, folder):
    write_csv("in.csv", "x,y,z,u,v,w", *linear_flow(noise=0.05))
    line = ["--profile", "0.5", f"{minus}1", "0.5", "0.5", "1", "0.5", "--number-of-points", "21"]
    picture = ["--profile-png", "p.png"] * (minus == "-" and find_spec("matplotlib") is not None)
    assert main(["in.csv", *line, "--profile-csv", "p.csv", *picture]) == 0
    rows = np.genfromtxt("p.csv", delimiter=",", names=True)
    assert rows["Y"] == pytest.approx(np.linspace(-1, 1, 21))
    assert np.isnan(rows["MeanVelocity_X"][:8]).all()
    np.testing.assert_allclose(rows["MeanVelocity_X"][11:], 2 * rows["Y"][11:] - 1, atol=0.02)
    assert not picture or (folder / "p.png").stat().st_size > 20_000


def test_a_console_that_cannot_spell_a_name_still_gets_the_summary(folder, monkeypatch):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", screen)
    assert main([*START.split(), "--filter", "bins", "-o", "θ.vti"]) == 0
    assert b"\\u03b8.vti" in screen.buffer.getvalue() and (folder / "θ.vti").exists()


def test_a_scalars_name_reaches_the_profile_as_it_is(folder):
    write_csv("in.csv", "x,y,z,u,v,w,name", POINTS, VELOCITY, POINTS[:, 0])
    (folder / "in.csv").write_bytes((folder / "in.csv").read_bytes().replace(b"name", "θ".encode()))
    line = "in.csv --scalar-arrays θ --profile 0.2 0.5 0 0.8 0.5 0 --profile-csv p.csv"
    assert main(line.split()) == 0
    with open("p.csv", encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert float(first["ΘMean"]) == pytest.approx(0.2, abs=0.01)
