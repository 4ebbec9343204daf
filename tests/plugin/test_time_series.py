"""Series in which a step fails, some data is static, or the walls move."""

import numpy as np
import pytest
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkIOLegacy import vtkPolyDataReader, vtkPolyDataWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from rbfvtk import BinEstimator, RBFMean, RBFReynoldsStress
from tests.plugin.support import (
    Result,
    assert_same,
    cloud,
    configure,
    multiblock,
    output_of,
    planar_flow,
    result_of,
    run,
)

POINTS, VELOCITY = planar_flow(800)
GRID = {"SamplingDimensions": (7, 6, 5)}


class Series(VTKPythonAlgorithmBase):
    """Three time steps. `make` gives the data of one, or None to fail."""

    def __init__(self, make, kind="vtkPolyData"):
        super().__init__(nInputPorts=0, outputType=kind)
        self.make = make

    def RequestInformation(self, request, inputs, outputs):
        outputs.GetInformationObject(0).Set(Pipeline.TIME_STEPS(), [0, 1, 2], 3)
        outputs.GetInformationObject(0).Set(Pipeline.TIME_RANGE(), [0, 2], 2)
        return 1

    def RequestData(self, request, inputs, outputs):
        data = self.make(round(outputs.GetInformationObject(0).Get(Pipeline.UPDATE_TIME_STEP())))
        if data is not None:
            self.GetOutputData(outputs, 0).ShallowCopy(data)
        return int(data is not None)


def part(*quarters):
    rows = np.concatenate([np.arange(200) + 200 * quarter for quarter in quarters])
    return cloud(POINTS[rows], VELOCITY[rows])


def test_a_phase_is_not_mistaken_for_the_time_of_the_input():
    def make(step):
        rows = slice(250 * step, 250 * (step + 1))
        return cloud(POINTS[rows], VELOCITY[rows] + [np.cos(2 * np.pi * step / 3), 0, 0])

    series, fit = Series(make), configure(RBFReynoldsStress(), Period=3, **GRID)
    fit.SetInputConnection(series.GetOutputPort())
    fit.held_warnings = []  # of the three phases
    for phase in (0, 180, 0):
        series.UpdateTimeStep(0)
        fit.UpdateTimeStep(phase)
        wave = Result(fit.GetOutputDataObject(0))["CoherentVelocity"][:, 0]
        assert wave.mean() == pytest.approx(np.cos(np.radians(phase)), abs=0.1)


def bins_of(series):
    algorithm = configure(BinEstimator(), **GRID)
    algorithm.SetInputConnection(series.GetOutputPort())
    return algorithm


def complain_and_go_on(step):
    configure(vtkXMLPolyDataReader(), FileName="missing.vtp").Update()
    return part(step)


@pytest.mark.parametrize("failing", [0, 1])
@pytest.mark.parametrize("fail", [lambda step: None, complain_and_go_on])
def test_a_step_that_fails_gives_an_error_and_no_stale_result(fail, failing, messages):
    series = Series(part)
    algorithm = bins_of(series)
    assert result_of(algorithm).found["SamplesUsed"] == 600
    series.make = lambda step: fail(step) if step == failing else part(step)
    series.Modified()
    image = output_of(algorithm)
    error = image.GetFieldData().GetAbstractArray("Error").GetValue(0)
    assert f"fails at time {failing}" in error and image.GetNumberOfPoints() == 0
    assert algorithm.GetErrorMessage() == error and messages.take()


@pytest.mark.parametrize(
    ("series", "quarters", "repeated"),
    [
        (lambda: Series(lambda step: part(3)), [3], 400),
        (lambda: Series(lambda step: part(step // 2)), [0, 1], 200),
        (lambda: Series(lambda step: part(3, step)), range(4), 400),
        (
            lambda: Series(lambda step: multiblock(part(step), part(3)), "vtkMultiBlockDataSet"),
            range(4),
            400,
        ),
    ],
    ids=["static", "held", "appended", "grouped"],
)
def test_static_data_counts_once(series, quarters, repeated, messages):
    source = series()
    result = result_of(bins_of(source))
    assert_same(result, run(BinEstimator, part(*quarters)))
    assert result.found["SamplesRepeated"] == repeated
    (line,) = messages.take()
    assert "counted once" in line and line.partition(": ")[2] in result.found["Summary"]


def test_a_grid_keeps_the_rows_that_rounding_makes_equal():
    def rounded(step):
        return cloud(POINTS, np.round(VELOCITY + np.random.default_rng(step).random((800, 3))))

    source = Series(rounded)
    assert result_of(bins_of(source)).found["SamplesUsed"] == 2400


@pytest.mark.parametrize("steps", [2, 3])
def test_rounded_particles_that_coincide_by_chance_all_count(steps):
    def rounded(step):
        rng = np.random.default_rng(step)
        points, velocity = rng.integers(0, 30, (400, 3)), np.round(rng.normal(5, 0.35, (400, 3)))
        return cloud(points[: 400 * (step < steps)] * [1.0, 1, 0], velocity[: 400 * (step < steps)])

    source = Series(rounded)
    assert result_of(bins_of(source)).found["SamplesUsed"] == 400 * steps


def test_a_first_step_that_has_failed_before_the_filter_was_added_is_found(messages):
    series = Series(lambda step: part(step) if step else complain_and_go_on(step))
    series.UpdateTimeStep(0)
    assert messages.take()
    algorithm = bins_of(series)
    algorithm.Update()
    assert "fails at time 0" in algorithm.GetErrorMessage() and messages.take()


def test_a_legacy_file_that_is_cut_short_is_an_error(tmp_path, messages):
    name = tmp_path / "a.vtk"
    configure(vtkPolyDataWriter(), FileName=str(name), InputData=part(0)).Write()
    name.write_bytes(name.read_bytes()[:-500])
    reader = configure(vtkPolyDataReader(), FileName=str(name))
    algorithm = bins_of(reader)
    algorithm.Update()
    if not any("Error reading" in line for line in messages.take()):
        pytest.skip("this VTK's reader says nothing of a file that is cut short")
    assert "could not be read" in algorithm.GetErrorMessage()


def test_walls_that_fail_leave_no_stale_result(messages):
    walls = Series(lambda step: cloud(np.linspace([0, 0, 0], [1, 0, 0], 30)))
    mean = configure(RBFMean(), **GRID)
    mean.SetInputDataObject(0, part(0))
    mean.SetInputConnection(1, walls.GetOutputPort())
    result_of(mean)
    walls.make = lambda step: None
    walls.Modified()
    assert output_of(mean).GetNumberOfPoints() == 0
    assert "Walls fails at time" in mean.GetErrorMessage() and messages.take()


@pytest.mark.parametrize("speed", [0, 0.1])
def test_walls_must_be_at_rest(speed, messages):
    wall = np.linspace([0, 0, 0], [1, 0, 0], 30)
    walls = Series(lambda step: cloud(wall + [0, speed * step, 0]))
    mean = configure(RBFMean(), **GRID)
    mean.SetInputDataObject(0, cloud(POINTS, VELOCITY * POINTS[:, 1:2]))
    mean.SetInputConnection(1, walls.GetOutputPort())
    if speed:
        assert output_of(mean).GetNumberOfPoints() == 0
        assert "Walls changes with time" in messages.take()[0]
    else:
        result = result_of(mean)
        assert np.abs(result["MeanVelocity"][result.x[:, 1] < 0.01]).max() < 0.02
