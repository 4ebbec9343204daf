"""Programs written against a release keep working. `released/names.json` only ever grows."""

import inspect
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.vtkFiltersSources import vtkLineSource

import rbfcore
import rbfvtk
from rbfcore.synthetic import eddy_tracks
from rbfvtk.arrays import named_arrays
from rbfvtk.command import main
from rbfvtk.settings import defaults_of
from tests.plugin.support import cloud, configure, connect, output_of, planar_flow, write_csv

NAMES = json.loads((Path(__file__).parent / "released" / "names.json").read_text())


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("rbfcore")])
def test_the_library_keeps_its_names_and_the_order_of_its_arguments(name):
    found = pkgutil.resolve_name(name)
    if NAMES[name]:
        parameters = inspect.signature(found).parameters
        assert [key for key in parameters if key in NAMES[name]] == NAMES[name]
        by_place = [k for k, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        released = [key in NAMES[name] for key in by_place if key != "self"]
        assert released == sorted(released, reverse=True)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("rbfvtk")])
def test_the_algorithms_keep_their_properties(name):
    algorithm = pkgutil.resolve_name(name)()
    for key in NAMES[name]:
        getattr(algorithm, f"Set{key}")(getattr(algorithm, f"Get{key}")())


def test_the_command_keeps_its_flags(capsys):
    main(["--help"])
    assert set(NAMES["rbfstats"]) <= set(capsys.readouterr().out.replace(",", " ").split())


def results():
    """What the library returns in types that have no public name."""
    points, velocity = planar_flow(500)
    points, floor = points[:, :2], rbfcore.Wall.from_mesh([[0, 0], [1, 0]], [[0, 1]])
    stats = rbfcore.fit_statistics(points, velocity, order=3)
    return {
        "summary": stats.summary,
        "budget": rbfcore.tke_budget(stats, points[:2], 0.1),
        "bins": rbfcore.bin_statistics(points, velocity, points[:2], 0.5, order=4),
        "force": rbfcore.surface_loads(rbfcore.mean_pressure(stats, 0.1), floor).force,
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_results_keep_their_members():
    for name, result in results().items():
        assert set(NAMES[f"members of {name}"]) <= set(dir(result))


def outputs(folder):
    """Of each algorithm, with every array switched on."""

    def everything(algorithm):
        boxes = [key for key in defaults_of(algorithm) if key.startswith("Compute")]
        return configure(algorithm, **dict.fromkeys(boxes, True))

    def after(source, algorithm):
        algorithm.SetInputConnection(source.GetOutputPort())
        return algorithm

    points, velocity = planar_flow(500)
    frames, phase = np.arange(500) // 10, np.arange(500.0)
    velocity += np.cos(phase)[:, None]
    particles = cloud(points, velocity, T=velocity[:, 0], Phase=phase, Frame=frames)
    floor = output_of(configure(vtkLineSource(), Point1=(0, 0, 0), Point2=(1, 0, 0)))
    more = {"HighestMoment": 4, "ScalarArrays": "T", "BudgetViscosity": 0.1}
    stress = connect(rbfvtk.RBFReynoldsStress, particles, VelocityNoise=(0.01,) * 3, **more)
    manual = {"Resolution": "Manual", "BasisRadius": 0.5, "BasisCount": 30, "PatchCounts": (1,) * 3}
    pressure = after(everything(stress), rbfvtk.RBFPressure())
    configure(pressure, Fluid="Air", ReferenceSpeed=1.0).SetInputDataObject(1, floor)
    wave = connect(rbfvtk.RBFReynoldsStress, particles, PhaseArray="Phase", **manual)
    halves = cloud(points + np.outer(points[:, 0] > 0.5, [1, 0, 0]), velocity)
    parted = after(connect(rbfvtk.RBFMean, halves), configure(rbfvtk.RBFPressure(), Fluid="Air"))
    reader, tracks = configure(rbfvtk.PTVReader(), FrameRate=200.0), eddy_tracks(30, 50)
    raw = tracks.points + np.random.default_rng(0).normal(0, 1e-4, tracks.points.shape)
    columns = raw, tracks.frame, tracks.track_id
    reader.AddFileName(write_csv(folder / "tracks.csv", "x,y,z,frame,track_id", *columns))
    algorithms = {
        "RBFMean": everything(connect(rbfvtk.RBFMean, particles)),
        "RBFReynoldsStress": stress,
        "a periodic flow": configure(everything(wave), ComputeBudget=False),
        "BinEstimator": everything(connect(rbfvtk.BinEstimator, particles, HighestMoment=4)),
        "RBFPressure": pressure,
        "a mask in parts": parted,
        "RBFProbe": after(stress, rbfvtk.RBFProbe()),
        "RBFProfile": after(pressure, rbfvtk.RBFProfile()),
        "PTVReader": reader,
        "SyntheticJet": configure(rbfvtk.SyntheticJet(), NumberOfSamples=100),
        "SyntheticEddies": configure(rbfvtk.SyntheticEddies(), NumberOfFrames=10),
    }
    found = {name: output_of(algorithm) for name, algorithm in algorithms.items()}
    return found | {"the body": pressure.GetOutputDataObject(1)}


def array_names(data):
    values = data.GetRowData() if data.IsA("vtkTable") else data.GetPointData()
    return {*named_arrays(values), *named_arrays(data.GetFieldData())}


def test_the_outputs_keep_their_arrays(tmp_path, messages):
    for name, data in outputs(tmp_path).items():
        assert set(NAMES[f"arrays of {name}"]) <= array_names(data)
    messages.take()  # the warnings about a flat cloud without units
