"""Draws docs/images/measured.png: the orifice's particles, mean flow and pressure."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rbfcore
from tests import datasets

PLANE, SHEET = 0.0103, 2e-4  # the z that is shown, and how near to it a particle is drawn


def draw():
    points, velocity, tracks, _ = datasets.orifice()
    penalty = rbfcore.DivergenceFree()
    stats = rbfcore.fit_statistics(
        points, velocity, groups=tracks, reject=True, constraints=penalty
    )
    y, x = np.meshgrid(np.linspace(0.019, 0.037, 270), np.linspace(0.004, 0.014, 150))
    places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, PLANE)])
    pressure = rbfcore.mean_pressure(stats, 1e-6, 998, reference=[0.009, 0.021, PLANE])
    covered, near = pressure.covers(places), np.abs(points[:, 2] - PLANE) < SHEET
    figure = Figure(figsize=(12, 2.5), dpi=100, layout="constrained")
    first, *others = figure.subplots(1, 3, sharex=True, sharey=True)
    speeds, style = np.linalg.norm(velocity[near], axis=1), {"vmin": 0, "vmax": 0.35}
    dots = first.scatter(*1e3 * points[near, 1::-1].T, 0.3, speeds, linewidths=0, **style)
    figure.colorbar(dots, ax=first)
    first.set(title="The particles' speed, m/s", xlim=(19, 37), ylim=(4, 14), ylabel="x, mm")
    fields = [
        ("Mean speed, m/s", np.linalg.norm(stats.mean(places), axis=1), style),
        ("Mean pressure, Pa", pressure(places), {"cmap": "magma"}),
    ]
    for axes, (title, values, own) in zip(others, fields, strict=True):
        image = np.where(covered, values, np.nan).reshape(x.shape)
        figure.colorbar(axes.pcolormesh(1e3 * y, 1e3 * x, image, **own), ax=axes)
        axes.set_title(title)
    figure.supxlabel("y, mm", fontsize=10)
    return figure


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    draw().savefig(Path(__file__).parents[2] / "docs" / "images" / "measured.png")
