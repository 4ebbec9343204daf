"""The same particles give the same image, in whatever form they arrive."""

import numpy as np
import pytest
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkPolyData
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfvtk import BinEstimator
from rbfvtk.arrays import add_arrays
from rbfvtk.inputs.upstream import positions
from tests.plugin.support import (
    SLOPE,
    assert_same,
    cloud,
    configure,
    connect,
    linear_flow,
    multiblock,
    result_of,
    run,
    table,
    with_text_column,
)

POINTS, VELOCITY = linear_flow(noise=0.3)
U, V, W = VELOCITY.T
BOX = {"UseInputBounds": False, "SamplingBounds": (0.2, 0.8) * 3, "BinDiameter": 0.4}


def bins(data, **properties):
    return run(BinEstimator, data, **BOX | properties)


@pytest.fixture(scope="module")
def expected():
    return bins(cloud(POINTS, VELOCITY))


@pytest.mark.parametrize(
    "header",
    [
        "x,y,z,u,v,w",
        " X [mm], Y [mm], Z [mm], Vx [mm/s], Vy [mm/s], Vz [mm/s]",
        "Points:0,Points:1,Points:2,Velocity:0,Velocity:1,Velocity:2",
    ],
)
def test_columns_are_found_by_name_in_any_order(header, expected):
    names = header.split(",")
    assert_same(bins(table(names[::-1], VELOCITY[:, ::-1], POINTS[:, ::-1])), expected)


def test_columns_can_be_named(expected):
    data = table("abcdefu", POINTS, VELOCITY, 0 * U)
    named = {f"{role}Column": name for role, name in zip("XYZUVW", "abcdef", strict=True)}
    result = bins(data, **named)
    assert_same(result, expected)
    assert result.found["PositionSource"] == "a, b, c"
    assert result.found["VelocitySource"] == "d, e, f"


def test_the_velocity_is_told_from_other_arrays(expected, messages):
    assert_same(bins(cloud(POINTS, Acceleration=POINTS, velocity=VELOCITY)), expected)
    assert_same(bins(cloud(POINTS, Acceleration=POINTS, V=0 * U, Vx=U, Vy=V, Vz=W)), expected)
    assert_same(bins(cloud(POINTS, POINTS, Other=VELOCITY), VelocityArray="Other"), expected)
    assert_same(bins(cloud(POINTS, Result=VELOCITY)), expected)
    assert messages.take() == ["Bin Estimator: Took 'Result', the only vector, as the velocity."]


def test_mixed_units_are_pointed_out(messages):
    bins(table(["x[mm]", "y[mm]", "z[mm]", "u[m/s]", "v[m/s]", "w[m/s]"], POINTS, VELOCITY))
    (line,) = messages.take()
    assert "differ in their unit of length" in line


def test_blocks_of_any_kind_are_pooled(expected):
    inner = multiblock(vtkPolyData(), None, table("xyzuvw", POINTS[:700], VELOCITY[:700]))
    result = bins(multiblock(inner, cloud(POINTS[700:], VELOCITY[700:])))
    assert_same(result, expected)
    assert result.found["VelocitySource"] == "u, v, w; Velocity"


def test_an_image_is_a_cloud_without_its_masked_and_hidden_points():
    image = vtkImageData()
    image.SetExtent(20, 39, 0, 19, 0, 19)
    image.SetOrigin(-1, 0, 0)
    image.SetSpacing(0.05, 0.05, 0.05)
    points, ids = positions(image), np.arange(8000)
    mask, ghosts = (ids % 7 > 0).astype(np.int8), 2 * (ids % 11 == 0).astype(np.uint8)
    real = (mask == 1) & (ghosts == 0)
    velocity = np.where(real[:, None], points @ SLOPE.T, 99.0)
    add_arrays(
        image.GetPointData(), {"U": velocity, "vtkValidPointMask": mask, "vtkGhostType": ghosts}
    )
    assert_same(bins(image), bins(cloud(points[real], velocity[real])))


