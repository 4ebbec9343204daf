"""The command opens what VTK reads."""

import json
import os
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkRectilinearGrid, vtkStructuredGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from rbfvtk import BinEstimator
from rbfvtk.arrays import add_arrays, add_findings, numpy_to_vtk, point_cloud
from rbfvtk.command import main
from rbfvtk.inputs.upstream import positions
from tests.plugin.support import (
    SLOPE,
    assert_same,
    cloud,
    configure,
    linear_flow,
    multiblock,
    open_image,
    output_of,
    planar_flow,
    run,
    table,
    write_csv,
)

P, V = (values.astype(np.float32).astype(float) for values in linear_flow(600, noise=0.1))
TAIL = "-o out.vti --sampling-dimensions 7 6 5"
BINS = f"{TAIL} --filter bins --bin-diameter 0.63"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("run")


def write(name, data, kind="XML.vtkXMLPolyDataWriter", **properties):
    module, kind = kind.split(".")
    writer = getattr(import_module(f"vtkmodules.vtkIO{module}"), kind, None)
    if writer is None:
        pytest.skip(f"this VTK has no {kind}")
    writer = configure(writer(), FileName=name, **properties)
    writer.SetInputDataObject(data)
    writer.Write()
    return writer


def particles(rows=slice(None), **arrays):
    data = point_cloud(P[rows], V[rows], arrays)
    data.GetPointData().SetActiveScalars(None)  # or the XDMF writer drops two components
    return data


def unstructured(data):
    append = vtkAppendFilter()
    append.AddInputData(data)
    return output_of(append)


def assert_read(line, data, capfd, atol=1e-9):
    status = main(f"{line} {BINS}".split())
    out, err = capfd.readouterr()
    assert status == 0, err
    assert_same(open_image("out.vti"), run(BinEstimator, data, BinDiameter=0.63), atol)
    return out, err


def assert_refused(line, text, capfd, status=1):
    assert main(f"{line} {TAIL}".split()) == status
    (said,) = capfd.readouterr().err.splitlines()
    assert text in said and not os.path.exists("out.vti")


@pytest.mark.parametrize(
    ("name", "kind", "data"),
    [
        ("a.vtp", "XML.vtkXMLPolyDataWriter", particles()),
        ("a.vtu", "XML.vtkXMLUnstructuredGridWriter", unstructured(particles())),
        ("a.vtt", "XML.vtkXMLTableWriter", table("xyzuvw", P, V)),
        ("a.pvtp", "ParallelXML.vtkXMLPPolyDataWriter", particles()),
        (
            "a.vtm",
            "XML.vtkXMLMultiBlockDataWriter",
            multiblock(particles(slice(200)), particles(slice(200, None))),
        ),
        ("a.vtk", "Legacy.vtkPolyDataWriter", particles()),
        ("a.vtkhdf", "HDF.vtkHDFWriter", particles()),
        ("a.ex2", "Exodus.vtkExodusIIWriter", unstructured(particles())),
        ("a.xmf", "Xdmf2.vtkXdmfWriter", unstructured(particles())),
    ],
)
def test_particles_in_each_format(name, kind, data, capfd):
    write(f"run/{name}", data, kind)
    out, _ = assert_read(f"run/{name}", particles(), capfd, atol=1e-5)
    assert "600 in the files = 600 used + 0 dropped" in out


def test_ensight(capfd):
    rows = lambda values: "\n".join(f"{value:12.5e}" for value in values.T.ravel())  # noqa: E731
    part = "part\n         1\n{}coordinates\n"
    head = "a\nb\nnode id off\nelement id off\n" + part.format("c\n")
    cells = "\n".join(f"{i:10}" for i in range(1, 601))
    Path("a.geo").write_text(f"{head}{600:10}\n{rows(P)}\npoint\n{600:10}\n{cells}\n")
    Path("a.vel").write_text(f"v\n{part.format('')}{rows(V)}\n")
    Path("a.case").write_text(
        "FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: a.geo\nVARIABLE\nvector per node: U a.vel\n"
    )
    assert_read("a.case", particles(), capfd, atol=1e-3)


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_a_ply_file_keeps_its_velocities(form, capfd):
    names = [f"property float {name}" for name in ("x", "y", "z", "vx", "vy", "vz")]
    head = ["ply", f"format {form} 1.0", "element vertex 600", *names, "end_header\n"]
    rows = np.hstack([P, V]).astype(">f4" if "big" in form else "<f4")
    with open("a.ply", "wb") as file:
        file.write("\n".join(head).encode())
        np.savetxt(file, rows) if form == "ascii" else file.write(rows.tobytes())
    assert_read("a.ply", particles(), capfd)


