"""Higher moments, scalars and waves in the filters and the command."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

import rbfcore
from rbfvtk import BinEstimator, RBFFitReader, RBFProbe, RBFProfile, RBFReynoldsStress
from rbfvtk.command import main
from tests.plugin.support import (
    Result,
    assert_same,
    cloud,
    configure,
    connect,
    open_image,
    output_of,
    result_of,
    run,
    write_csv,
)

# In the plane y = 0, so that rbfcore's second axis is z.
RNG = np.random.default_rng(0)
POINTS, FRAMES = RNG.random((2000, 3)) * [1, 0, 1], np.arange(2000) // 4
VELOCITY = RNG.gamma(4, size=(2000, 3)) * [0.02, 0, 0.05] + POINTS[:, ::-1]
HEAT, PHASE = np.where(POINTS[:, 0] < 0.7, 300 + VELOCITY[:, 2], np.nan), 360 * FRAMES / 41.5
SWAY = VELOCITY + np.outer(np.cos(np.radians(PHASE)) * POINTS[:, 0], [0, 0, 1])
MOMENTS = {"HighestMoment": 4, "ScalarArrays": "temp_K"}


def test_the_arrays_are_the_librarys_in_the_right_places(tmp_path):
    wanted = {"ComputeFurtherGradients": 1, "ComputeBudget": 1, "BudgetViscosity": 0.1}
    path, particles = str(tmp_path / "a.rbf"), cloud(POINTS, VELOCITY, temp_K=HEAT)
    result = run(RBFReynoldsStress, particles, SaveFit=path, **MOMENTS, **wanted)
    fit, x = rbfcore.load(path), result.x[:, ::2]
    np.testing.assert_allclose(result["TripleCorrelation"][:, [0, 2, 4, 7]], fit.triple(x))
    np.testing.assert_allclose(
        result["FlatnessStandardError"][:, ::2], fit.flatness.standard_error(x)
    )
    np.testing.assert_allclose(
        result["SkewnessGradient"][:, [6, 8]], fit.skewness.gradient(x)[:, 1]
    )
    assert np.isnan(result["Skewness"][:, 1]).all() and not result["TripleCorrelation"][:, 1].any()
    assert np.median(result["Skewness"][:, 2]) == pytest.approx(1, abs=0.2)
    names = result.image.GetPointData().GetArray("TripleCorrelation").GetComponentName
    assert [names(k) for k in (2, 7)] == ["ZZZ", "XZZ"]
    budget = rbfcore.tke_budget(fit, x, 0.1)
    np.testing.assert_allclose(result["TKEDissipationAndPressureTransport"], budget[-1])
    warm = x[:, 0] < 0.7  # the scalar's mask hides nothing else
    assert np.isnan(result["TempKMean"][x[:, 0] > 0.8]).all() and result.x[:, 0].max() > 0.9
    np.testing.assert_allclose(np.nanmedian(result["TempKFlux"][warm], 0), [0, 0, 0.01], atol=1e-3)
    np.testing.assert_allclose(np.nanmedian(result["TempKMeanGradient"], 0), [1, 0, 0], atol=0.1)
    reader = configure(RBFFitReader(), FileName=path, SamplingDimensions=(7, 6, 5), **wanted)
    assert_same(result_of(reader), result)


def test_nothing_is_added_unless_it_is_asked_for():
    arrays = run(RBFReynoldsStress, cloud(POINTS[:500], VELOCITY[:500], T=HEAT[:500])).arrays
    assert not [name for name in arrays if name.startswith(("TM", "Triple", "Skew", "Coherent"))]


def test_bins_give_the_moments_too():
    result = run(BinEstimator, cloud(POINTS, VELOCITY), HighestMoment=4, BinDiameter=0.3)
    bins = rbfcore.bin_statistics(POINTS[:, ::2], VELOCITY[:, ::2], result.x[:, ::2], 0.3, order=4)
    np.testing.assert_allclose(result["TripleCorrelation"][:, [0, 2, 4, 7]], bins.triple)
    np.testing.assert_allclose(result["Flatness"][:, ::2], bins.flatness)


@pytest.mark.parametrize(
    "properties", [{"PhaseArray": "Angle", "PhaseUnit": "Degrees"}, {"Period": 41.5}]
)
def test_the_phase_is_time_and_takes_no_new_fit(properties, monkeypatch, messages):
    particles = cloud(POINTS, SWAY, Angle=PHASE, Frame=FRAMES)
    fit = connect(RBFReynoldsStress, particles, PhaseSteps=8, ComputeVorticity=1, **properties)
    assert result_of(fit).found["Harmonics"] == "1"
    assert "The cloud is flat" in messages.take()[0]
    monkeypatch.delattr(rbfcore, "fit_statistics")
    assert fit.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) == tuple(range(0, 360, 45))
    profile = configure(RBFProfile(), Point1=(0, 0, 0.5), Point2=(1, 0, 0.5), NumberOfPoints=5)
    probe = RBFProbe()
    for follower in (profile, probe):
        follower.SetInputConnection(fit.GetOutputPort())
    for phase, shift in [(45, 0), (180, 0), (180, 70)]:
        size = np.cos(np.radians(phase + shift))
        for algorithm in (configure(fit, PhaseShift=shift), probe):
            algorithm.UpdateTimeStep(phase)
            result = Result(algorithm.GetOutputDataObject(0))
            np.testing.assert_allclose(
                result["CoherentVelocity"][:, 2], size * result.x[:, 0], atol=0.04
            )
            assert np.median(result["PhaseAveragedVorticity"][:, 1]) == pytest.approx(
                -size, abs=0.1
            )
        profile.UpdateTimeStep(phase)
        column = profile.GetOutputDataObject(0).GetColumnByName("CoherentVelocity_Z")
        assert vtk_to_numpy(column)[2] == pytest.approx(size / 2, abs=0.02)
    np.testing.assert_allclose(result["CoherentStress"][:, 2], result.x[:, 0] ** 2 / 2, atol=0.03)


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ({"HighestMoment": 1}, "Highest Moment is 1"),
        ({"ScalarArrays": "T"}, "Scalar Arrays is 'T', which is not among the arrays"),
        ({"ScalarArrays": "a b, a_b"}, "differ only in punctuation or case"),
        ({"ComputeBudget": 1}, "fit with Highest Moment 3"),
        ({"ComputeBudget": 1, "HighestMoment": 3}, "Budget Viscosity is 0"),
        ({"Period": 3.0}, "Period needs frames: give Frame Array"),
        ({"Period": 3.0, "PhaseSteps": 0}, "give 1 to 3600 as Phase Steps"),
    ],
)
def test_bad_settings_name_their_cause(messages, properties, cause):
    output_of(connect(RBFReynoldsStress, cloud(POINTS, VELOCITY), **properties))
    assert [cause in line for line in messages.take()] == [True]


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_csv(
        "in.csv", "x,y,z,u,v,w,frame,temp_K", POINTS, SWAY, FRAMES, np.nan_to_num(HEAT, nan=300)
    )
    flags = "--highest-moment 3 --scalar-arrays temp_K --period 41.5 --phase-shift 180"
    assert main(f"in.csv -o out.vti --sampling-dimensions 7 1 5 {flags}".split()) == 0
    result = open_image("out.vti")
    np.testing.assert_allclose(result["CoherentVelocity"][:, 2], -result.x[:, 0], atol=0.04)
    assert {"Skewness", "TempKVariance"} <= result.arrays.keys()
    assert "Wave       harmonics 1" in capsys.readouterr().out