def test_rows_with_nan_infinity_or_blanks_are_dropped_and_counted(messages):
    points, velocity = POINTS.copy(), VELOCITY.copy()
    points[0, 0], velocity[1, 1] = np.nan, np.inf
    texts = [repr(w) for w in W.tolist()]
    texts[2] = " "
    result = bins(with_text_column(table("xyzuv", points, velocity[:, :2]), "w", texts))
    assert_same(result, bins(cloud(POINTS[3:], VELOCITY[3:])))
    assert (result.found["SamplesUsed"], result.found["SamplesDropped"]) == (2997, 3)
    assert messages.take() == [
        "Bin Estimator: Dropped 3 of 3000 samples, which hold NaN or infinity."
    ]


def test_a_weight_of_two_counts_as_two_samples():
    twice = POINTS[:, 0] + U > 1
    rows = np.concatenate([np.arange(len(U)), np.flatnonzero(twice)])
    weighted = bins(cloud(POINTS, VELOCITY, Quality=1 + twice), WeightArray="Quality")
    repeated = bins(cloud(POINTS[rows], VELOCITY[rows]))
    np.testing.assert_allclose(weighted["ReynoldsStress"], repeated["ReynoldsStress"])


class Frames(VTKPythonAlgorithmBase):
    """Four time steps, of which the first is empty and each other holds a third of the box."""

    def __init__(self):
        super().__init__(nInputPorts=0)
        self.runs = 0

    def RequestInformation(self, request, inputs, outputs):
        outputs.GetInformationObject(0).Set(Pipeline.TIME_STEPS(), [0, 1, 2, 3], 4)
        outputs.GetInformationObject(0).Set(Pipeline.TIME_RANGE(), [0, 3], 2)
        return 1

    def RequestData(self, request, inputs, outputs):
        self.runs += 1
        time = outputs.GetInformationObject(0).Get(Pipeline.UPDATE_TIME_STEP()) or 0
        rows = np.ceil(3 * POINTS[:, 0]) == time
        self.GetOutputData(outputs, 0).ShallowCopy(cloud(POINTS[rows], VELOCITY[rows]))
        return 1


def test_all_time_steps_are_pooled_once():
    frames, algorithm = Frames(), configure(BinEstimator(), BinDiameter=0.4)
    algorithm.SetInputConnection(frames.GetOutputPort())
    result = result_of(configure(algorithm, SamplingDimensions=(9, 0, 0)))
    same = run(BinEstimator, cloud(POINTS, VELOCITY), BinDiameter=0.4, SamplingDimensions=(9, 9, 9))
    assert_same(result, same)
    assert result.found["TimeStepsPooled"] == 4
    assert not algorithm.GetOutputInformation(0).Has(Pipeline.TIME_STEPS())
    runs = frames.runs
    result_of(configure(algorithm, BinDiameter=0.5))
    assert frames.runs == runs


def test_a_changed_or_replaced_input_is_read_again(expected):
    data, other = cloud(POINTS, 2 * VELOCITY), cloud(POINTS, 3 * VELOCITY)
    algorithm = connect(BinEstimator, data, **BOX)
    np.testing.assert_allclose(result_of(algorithm)["TKE"], 4 * expected["TKE"])
    add_arrays(data.GetPointData(), {"Velocity": VELOCITY})
    assert_same(result_of(algorithm), expected)
    algorithm.SetInputDataObject(other)
    np.testing.assert_allclose(result_of(algorithm)["TKE"], 9 * expected["TKE"])


def test_an_abort_while_reading_gives_no_result_from_part_of_the_frames(messages):
    frames, algorithm = Frames(), configure(BinEstimator(), SamplingDimensions=(5, 5, 5))
    algorithm.SetInputConnection(frames.GetOutputPort())
    observer = frames.AddObserver(
        "EndEvent", lambda *_: algorithm.SetAbortExecute(frames.runs == 2)
    )
    algorithm.Update()
    assert messages.take() == ["Bin Estimator: Stopped before the result was complete."]
    frames.RemoveObserver(observer)
    assert result_of(algorithm).found["SamplesUsed"] == len(POINTS)
