"""The filters and the command take frames unasked, and report what they treated as independent."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

import rbfcore
from rbfcore import synthetic
from rbfvtk import RBFMean, SyntheticEddies
from rbfvtk.command import main
from tests.plugin.support import (
    cloud,
    configure,
    connect,
    open_image,
    output_of,
    result_of,
    run,
    write_csv,
    write_series,
)
from tests.tracers import Convection

INSTANTS = Convection().snapshots(32, 100)
ROWS = np.random.default_rng(0).permutation(3200)  # so that only the frames can tell
POINTS, VELOCITY = (np.pad(a[ROWS], [(0, 0), (0, 1)]) for a in (INSTANTS.points, INSTANTS.velocity))
FRAME = INSTANTS.frame[ROWS]
BLOCKS = "16 blocks of about 2 frames"


def assert_fitted_by_frame(result, source):
    field = rbfcore.fit(POINTS[:, :2], VELOCITY[:, :2], frames=FRAME)
    assert (result.found["FrameSource"], result.found["Grouping"]) == (source, BLOCKS)
    assert result.found["EffectiveSamples"] == field.summary.effective_samples < 2400
    assert result.found["CorrelationTime"] == 0
    found = result["MeanVelocityStandardError"][:, :2]
    np.testing.assert_allclose(found, field.standard_error(result.x[:, :2]), rtol=1e-5)


class Steps(VTKPythonAlgorithmBase):
    def __init__(self):
        super().__init__(nInputPorts=0)

    def RequestInformation(self, request, inputs, outputs):
        outputs.GetInformationObject(0).Set(Pipeline.TIME_STEPS(), list(range(32)), 32)
        outputs.GetInformationObject(0).Set(Pipeline.TIME_RANGE(), [0, 31], 2)
        return 1

    def RequestData(self, request, inputs, outputs):
        rows = np.equal(
            FRAME, outputs.GetInformationObject(0).Get(Pipeline.UPDATE_TIME_STEP()) or 0
        )
        data = cloud(POINTS[rows], VELOCITY[rows], Frame=np.zeros(rows.sum()))
        self.GetOutputData(outputs, 0).ShallowCopy(data)
        return 1


@pytest.mark.parametrize(("name", "factor"), [("Frame", 1), ("frame_no", 1), ("Time [s]", 0.002)])
def test_frames_are_taken_from_an_array(name, factor):
    assert_fitted_by_frame(run(RBFMean, cloud(POINTS, VELOCITY, **{name: FRAME * factor})), name)


@pytest.mark.parametrize("choice", ["Automatic", "Time Steps"])
def test_frames_are_taken_from_the_time_steps(choice):
    steps, algorithm = (
        Steps(),
        configure(RBFMean(), FrameArray=choice, SamplingDimensions=(7, 6, 1)),
    )
    algorithm.SetInputConnection(steps.GetOutputPort())
    assert_fitted_by_frame(result_of(algorithm), "Time Steps")


def test_the_choice_can_be_overridden(messages):
    data = cloud(POINTS, VELOCITY, Frame=np.arange(3200) // 100, shot=FRAME)
    assert_fitted_by_frame(run(RBFMean, data, FrameArray="shot"), "shot")
    found = run(RBFMean, data, FrameArray="None").found
    assert (found["FrameSource"], found["Grouping"]) == ("None", "single samples")
    for choice, cause in (("absent", "not among"), ("Time Steps", "no series")):
        output_of(connect(RBFMean, data, FrameArray=choice))
        (message,) = messages.take()
        assert f"Frame Array is {choice!r}" in message and cause in message


@pytest.mark.parametrize(
    "arrays",
    [{"T": 20.0 + FRAME}, {"t": VELOCITY[:, 0]}, {"time": np.where(FRAME > 0, FRAME, np.nan)}],
    ids=["a temperature", "shared by no frame", "incomplete"],
)
def test_what_only_looks_like_a_time_is_not_taken(arrays):
    found = run(RBFMean, cloud(POINTS, VELOCITY, **arrays)).found
    assert (found["FrameSource"], found["SamplesUsed"]) == ("None", 3200)


def test_a_warning_of_the_fit_is_shown_and_kept(messages):
    faster = VELOCITY + np.outer(FRAME / 32, [1, 0, 0])
    found = run(RBFMean, cloud(POINTS, faster, Frame=FRAME)).found
    assert "drifts" in found["FitWarnings"]
    assert messages.take() == [f"RBF Mean: {found['FitWarnings']}"]


@pytest.mark.parametrize("source", ["Frame", "Time"])
def test_the_command_takes_frames_from_files_or_times(source, tmp_path, capsys):
    table = np.column_stack([POINTS[:, :2], VELOCITY[:, :2]])
    if source == "Frame":
        files = write_series(tmp_path, "x,y,u,v", table[np.argsort(FRAME)], files=32)
    else:
        files = [write_csv(tmp_path / "all.csv", "x,y,u,v,time", table, FRAME * 0.002)]
    flags = ["--filter", "mean", "--sampling-dimensions", "7", "6", "1"]
    assert main([*files, "-o", str(tmp_path / "a.vti"), *flags]) == 0
    assert f"Grouping   {BLOCKS}, worth" in capsys.readouterr().out
    assert_fitted_by_frame(open_image(tmp_path / "a.vti"), source)


@pytest.mark.parametrize("draw", [synthetic.eddy_tracks, synthetic.eddy_snapshots])
def test_synthetic_eddies_gives_the_librarys_particles_and_their_truth(draw):
    settings = {"NumberOfFrames": 20, "ParticlesPerFrame": 30, "Seed": 2}
    source = configure(SyntheticEddies(), TimeResolved=draw is synthetic.eddy_tracks, **settings)
    arrays, expected = output_of(source).GetPointData(), draw(20, 30, 2)
    assert arrays.HasArray("TrackId") == (expected.track_id is not None)
    for name, values in (
        ("Velocity", expected.velocity),
        ("Frame", expected.frame),
        ("TrueReynoldsStress", synthetic.eddy_stress(expected.points)),
    ):
        np.testing.assert_array_equal(vtk_to_numpy(arrays.GetArray(name)), values)
