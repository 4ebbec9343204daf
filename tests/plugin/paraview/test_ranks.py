"""The plugin and the command under mpirun, against a run on one rank."""

import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter, vtkXMLPImageDataReader

import rbfcore
from rbfvtk.arrays import add_arrays
from rbfvtk.command import main
from tests.commands import MPIRUN, execute, require
from tests.flows import error
from tests.plugin.support import (
    ROOT,
    Result,
    assert_same,
    configure,
    open_image,
    output_of,
    planar_flow,
    write_series,
)

CASES = Path(__file__).with_name("rank_cases.py")
COMMAND = ["-m", "rbfvtk.command"]
LAUNCHER = ROOT / "scripts" / "rbfparaview"
DEADLINE = {"MPIEXEC_TIMEOUT": "300"}  # a hang must end as a failure, with no rank left over


def pvbatch(folder, ranks, *arguments):
    require("mpirun")
    return execute(folder, *MPIRUN, ranks, LAUNCHER, "pvbatch", "--dr", *arguments, **DEADLINE)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Two files, so the third rank has none. Each holds one half of the plane."""
    folder, rows = tmp_path_factory.mktemp("data"), np.arange(1500)
    points, velocity = planar_flow(1500)
    order = np.lexsort((points[:, 1], points[:, 0] // 0.05))  # an id must join nearby samples
    tracks, quality = np.where(rows % 4, rows // 5, -1), np.where(rows < 1499, 1, -1)
    blocks = points[order], velocity[order], tracks, quality
    first, second = map(Path, write_series(folder, "x,y,z,u,v,w,track,q", *blocks, files=2))
    (folder / "bad1.csv").write_text(first.read_text())
    (folder / "bad2.csv").write_text(second.read_text() + "1,2")
    rbfcore.fit_statistics(points[:, :2], velocity).save(folder / "saved.rbf")
    return folder


def pvserver(folder, ranks, *arguments):
    """Runs the script in a client of a server on this machine."""
    require("mpirun")
    with socket.socket() as probe:
        probe.bind(("localhost", 0))
        port = probe.getsockname()[1]
    server = [*MPIRUN, ranks, LAUNCHER, "pvserver", "--dr", f"--server-port={port}"]
    with ThreadPoolExecutor() as pool:
        serving = pool.submit(execute, folder, *server, **DEADLINE)
        done = execute(folder, LAUNCHER, "pvpython", "--dr", *arguments, port)
    assert serving.result().returncode == 0, serving.result().stdout
    return done


def run_cases(data, program, ranks):
    folder = data.with_name(f"{data.name}-{program.__name__}-{ranks}")
    folder.mkdir()
    done = program(folder, ranks, CASES, data, folder)
    unexpected = re.search(r"ERR\| (?!RBF Mean: |PTV Reader: )", done.stdout)
    assert done.returncode == 0 and not unexpected and "deprecat" not in done.stdout, done.stdout
    record = json.loads((folder / "record.json").read_text())
    return SimpleNamespace(ranks=ranks, folder=folder, said=done.stdout, record=record)


@pytest.fixture(scope="module")
def serial(data):
    return run_cases(data, pvbatch, 1)


@pytest.fixture(
    scope="module", params=[(pvbatch, 2), (pvbatch, 3), (pvserver, 2)], ids=["2", "3", "server"]
)
def parallel(data, request):
    return run_cases(data, *request.param)


def image_of(run, name):
    path = str(run.folder / f"{name}.pvti")
    result = Result(output_of(configure(vtkXMLPImageDataReader(), FileName=path)))
    result.arrays.pop("vtkGhostType", None)  # pieces mark their copies in it
    if "Own" in result.arrays:
        result.arrays["Own"][~result.valid] = 0  # ParaView's Gradient leaves hidden nodes unset
    return result


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        *(("series", 1500), ("one file", 750), ("one cell", 1500), ("walls", 1500)),
        *(
            ("time steps", 1500),
            ("static", 2250),
            ("jet", 5000),
            ("saved", 1500),
            ("gradient", 1500),
        ),
        *(("cut image", 17**3), ("ghosts", 17**3), ("copies", 3000)),
    ],
)
def test_the_result_is_the_serial_one(name, samples, serial, parallel):
    ours, expected = parallel.record[name], serial.record[name]
    assert ours["SamplesUsed"] == expected["SamplesUsed"] == [samples, samples]
    assert ours["ValidFraction"] == expected["ValidFraction"]
    # A wall calls for levels of nearly empty patches, each of which magnifies the sums' rounding.
    margin = 1e-5 if name == "walls" else 1e-6
    assert_same(image_of(parallel, name), image_of(serial, name), atol=margin)


def test_the_pressure_and_the_force_are_the_serial_ones(serial, parallel):
    ours, expected = (image_of(run, "pressure") for run in (parallel, serial))
    assert error(ours["Pressure"], expected["Pressure"]) < 1e-2
    assert parallel.record["body"] == pytest.approx(serial.record["body"], rel=1e-3)


@pytest.mark.parametrize("name", ["profile", "plane", "particles"])
def test_probe_and_profile_give_the_serial_values(name, serial, parallel):
    ours, expected = (
        np.genfromtxt(run.folder / f"{name}.csv", delimiter=",", names=True)
        for run in (parallel, serial)
    )
    assert set(ours.dtype.names) == set(expected.dtype.names) and np.nanmax(expected["TKE"]) > 0.005
    for column in expected.dtype.names:  # ParaView's parallel writer sorts them
        np.testing.assert_allclose(ours[column], expected[column], 0, 1e-6, err_msg=column)


def test_the_chart_is_set_up_on_the_client(parallel):
    curves = json.loads((parallel.folder / "curves.json").read_text())
    assert len(curves) == 4 and curves[-1] == "y"


def test_no_rank_holds_all_the_particles_or_all_the_nodes(serial, parallel):
    assert sorted(parallel.record["particles"]) == [0, 750, 750][-parallel.ranks :]
    for name in ("series", "jet", "saved"):
        nodes, (whole,) = parallel.record[name]["nodes"], serial.record[name]["nodes"]
        assert len(nodes) == parallel.ranks and min(nodes) > 0 and max(nodes) < 0.7 * whole


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("damaged", "PTV Reader: .*bad2.csv"),
        ("weights", "RBF Mean: Weight Array goes down to -1"),
        ("abort", r"RBF Mean: Rank \d: Stopped before"),
        ("unsaved", "RBF Mean: Cannot write"),
    ],
)
def test_a_failure_on_one_rank_ends_all_and_is_told_once(name, text, parallel):
    assert parallel.record[name] == {
        "nodes": [0] * parallel.ranks,
        "failed": [True] * parallel.ranks,
    }
    assert len(re.findall(text, parallel.said)) == 1, parallel.said


@pytest.mark.parametrize(("ranks", "mode"), [(2, ["--symmetric"]), (3, [])])
def test_the_command_writes_the_serial_image(ranks, mode, data, tmp_path):
    job = [str(data / "frame*.csv"), "--sampling-dimensions", "13", "11", "1", "--anisotropy"]
    job += [
        "--profile",
        "-50",
        "0.5",
        "0",
        "1",
        "0.5",
        "0",
        "--profile-csv",
        str(tmp_path / "p.csv"),
    ]
    name = 'it\'s "a" {flow} \\n.vti'
    done = pvbatch(tmp_path, ranks, *mode, *COMMAND, *job, "-o", name, "--save-fit", "a.rbf")
    assert done.returncode == 0 and done.stdout.count("1,500 used,") == 1, done.stdout
    profile = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1)
    assert "deprecated" not in done.stdout and profile[0, 1] == -50
    assert main([*job, "-o", str(tmp_path / "serial.vti")]) == 0
    np.testing.assert_allclose(
        profile, np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1), atol=1e-6
    )
    result, expected = open_image(tmp_path / name), open_image(tmp_path / "serial.vti")
    assert_same(result, expected, atol=1e-6)
    assert result.found == expected.found and result.found["TrackSource"] == "TrackId"
    assert rbfcore.load(tmp_path / "a.rbf").summary.used == 1500


def test_the_batch_example_sees_a_failure_on_a_server(tmp_path):
    script = tmp_path / "connected.py"
    script.write_text(
        "import runpy, sys\n"
        "from paraview import simple\n"
        "simple.Connect('localhost', int(sys.argv.pop()))\n"
        "try:\n"
        f"    runpy.run_path({str(ROOT / 'examples' / 'batch.py')!r})\n"
        "finally:\n"
        "    simple.Disconnect()\n"
    )
    done = pvserver(tmp_path, 1, script, "flow.vti", "none.csv")
    assert done.returncode == 1 and "Traceback" not in done.stdout, done.stdout
    assert "no such file" in done.stdout and not (tmp_path / "flow.vti").exists()


def test_the_command_shares_vtk_files_and_counts_equal_frames_each(tmp_path):
    image = configure(vtkImageData(), Dimensions=(12, 11, 1))
    for frame in range(3):
        velocity = planar_flow(132, seed=frame)[1]
        velocity[:12] = 0  # a wall, whose rows are the same in all frames
        add_arrays(image.GetPointData(), {"U": velocity, "VelocityNoise": 0.05 + 0 * velocity})
        name = str(tmp_path / f"piv{frame}.vti")
        configure(vtkXMLImageDataWriter(), FileName=name, InputData=image).Write()
    job = [str(tmp_path / "piv*.vti"), "--sampling-dimensions", "7", "6", "1", "--subtract-noise"]
    done = pvbatch(tmp_path, 2, *COMMAND, *job, "-o", "flow.vti")
    assert done.returncode == 0 and "396 in the files = 396 used" in done.stdout, done.stdout
    assert main([*job, "-o", str(tmp_path / "serial.vti")]) == 0
    assert_same(open_image(tmp_path / "flow.vti"), open_image(tmp_path / "serial.vti"), atol=1e-6)


def test_the_command_fails_on_all_ranks_with_one_line(data, tmp_path):
    done = pvbatch(tmp_path, 2, *COMMAND, data / "bad*.csv", "-o", "flow.vti")
    (line,) = [line for line in done.stdout.splitlines() if line.startswith("rbfstats: ")]
    assert done.returncode == 1 and "bad2.csv" in line and not list(tmp_path.iterdir())
