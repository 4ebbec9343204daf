"""Where the command's picture cuts, and that it can be read."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib.image import imread

from rbfvtk import BinEstimator
from rbfvtk.command import main
from rbfvtk.command.picture import draw_slices, save_picture
from tests.plugin.support import cloud, connect, output_of, write_csv


def figure_of(points, speed):
    velocity = np.outer(speed, [1, 0, 0])
    bins = connect(BinEstimator, cloud(points, velocity), SamplingDimensions=(6, 6, 60))
    return draw_slices(output_of(bins), bins.cloud().quantiles)


def level_of(figure):
    return float(figure.axes[0].get_title().splitlines()[0].removeprefix("z = "))


def with_tail(count):
    rng = np.random.default_rng(0)
    points = rng.uniform([0, 0, -20], [70, 70, 20], (count, 3))
    points[: count // 7, 2] = rng.uniform(-320, -20, count // 7)
    return points


def test_a_fast_sparse_tail_is_not_cut_and_labels_stay_apart():
    points = with_tail(20_000) / 1e4
    bins = connect(
        BinEstimator,
        cloud(points, np.outer(np.where(points[:, 2] < -4e-3, 5, 1), [1, 0, 0])),
        SamplingDimensions=(6, 6, 60),
        BinDiameter=3e-3,
    )
    figure = draw_slices(output_of(bins), bins.cloud().quantiles)
    assert abs(level_of(figure)) < 2e-3
    figure.draw_without_rendering()
    for panel in figure.axes[:6]:
        low, high = panel.get_xlim()
        shown = [t for t in panel.get_xticklabels() if low <= t.get_position()[0] <= high]
        boxes = [text.get_window_extent() for text in shown]
        assert boxes and not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_a_jet_off_the_middle_is_cut_through_its_core():
    points = np.random.default_rng(0).random((20_000, 3))
    figure = figure_of(points, np.exp(-(((points[:, 2] - 0.2) / 0.08) ** 2)))
    assert level_of(figure) == pytest.approx(0.2, abs=0.03)


def test_a_saved_fit_gives_the_same_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv("a.csv", "x,y,z,u,v,w", with_tail(400), np.random.default_rng(1).random((400, 3)))
    tail = "-o a.vti --sampling-dimensions 4 4 20 --png"
    assert main(f"a.csv --filter mean --save-fit a.rbf {tail} a.png".split()) == 0
    assert main(f"a.rbf {tail} b.png".split()) == 0
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


def test_a_stereo_cross_plane_has_full_arrows_and_whole_labels(tmp_path):
    points = (np.random.default_rng(0).random((2000, 3)) - 0.5) * [0.1, 0.085, 0]
    velocity = np.cross([0, 0, 2], points) + [0, 0, 20]
    bins = connect(BinEstimator, cloud(points, velocity), SamplingDimensions=(17, 15, 1))
    figure = draw_slices(output_of(bins), None)
    arrows = figure.axes[0].collections[-1]
    longest = np.hypot(arrows.U, arrows.V)[~arrows.Umask].max()
    assert longest / arrows.scale == pytest.approx(0.1 / 16, rel=0.02)
    assert f"longest arrow {longest:.3g}" in figure.axes[0].get_title()
    save_picture(figure, tmp_path / "a.png")
    pixels = imread(tmp_path / "a.png")
    assert (pixels[[0, -1]] == 1).all() and (pixels[:, [0, -1]] == 1).all()