def test_a_ply_file_from_vtk_has_its_vectors_as_normals(capfd):
    data = particles()
    data.GetPointData().SetNormals(numpy_to_vtk(V.astype(np.float32), deep=True))
    write("a.ply", data, "PLY.vtkPLYWriter")
    assert_refused("a.ply", "select --velocity-array, or --u-column", capfd)
    assert_read("a.ply --velocity-array Normals", particles(), capfd)


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [("vti", vtkImageData), ("vtr", vtkRectilinearGrid), ("vts", vtkStructuredGrid)],
)
def test_vectors_on_a_grid(suffix, kind, capfd):
    image = configure(vtkImageData(), Dimensions=(9, 8, 7), Spacing=(0.125, 0.125, 0.125))
    x, grid = positions(image), configure(kind(), Dimensions=(9, 8, 7))
    if suffix == "vti":
        grid = image
    elif suffix == "vts":
        grid.SetPoints(cloud(x).GetPoints())
    else:
        for letter, along in zip("XYZ", x.T, strict=True):
            getattr(grid, f"Set{letter}Coordinates")(numpy_to_vtk(np.unique(along), deep=True))
    add_arrays(grid.GetPointData(), {"U": x @ SLOPE.T})
    write(f"a.{suffix}", grid, f"XML.vtkXML{kind.__name__[3:]}Writer")
    assert_read(f"a.{suffix}", cloud(x, x @ SLOPE.T), capfd)


def test_a_legacy_file_gives_its_second_vector_too(capfd):
    lines = ["# vtk DataFile Version 2.0", "a", "ASCII", "DATASET POLYDATA", "POINTS 600 double"]
    text = [" ".join(map(repr, values.ravel().tolist())) for values in (P, 2 * V, V)]
    lines += [text[0], "POINT_DATA 600", "VECTORS a double", text[1], "VECTORS U double", text[2]]
    Path("a.vtk").write_text("\n".join(lines) + "\n")
    assert_read("a.vtk", particles(), capfd)


def write_frames():
    """Three frames, the last in two parts, and both kinds of list of them."""
    names = [f"p{number}.vtp" for number in (9, 10, 11, 12)]
    for name, rows in zip(names, np.split(np.arange(600), 4), strict=True):
        write(f"run/{name}", particles(rows))
    listed = list(zip(names, [0.5, 2, 10, 10], strict=True))[::-1]
    items = "".join(f'<DataSet timestep="{time}" file="{name}"/>' for name, time in listed)
    Path("run/all.pvd").write_text(f"<VTKFile><Collection>{items}</Collection></VTKFile>")
    files = [{"name": f"run/{name}", "time": time} for name, time in listed]
    Path("p.vtp.series").write_text(json.dumps({"files": files}))


@pytest.mark.parametrize(
    ("line", "steps"),
    [("run/*.vtp", 4), ("run/all.pvd", 3), ("p.vtp.series", 3), ("run", 3), ("run/p9.vtp run", 3)],
)
def test_a_series_is_pooled_and_no_piece_counts_twice(line, steps, capfd):
    write_frames()
    out, _ = assert_read(line, particles(), capfd)
    found = open_image("out.vti").found
    assert (found["SamplesUsed"], found["TimeStepsPooled"]) == (600, steps) and "4 (VTK" in out


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.series", '{"files": [{"name": "run//p9.vtp", "time": 0,}, /* ] */ ]}'),
        ("a.series", '\ufeff{"files": // one "file"\n[{"name": "run\\\\p9.vtp", "time": 0}]}'),
        ("a.pvd", '<VTKFile><DataSet timestep="0" file="run\\p9.vtp"/></VTKFile>'),
    ],
)
def test_a_series_is_read_as_loosely_as_in_paraview(name, text, capfd):
    write("run/p9.vtp", particles())
    Path(name).write_text(text, encoding="utf-8")
    assert_read(name, particles(), capfd)


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [("vtk", "Legacy.vtkDataSetWriter"), ("vti", "XML.vtkXMLImageDataWriter")],
)
def test_a_simulations_boxes_are_passed_over_by_name(suffix, kind, capfd):
    for step, rows in enumerate([slice(0), slice(200), slice(200, None)]):
        write(f"run/drum_{step}.vtk", particles(rows), "Legacy.vtkPolyDataWriter", FileType=2)
        box = configure(vtkImageData(), Dimensions=(2, 2, 2))
        write(f"run/drum_boundingBox_{step}.{suffix}", box, kind)
    _, err = assert_read("run", particles(), capfd)
    assert f"no point arrays were passed over (3): drum_boundingBox_*.{suffix}" in err
    os.remove("out.vti")
    write("run/drum_3.vtk", cloud(P), "Legacy.vtkPolyDataWriter")
    assert_refused("run", "drum_3.vtk has none", capfd)


