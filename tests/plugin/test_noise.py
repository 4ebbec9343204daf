"""Measurement noise in RBF Reynolds Stress and in the command."""

import numpy as np
import pytest

import rbfcore
from rbfvtk import RBFMean, RBFReynoldsStress
from rbfvtk.command import main
from tests.plugin.support import cloud, connect, multiblock, open_image, run, table, write_csv

COUNT = 2000
RNG = np.random.default_rng(0)
# In the xz plane, where the library's components are u, w, v.
POINTS = RNG.random((COUNT, 3)) * [1, 0, 1]
NOISE = np.array([0.5, 1.0, 2.0])
VELOCITY = RNG.standard_normal((COUNT, 3)) * np.hypot(1, NOISE)
EACH = np.tile(NOISE, (COUNT, 1))
SHARES = NOISE**2 / (1 + NOISE**2)


def shares_of(result):
    return [result.found[f"NoiseShare{axis}"] for axis in "XYZ"]


@pytest.fixture(scope="module")
def plain():
    return run(RBFReynoldsStress, cloud(POINTS, VELOCITY))


@pytest.mark.parametrize(
    ("array", "by_hand"), [(EACH, (0, 0, 0)), (EACH * [1, -1, 1], (0, 0, 0)), (9 * EACH, NOISE)]
)
def test_each_axis_loses_its_own_noise(array, by_hand, messages):
    data = cloud(POINTS, VELOCITY, VelocityNoise=array)
    result = run(RBFReynoldsStress, data, SubtractNoise=True, VelocityNoise=by_hand)
    np.testing.assert_allclose(result["ReynoldsStress"][:, :3].mean(axis=0), 1, atol=0.3)
    np.testing.assert_allclose(shares_of(result), SHARES, rtol=0.1)
    assert result.found["NoiseSubtracted"] == 1
    assert any("flipped" in line for line in messages.take()) == (array.min() < 0)


def test_without_the_switch_the_noise_is_only_reported(plain, messages):
    result = run(RBFReynoldsStress, cloud(POINTS, VELOCITY, VelocityNoise=EACH))
    np.testing.assert_array_equal(result["ReynoldsStress"], plain["ReynoldsStress"])
    np.testing.assert_allclose(shares_of(result), SHARES, rtol=0.1)
    assert result.found["NoiseSubtracted"] == 0 and "NoiseShareX" not in plain.found
    (line,) = messages.take()
    assert "Subtract Noise ticked" in line and f"{shares_of(result)[2]:.0%} of ww" in line


def test_two_columns_take_the_noise_of_their_axes(messages):
    data = table("xzuw", POINTS[:, ::2], VELOCITY[:, ::2])
    data.AddColumn(cloud(POINTS, VelocityNoise=EACH).GetPointData().GetArray(0))
    result = run(RBFReynoldsStress, data)
    np.testing.assert_allclose(shares_of(result), SHARES * [1, 0, 1], rtol=0.1)
    messages.take()


@pytest.mark.parametrize(
    ("data", "by_hand", "text"),
    [
        (cloud(POINTS, VELOCITY), (0, 0, 0), "give Velocity Noise, its rms along x, y and z"),
        (cloud(POINTS, VELOCITY), (1, -1, 1), "Velocity Noise is negative"),
        (cloud(POINTS, VELOCITY * [1, 0, 1]), (0, 1, 0), "0 for all components"),
        (cloud(POINTS, VELOCITY, VelocityNoise=EACH[:, 0]), (0, 0, 0), "1 components, not 3"),
        (
            multiblock(cloud(POINTS, VELOCITY, VelocityNoise=EACH), cloud(POINTS / 2, VELOCITY)),
            (0, 0, 0),
            "not all blocks",
        ),
    ],
)
def test_the_switch_needs_a_sound_noise(data, by_hand, text, messages):
    stress = connect(RBFReynoldsStress, data, SubtractNoise=True, VelocityNoise=by_hand)
    stress.Update()
    assert stress.GetErrorMessage() and text in " ".join(messages.take())


def test_the_mean_ignores_the_noise():
    run(RBFMean, cloud(POINTS[:200], VELOCITY[:200], VelocityNoise=np.nan * EACH[:200]))


def test_the_command_takes_out_the_noise_of_tracks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    track, frame = np.divmod(np.arange(6400), 16)
    steps = 1e-3 * rng.standard_normal((400, 2))
    points = rng.random((400, 2))[track] + frame[:, None] * steps[track]
    points += [1e-4, 1e-3] * rng.standard_normal(points.shape)
    write_csv("a.csv", "x[m],y[m],track,frame", points, track, frame)
    grid = "-o a.vti --sampling-dimensions 7 6 1"
    assert main(f"a.csv {grid} --frame-rate 1000 --subtract-noise --save-fit a.rbf".split()) == 0
    result, out = open_image("a.vti"), capsys.readouterr().out
    read = rbfcore.read("a.csv", 1000)
    measured, noise = read.velocity.var(axis=0), (read.noise**2).mean(axis=0)
    stress, shares = result["ReynoldsStress"][:, :2].mean(axis=0), noise / measured
    np.testing.assert_allclose(stress, measured - noise, rtol=0.1)
    assert shares[1] > 0.5
    np.testing.assert_allclose(shares_of(result), [*shares, 0], rtol=0.05)
    (line,) = [line for line in out.splitlines() if line.startswith("Noise")]
    assert f"y {result.found['NoiseShareY']:.1%}" in line and line.endswith("; subtracted")
    assert main(f"a.rbf {grid}".split()) == 0 and line in capsys.readouterr().out
