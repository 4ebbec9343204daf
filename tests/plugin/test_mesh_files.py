"""The command takes a mesh whole, or refuses it."""

from pathlib import Path

import numpy as np
import pytest
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOGeometry import vtkOBJWriter, vtkSTLWriter
from vtkmodules.vtkIOPLY import vtkPLYWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLUnstructuredGridWriter

from rbfcore import InputError
from rbfvtk.command.files import open_walls
from tests.plugin.support import configure, output_of

SPHERE = output_of(vtkSphereSource())
RAW = {"EncodeAppendedData": 0, "CompressorType": 0}
SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, kind, **properties):
    data = SPHERE
    if name.endswith(".vtu"):
        data = output_of(configure(vtkAppendFilter(), InputData=SPHERE))
    configure(kind(), FileName=name, InputData=data, **properties).Write()
    return Path(name).read_bytes()


def count_cells(name, content):
    Path(name).write_bytes(content)
    return open_walls(name, 1.0).GetNumberOfCells()


@pytest.mark.parametrize(
    ("name", "kind", "properties"),
    [
        ("a.stl", vtkSTLWriter, {"FileType": 1}),
        ("a.stl", vtkSTLWriter, {"FileType": 2}),
        ("a.ply", vtkPLYWriter, {"FileType": 1}),
        ("a.ply", vtkPLYWriter, {"FileType": 2}),
        ("a.ply", vtkPLYWriter, {"FileType": 2, "DataByteOrder": 1}),
        ("a.obj", vtkOBJWriter, {}),
        ("a.vtp", vtkXMLPolyDataWriter, {}),
        ("a.vtp", vtkXMLPolyDataWriter, RAW),
        ("a.vtu", vtkXMLUnstructuredGridWriter, RAW),
    ],
)
def test_a_mesh_that_is_cut_short_is_refused(name, kind, properties):
    whole = write(name, kind, **properties)
    assert count_cells(name, whole) == SPHERE.GetNumberOfCells()
    sizes = np.linspace(0, len(whole) - 12, 40).astype(int).tolist()
    # Also between two lines, and between two triangles of a binary STL file.
    sizes += [whole.rfind(b"\n", 0, len(whole) * 3 // 4) + 1, 84 + 50 * 20]
    for size in sizes:
        with pytest.raises(InputError, match=f"{name} is damaged"):
            count_cells(name, whole[:size])


def test_whole_stl_files_of_other_programs_are_read():
    binary, text = write("a.stl", vtkSTLWriter, FileType=2), write("a.stl", vtkSTLWriter)
    assert count_cells("a.stl", b"solid" + binary[5:]) == SPHERE.GetNumberOfCells()
    assert count_cells("a.stl", text.replace(b"\n", b"\r\n").strip()) == SPHERE.GetNumberOfCells()
    with pytest.raises(InputError, match="20 whole triangles of 96"):
        count_cells("a.stl", b"solid" + binary[5 : 84 + 50 * 20])


def test_whole_obj_files_of_other_programs_are_read():
    closed = write("a.obj", vtkOBJWriter)
    assert count_cells("a.obj", closed.strip()) == SPHERE.GetNumberOfCells()
    assert count_cells("a.obj", f"{SQUARE}f -4 -3 -2\r\nf 1 3 4\r\n# 2 faces".encode()) == 2
    assert count_cells("a.obj", f"{SQUARE}l 1 2 3 4\n".encode()) == 1


def test_a_ply_file_whose_faces_would_crash_vtk_is_refused():
    whole = write("a.ply", vtkPLYWriter)
    assert count_cells("a.ply", whole.replace(b"_indices", b"_index")) == SPHERE.GetNumberOfCells()
    with pytest.raises(InputError, match="no vertex_indices"):
        count_cells("a.ply", whole.replace(b"vertex_indices", b"corners"))