def test_arrays_are_chosen_files_are_frames_and_every_row_is_counted(capfd):
    points, velocity = planar_flow(600)
    for frame, rows in enumerate(np.split(np.arange(600), 4)):
        ghosts = (rows < 7).astype(np.uint8)
        data = cloud(points[rows], 0 * velocity[rows], mine=velocity[rows], who=rows // 2)
        add_arrays(data.GetPointData(), {"vtkGhostType": ghosts, "q": 1.0 * (rows < 597)})
        add_findings(data, {"LengthUnit": "m"})
        write(f"run/p{frame}.vtp", data)
    Path("run/notes.md").write_text("Run 4")
    flags = "--filter mean --velocity-array mine --track-array who --weight-array q"
    assert main(f"run {TAIL} {flags}".split()) == 0
    out, err = capfd.readouterr()
    assert "velocity mine, track who, frame Time Steps" in out and "positions m" in out
    assert "600 in the files = 590 used + 10 dropped" in out and "3 of zero weight" in out
    assert "7: hidden, masked or ghost" in out and "notes.md" in err


def test_a_result_among_the_files_is_not_taken_for_particles(capfd):
    write_csv("run/a.csv", "x,y,z,u,v,w", P, V)
    assert main(f"run {BINS.replace('out.vti', 'run/old.vti')}".split()) == 0
    assert "old.vti" in assert_read("run", particles(), capfd)[1]
    os.remove("run/a.csv")
    write("run/a.vtp", particles())
    assert main(f"run {BINS.replace('out.vti', 'run/old.vti')}".split()) == 0
    os.remove("out.vti")
    assert_refused("run", "several formats", capfd)


@pytest.mark.parametrize(
    ("name", "kind", "properties"),
    [
        ("a.vtp", "XML.vtkXMLPolyDataWriter", {}),
        ("a.vtp", "XML.vtkXMLPolyDataWriter", {"EncodeAppendedData": 0, "CompressorType": 0}),
        ("a.vtk", "Legacy.vtkPolyDataWriter", {"FileType": 1}),
        ("a.vtk", "Legacy.vtkPolyDataWriter", {"FileType": 2}),
        ("a.ply", "PLY.vtkPLYWriter", {"FileType": 1}),
        ("a.ply", "PLY.vtkPLYWriter", {"FileType": 2}),
    ],
)
def test_a_file_that_is_cut_short_is_refused(name, kind, properties, capfd):
    write(name, cloud(P, V, TrackId=np.arange(600)), kind, **properties)
    assert name == "a.ply" or assert_read(name, particles(), capfd, atol=1e-3)
    Path("out.vti").unlink(missing_ok=True)
    os.truncate(name, int(0.9 * os.path.getsize(name)))
    assert_refused(name, f"{name} is damaged", capfd)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.vtm", "XML.vtkXMLMultiBlockDataWriter"), ("a.pvtp", "ParallelXML.vtkXMLPPolyDataWriter")],
)
def test_a_piece_that_is_cut_short_is_refused(name, kind, capfd):
    write(name, multiblock(particles(), particles()) if name == "a.vtm" else particles(), kind)
    piece = max(Path().rglob("*.vtp"))
    os.truncate(piece, os.path.getsize(piece) // 2)
    assert_refused(name, f"{piece} is damaged", capfd)


@pytest.mark.parametrize(
    ("line", "text", "status"),
    [
        ("run --frame-rate 5", "--frame-rate does not apply to VTK's files", 2),
        ("run --x-column a --filter bins", "--x-column applies only to tables", 2),
        ("run --track-array a --no-group-by-track", "no effect with --no-group-by-track", 2),
        ("a.csv --velocity-array U", "--velocity-array applies only to VTK's files", 2),
        ("run --velocity-array U", "--velocity-array is 'U', which is not among", 1),
        ("run/p9.vtp a.csv", "a.csv cannot be pooled", 1),
        ("run.zip", "unpack it", 1),
        ("lost.pvd", "p9.vtp, which is missing", 1),
    ],
)
def test_refusals(line, text, status, capfd):
    write_frames()
    write_csv("a.csv", "x,y,z,u,v,w", P, V)
    shutil.make_archive("run", "zip", "run")
    Path("lost.pvd").write_text(Path("run/all.pvd").read_text().replace('"p1', '"run/p1'))
    assert_refused(line, text, capfd, status)
