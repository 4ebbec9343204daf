"""Draws docs/images/levels.png: where each level of the orifice's mean flow has patches."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rbfcore
from tests import datasets

COLUMNS, MOST_SHOWN = 5, 9


def draw():
    points, velocity, tracks, _ = datasets.orifice()
    mean = rbfcore.fit(points, velocity, groups=tracks)
    x, y = np.meshgrid(np.linspace(0.002, 0.016, 140), np.linspace(0.019, 0.039, 200))
    places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.0103)])
    covered, solution = mean.covers(places), mean._solution
    local, layers = solution.frame.to_local(places), solution.fit.layers
    figure = Figure(figsize=(11, 6.4), dpi=90, layout="constrained")
    first, *others = figure.subplots(2, COLUMNS, sharex=True, sharey=True).flat

    def show(axes, values, title, **style):
        image = np.where(covered, values, np.nan).reshape(x.shape)
        axes.set_title(title, fontsize=9)
        return axes.pcolormesh(1e3 * x, 1e3 * y, image, vmin=0, **style)

    speed = show(first, np.linalg.norm(mean(places), axis=1), "Mean speed, m/s")
    figure.colorbar(speed, ax=first)
    chosen = np.unique(np.linspace(0, len(layers) - 1, MOST_SHOWN).round().astype(int))
    for axes, level in zip(others, chosen, strict=False):
        layer = layers[level]
        widths = " × ".join(f"{w:.2g}" for w in 1e3 * solution.frame.scale * layer.lattice.widths)
        title = f"Level {level + 1} of {len(layers)}: {len(layer.patches)} kept\n{widths} mm"
        show(axes, 0.15 + layer.blend_lengths(local)[1], title, cmap="Blues", vmax=1.4)
    figure.supxlabel("x, mm")
    figure.supylabel("y, mm")
    return figure


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    draw().savefig(Path(__file__).parents[2] / "docs" / "images" / "levels.png")
