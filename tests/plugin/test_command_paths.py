"""The command replaces no input, and replaces its outputs all or none."""

import os
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

from rbfvtk import RBFMean
from rbfvtk.command import job, main
from tests.plugin.support import cloud, configure, connect, output_of, planar_flow, write_csv

POINTS, VELOCITY = planar_flow(300)
GRID = "--sampling-dimensions 5 5 1"
PROFILE = "--profile 0 0 0 1 1 0 --profile-csv"
LOADS = f"--fluid water --length-scale 1 --velocity-scale 1 {GRID}"


def write_vtp(name, data):
    configure(vtkXMLPolyDataWriter(), FileName=name, InputData=data).Write()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("csv")
    os.mkdir("vtp")
    for number, rows in enumerate(np.split(np.arange(300), 2)):
        write_csv(f"csv/p{number}.csv", "x,y,z,u,v,w", POINTS[rows], VELOCITY[rows])
        write_vtp(f"vtp/p{number}.vtp", cloud(POINTS[rows], VELOCITY[rows]))
    write_vtp("b.vtp", output_of(configure(vtkSphereSource(), Center=(0.5, 0.5, 0), Radius=0.1)))
    Path("a.pvd").write_text('<VTKFile><DataSet file="vtp/p0.vtp"/></VTKFile>')


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(line, text, capfd):
    before = contents()
    assert main(line.split()) in (1, 2)
    (said,) = capfd.readouterr().err.splitlines()
    assert text in said[:100] and contents() == before


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(RBFMean, "_fit", lambda self: pytest.fail("the fit began"))


def link(kind, source, name):
    try:
        kind(os.path.abspath(source), name)
    except OSError:
        pytest.skip("this system refuses the link")
    if not os.path.exists(name):
        pytest.skip("Wine makes no symbolic links")


@pytest.mark.parametrize(
    "line",
    [
        f"csv {LOADS} --walls b.vtp --body b.vtp",
        f"csv {LOADS} --surface b.vtp --body csv/../b.vtp",
        f"csv {PROFILE} csv/p1.csv",
        f"csv/*.csv {PROFILE} ./csv/p1.csv",
        f"vtp {LOADS} --walls b.vtp --body vtp/p1.vtp",
        f"a.pvd {LOADS} --walls b.vtp --body vtp/p0.vtp",
    ],
)
def test_an_input_is_no_output(line, capfd):
    assert_refused(line, "An input is also an output: give --", capfd)


@pytest.mark.parametrize("kind", [os.symlink, os.link])
def test_an_input_is_no_output_through_a_link(kind, capfd):
    link(kind, "csv/p0.csv", "u.csv")
    assert_refused(f"csv {PROFILE} u.csv", "is also an output", capfd)
    assert_refused(f"u.csv {PROFILE} csv/p0.csv", "is also an output", capfd)


def test_an_output_is_no_link_to_another_kind_of_file(capfd):
    """That one may be read without being named, as the arrays of an XDMF file are."""
    link(os.symlink, "a.pvd", "out.vti")
    assert_refused("csv -o out.vti", "link to another kind of file", capfd)


def test_an_input_is_no_output_in_another_case(capfd):
    if not os.path.exists("B.vtp"):
        pytest.skip("this disk tells upper from lower case")
    assert_refused(f"csv {LOADS} --walls b.vtp --body B.vtp", "is also an output", capfd)


def test_two_outputs_differ_in_more_than_case(capfd):
    line = "csv --profile 0 0 0 1 1 0 --profile-png a.png --png A.png"
    assert_refused(line, "Two outputs have the same name", capfd)


def test_a_surface_and_earlier_results_among_the_particles_are_not_read(capfd):
    os.rename("b.vtp", "vtp/b.vtp")
    line = f"vtp {LOADS} --surface vtp/b.vtp --body vtp/loads.vtp -o vtp/o.vti --save-fit vtp/a.rbf"
    for _ in range(2):
        assert main(f"{line} {PROFILE} vtp/u.csv".split()) == 0
        out, err = capfd.readouterr()
        assert "300 in the files = 300 used" in out and "passed over" not in err


def test_an_earlier_profile_that_the_reader_would_take_is_refused(capfd):
    line = f"csv --filter mean {PROFILE} csv/u.csv"
    assert main(line.split()) == 0
    capfd.readouterr()
    assert_refused(f"{line} --columns x=0,y=1,u=3,v=4", "would be read as particles", capfd)


def test_a_file_that_cannot_be_replaced_is_refused_before_the_fit(no_fit, capfd):
    Path("u.csv").write_text("before")
    line = f"csv --filter mean -o out.vti {PROFILE} u.csv"
    assert_refused(f"{line} --save-fit u.csv/a.rbf", "its folder is missing", capfd)
    if sys.platform == "win32":
        with open("u.csv"):
            assert_refused(line, "close it in the other program", capfd)
    os.chmod("u.csv", 0o444)
    if not os.access("u.csv", os.W_OK):  # root may write all the same
        assert_refused(line, "Cannot write", capfd)


@pytest.mark.parametrize("blocked", ["out.vti", "u.csv", "a.rbf"])
def test_a_file_that_is_blocked_during_the_fit_leaves_all_as_they_were(blocked, monkeypatch, capfd):
    """On Windows it is held open, and elsewhere a folder takes its name."""
    Path("out.vti" if blocked != "out.vti" else "u.csv").write_text("before")
    if sys.platform == "win32":
        Path(blocked).write_text("before")
    write_fit, before = job.write_fit, contents()
    with ExitStack() as held:

        def write_and_block(fitted, path):
            write_fit(fitted, path)
            held.enter_context(open(blocked)) if sys.platform == "win32" else os.mkdir(blocked)  # noqa: SIM115

        monkeypatch.setattr(job, "write_fit", write_and_block)
        line = f"csv --filter mean {GRID} -o out.vti {PROFILE} u.csv --save-fit a.rbf"
        assert main(line.split()) == 1
    assert capfd.readouterr().err.strip().endswith(f"The file is {blocked}.")
    assert contents() == before


@pytest.mark.parametrize(
    ("name", "text"), [("p.rbf", "would replace a file of particles"), ("no/a.rbf", "is missing")]
)
def test_a_filter_checks_its_saved_fit_before_the_fit(name, text, no_fit, messages):
    os.rename("csv/p0.csv", "p.rbf")
    before = contents()
    output_of(connect(RBFMean, cloud(POINTS, VELOCITY), SaveFit=name))
    (said,) = messages.take()
    assert text in said and contents() == before


def test_a_filter_saves_over_a_damaged_fit():
    for _ in range(2):
        algorithm = connect(RBFMean, cloud(POINTS, VELOCITY), SaveFit="a.rbf")
        output_of(algorithm)
        assert algorithm.GetErrorMessage() == "" and os.path.getsize("a.rbf") > 1000
        os.truncate("a.rbf", 1000)


def test_the_single_quotes_that_cmd_passes_on_are_dropped(capfd):
    assert main(f"'csv/*.csv' -o 'out.vti' --filter bins {GRID}".split()) == 0
    assert "300 used" in capfd.readouterr().out and os.path.exists("out.vti")
