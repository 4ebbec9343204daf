"""Opening files in ParaView."""

import numpy as np
import pytest
from paraview import simple

from tests.datasets import data_file
from tests.plugin.paraview.session import fetch, point_array, produce
from tests.plugin.support import assert_same, cloud, planar_flow, write_csv, write_series

POINTS, VELOCITY = planar_flow(600)


def test_a_series_is_one_cloud_that_survives_a_state(tmp_path):
    folder = tmp_path / "a <b> & 'c'"
    folder.mkdir()
    files = write_series(folder, "a,b,c,d", POINTS[:, :2], VELOCITY[:, :2])
    settings = {"Columns": "x=a, y=b, u=c, v=d", "LengthUnit": "m", "VelocityUnit": "mm/s"}
    reader = simple.PTVReader(registrationName="Files", FileNames=files[:1], **settings)
    assert len(point_array(reader, "Velocity")) == 150
    reader.FileNames = files[::-1]
    simple.SaveState(str(tmp_path / "state.pvsm"))
    simple.Delete(reader)
    simple.LoadState(str(tmp_path / "state.pvsm"))
    velocity = point_array(simple.FindSource("Files"), "Velocity")
    np.testing.assert_allclose(velocity, VELOCITY * [1e-3, 1e-3, 0])


def test_reload_files_reads_them_again(tmp_path):
    name = write_csv(tmp_path / "a.csv", "x,y,z,u,v,w", POINTS, VELOCITY)
    reader = simple.PTVReader(FileNames=[name])
    assert len(point_array(reader, "Velocity")) == 600
    write_csv(name, "x,y,z,u,v,w", POINTS[:50], VELOCITY[:50])
    simple.ReloadFiles(reader)
    assert len(point_array(reader, "Velocity")) == 50


def test_paraview_picks_the_reader_for_a_measured_series():
    reader = simple.OpenDataFile(sorted(map(str, data_file("orifice/trajPoint").iterdir())))
    assert reader.GetXMLLabel() == "PTV Reader"
    assert len(point_array(reader, "TrackId")) == 17_065


def test_paraview_opens_a_saved_fit_as_a_coloured_surface(tmp_path):
    path, grid = str(tmp_path / "flow.rbf"), {"SamplingDimensions": [9, 8, 1]}
    expected = fetch(
        simple.RBFReynoldsStress(produce(cloud(POINTS, VELOCITY)), SaveFit=path, **grid)
    )
    reader = simple.OpenDataFile(path, **grid)
    assert_same(fetch(reader), expected, atol=0)
    display = simple.Show(reader, simple.CreateView("RenderView"))
    assert (display.Representation, display.ColorArrayName[1]) == ("Surface", "TKE")


@pytest.mark.parametrize("name", ["PTVReader", "RBFFitReader"])
def test_every_control_has_a_tooltip(name):
    proxy = getattr(simple, name)()
    for key in proxy.ListProperties():
        assert len(proxy.SMProxy.GetProperty(key).GetDocumentation().GetDescription()) > 20
    assert len(proxy.ListProperties()) >= 6
