"""Fits that the filters or the library save, sampled again without the particles."""

import numpy as np
import pytest

import rbfcore
from rbfvtk import RBFFitReader, RBFMean, RBFReynoldsStress
from tests.plugin.support import (
    assert_same,
    cloud,
    configure,
    connect,
    output_of,
    planar_flow,
    result_of,
)

POINTS, VELOCITY = planar_flow(600)
# In the plane y = 7, which the fit itself does not know.
UPRIGHT = cloud(POINTS[:, [0, 2, 1]] + [0, 7, 0], VELOCITY)


def reader_of(path, **properties):
    return configure(RBFFitReader(), FileName=str(path), SamplingDimensions=(9, 8, 7), **properties)


@pytest.mark.parametrize(
    ("kind", "extras"),
    [
        (RBFMean, {}),
        (RBFReynoldsStress, {"ComputeStressGradient": True, "ComputeAnisotropy": True}),
    ],
)
def test_a_saved_fit_gives_the_filters_image_on_another_grid(kind, extras, tmp_path):
    path = tmp_path / "flow.rbf"
    algorithm = connect(kind, UPRIGHT, SaveFit=str(path), **extras)
    result_of(algorithm)
    written = path.stat().st_ino
    expected = result_of(configure(algorithm, SamplingDimensions=(9, 8, 7)))
    assert path.stat().st_ino == written
    result = result_of(reader_of(path, **extras))
    assert_same(result, expected, atol=0)
    assert result.found == expected.found
    assert rbfcore.load(path).summary.used == 600


def test_a_new_fit_replaces_the_file_and_a_failed_one_does_not(tmp_path, messages):
    path = tmp_path / "flow.rbf"
    algorithm = connect(RBFMean, UPRIGHT, SaveFit=str(path), SamplingDimensions=(9, 8, 7))
    result_of(algorithm)
    smoother = result_of(configure(algorithm, Smoothing=5.0))
    (too_smooth,) = messages.take()
    output_of(configure(algorithm, Smoothing=-1.0))
    assert len(messages.take()) == 1
    assert_same(result_of(reader_of(path)), smoother, atol=0)
    assert messages.take() == [too_smooth.replace("RBF Mean", "RBF Fit Reader")]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "text"), [("a.csv", "ends in .rbf"), ("no/a.rbf", "is missing")])
def test_a_fit_that_cannot_be_saved_is_a_failure(name, text, tmp_path, messages):
    assert (
        output_of(connect(RBFMean, UPRIGHT, SaveFit=str(tmp_path / name))).GetNumberOfPoints() == 0
    )
    (line,) = messages.take()
    assert text in line and not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    stats = rbfcore.fit_statistics(POINTS[:, :2], VELOCITY[:, :2])
    for name, fit in {"both": stats, "mean": stats.mean, "stress": stats.stress}.items():
        fit.save(folder / f"{name}.rbf")
    (folder / "cut.rbf").write_bytes((folder / "both.rbf").read_bytes()[:2000])
    return folder


def test_the_librarys_fit_lies_along_the_first_axes(folder):
    result, stats = result_of(reader_of(folder / "both.rbf")), rbfcore.load(folder / "both.rbf")
    assert result.image.GetDimensions() == (9, 8, 1)
    np.testing.assert_allclose(result["MeanVelocity"][:, :2], stats.mean(result.x[:, :2]))
    np.testing.assert_allclose(
        result["ReynoldsStress"][:, [0, 1, 3]], stats.stress(result.x[:, :2])
    )


@pytest.mark.parametrize(
    ("name", "properties", "text"),
    [
        ("none.rbf", {}, "Cannot open"),
        ("cut.rbf", {}, "damaged"),
        ("stress.rbf", {}, "no velocity"),
        ("mean.rbf", {"ComputeTurbulenceIntensity": True}, "the mean alone"),
        ("mean.rbf", {"ComputeStressGradient": True}, "the mean alone"),
    ],
)
def test_what_cannot_be_sampled_is_refused(name, properties, text, folder, messages):
    assert output_of(reader_of(folder / name, **properties)).GetNumberOfPoints() == 0
    (line,) = messages.take()
    assert text in line
