"""The PTV Reader gives what rbfcore reads, and the filters make the right use of it."""

import numpy as np
import pytest

import rbfcore
from rbfvtk import BinEstimator, PTVReader, RBFMean
from rbfvtk.arrays import named_arrays, read_findings, to_numpy
from rbfvtk.inputs.upstream import positions
from tests.plugin.support import (
    configure,
    output_of,
    planar_flow,
    result_of,
    write_csv,
    write_series,
)

POINTS, VELOCITY = planar_flow(600)


def reader_of(*names, **properties):
    reader = configure(PTVReader(), **properties)
    for name in names:
        reader.AddFileName(name)
    return reader


def arrays_of(reader):
    data = output_of(reader)
    arrays = {name: to_numpy(array) for name, array in named_arrays(data.GetPointData()).items()}
    return arrays | {"Points": positions(data)}


def filtered(kind, reader):
    algorithm = configure(kind(), SamplingDimensions=(6, 5, 1))
    algorithm.SetInputConnection(reader.GetOutputPort())
    return algorithm


def test_a_series_is_pooled_in_natural_order_and_in_si(tmp_path):
    header, rows = "x[mm],y[mm],u[m/s],v[m/s],track,size,vtkGhostType", np.arange(600)
    blocks = POINTS[:, :2], VELOCITY[:, :2], rows % 150, rows / 2, rows
    reader = reader_of(*sorted(write_series(tmp_path, header, *blocks)), Columns="track_id=track")
    arrays = arrays_of(reader)
    assert arrays.keys() == {
        "Points",
        "Velocity",
        "TrackId",
        "Frame",
        "size",
        "vtkGhostType (file)",
    }
    np.testing.assert_allclose(arrays["Points"], POINTS / 1000)
    np.testing.assert_array_equal(arrays["Velocity"], VELOCITY * [1, 1, 0])
    np.testing.assert_array_equal(arrays["Frame"], 8 + rows // 150)
    np.testing.assert_array_equal(arrays["TrackId"], rows % 150)
    np.testing.assert_array_equal(arrays["size"], rows / 2)
    assert output_of(reader).GetNumberOfVerts() == 600
    assert read_findings(output_of(reader))["FilesRead"] == 4
    found = result_of(filtered(BinEstimator, reader)).found
    assert (found["LengthUnit"], found["VelocityUnit"]) == ("m", "m/s")


def test_a_flag_is_named_as_its_warning_advises(tmp_path, messages):
    kind = np.arange(600) % 3
    velocity = np.where(kind[:, None] == 2, 30, VELOCITY[:, :2])
    name = write_csv(tmp_path / "t.csv", "x,y,u,v,kind", POINTS[:, :2], velocity, kind)
    output_of(reader_of(name))
    assert 'Columns "flag=kind is 0 or 1"' in messages.take()[0]
    arrays = arrays_of(reader_of(name, Columns="flag=kind is 0 or 1"))
    np.testing.assert_allclose(arrays["Velocity"][:, :2], VELOCITY[kind < 2, :2])


@pytest.mark.parametrize(
    "columns", ["x, y, , u, v", 'x=a, y = 1, "u=d",v=4,', "{'x': 0, 'y': 'b', 'u': 3, 'v': 4}"]
)
def test_columns_and_units_can_be_given_as_text(columns, tmp_path):
    name = write_csv(tmp_path / "t.csv", "a,b,c,d,e", POINTS[:, :2], VELOCITY[:, ::-1])
    arrays = arrays_of(reader_of(name, Columns=columns, LengthUnit="2e-5", VelocityUnit="mm/s"))
    np.testing.assert_allclose(arrays["Points"], 2e-5 * POINTS)
    np.testing.assert_allclose(arrays["Velocity"][:, :2], VELOCITY[:, [1, 0]] / 1000)


def test_a_warning_is_shown_once_and_travels_with_the_result(tmp_path, messages, recwarn):
    frames, tracks = np.divmod(np.arange(600), 100)
    places = POINTS[tracks, :2] + 0.01 * np.column_stack([frames, np.sin(frames)])
    name = write_csv(tmp_path / "t.csv", "x,y,frame,track", places, frames, tracks)
    reader = reader_of(name)
    found = result_of(filtered(BinEstimator, reader)).found
    np.testing.assert_allclose(arrays_of(reader)["Velocity"][:, 0], 0.01)
    (line,) = messages.take()
    assert line == f"PTV Reader: {found['ReaderWarnings']}" and "per frame" in line
    assert not [warning for warning in recwarn if warning.category is UserWarning]
    smooth = arrays_of(configure(reader, FrameRate=200.0, TrackSmoothing=5))["Velocity"]
    np.testing.assert_array_equal(smooth[:, :2], rbfcore.read(name, 200, smoothing=5).velocity)


def test_a_column_that_was_set_aside_is_no_id_for_the_filter(tmp_path):
    blocks = POINTS[:, :2], VELOCITY[:, :2], np.arange(600) // 6
    reader = reader_of(write_csv(tmp_path / "t.csv", "x,y,u,v,track", *blocks), Columns="track_id=")
    assert result_of(filtered(RBFMean, reader)).found["TrackSource"] == "None"


def test_untracked_samples_are_not_one_track(tmp_path):
    tracks = np.where(np.arange(600) < 30, np.arange(600) // 3, -1)
    blocks = POINTS[:, :2], VELOCITY[:, :2], tracks, 0 * tracks
    name = write_csv(tmp_path / "t.csv", "x,y,u,v,track,particle", *blocks)
    result = result_of(filtered(RBFMean, reader_of(name, Columns="track_id=track")))
    cloud = rbfcore.read(name, columns={"track_id": "track"})
    apart = rbfcore.fit(cloud.points, cloud.velocity, groups=cloud.groups)
    errors = apart.standard_error(result.x[:, :2])
    np.testing.assert_allclose(result["MeanVelocityStandardError"][:, :2], errors, atol=1e-9)
    with pytest.raises(rbfcore.InputError, match="each untracked sample"):
        rbfcore.fit(cloud.points, cloud.velocity, groups=cloud.track_id)


@pytest.mark.parametrize(
    ("names", "properties", "text"),
    [
        ([], {}, "File Names is empty"),
        (["none.csv"], {}, "no such file or folder"),
        (["t.csv"], {"Columns": "x=a, y"}, "give each role once"),
        (["t.csv"], {"Columns": "x=0, x=1"}, "give each role once"),
        (["t.csv"], {"Columns": "[print('run')]"}, "give each role once"),
        (["t.csv"], {"LengthUnit": "<cubit>"}, "<cubit>"),
        (["t.csv"], {"FrameRate": -1.0}, "Frame Rate is -1"),
        (["t.csv"], {"TrackSmoothing": 2}, "Track Smoothing is 2"),
        (["t.csv"], {"FrameRange": "1-5"}, "Frame Range is '1-5'"),
        (["t.csv"], {"FrameRange": "5:1"}, 'as Frame Range "100:500"'),
        (["t.csv"], {"FrameStep": 0}, "Frame Step is 0"),
    ],
)
def test_a_failure_leaves_nothing_and_is_named_downstream(
    names, properties, text, tmp_path, messages
):
    write_csv(tmp_path / "t.csv", "x,y,z,u,v,w", POINTS, VELOCITY)
    reader = reader_of(*(tmp_path / name for name in names), **properties)
    assert output_of(filtered(BinEstimator, reader)).GetNumberOfPoints() == 0
    first, second = messages.take()
    assert first.startswith("PTV Reader: ") and text in first
    assert second.startswith("Bin Estimator: The input has failed: ") and text in second
