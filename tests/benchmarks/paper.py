"""Reproduces the results of Ratz & Mendez: the tables and figures of docs/paper.md.

Run as `python -m tests.benchmarks.paper [part ...]`.
"""

import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import rbfcore
from rbfcore import synthetic
from tests import datasets, flows, snapshots

IMAGES = Path(__file__).parents[2] / "docs" / "images"
PAPER = rbfcore.Resolution(radius=30, bases=121_500, patches=(7, 5, 5))
DIAMETERS = range(4, 17, 2)
FIGURES = ["mean $u_x$", "$R_{xx}$", r"$R_{\theta\theta}$", "$R_{xr}$"]


def row(*cells):
    print(
        "| " + " | ".join(c if isinstance(c, str) else f"{c:.3g}" for c in cells) + " |", flush=True
    )


def process():
    sizes, figure = 10 ** np.arange(3, 7), Figure(figsize=(9, 3.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    row("Samples per snapshot", *(f"{size:,}" for size in sizes))
    for count in (50, 100, 150, 200, 250):
        gaps = np.mean(
            [[snapshots.gaps(size, count, seed) for size in sizes] for seed in range(5)], axis=0
        )
        row(count, *(f"{weights:.2g} / {mean:.2g}" for weights, mean in gaps))
        for panel, curve in zip(panels, gaps.T, strict=True):
            panel.loglog(sizes, curve, "o-", label=f"{count} per snapshot")
    for panel, name in zip(panels, ("Weights", "Mean"), strict=True):
        panel.axhline(1, color="grey", linestyle=":")
        panel.set(title=name, xlabel="Samples in the ensemble")
    panels[0].set_ylabel("Difference, %")
    panels[1].legend()
    figure.savefig(IMAGES / "paper-process.png", dpi=90)


def five_methods(points, velocity, places, diameter, bin_free):
    for name, method in (("Gaussian bins", "gaussian"), ("Polynomial bins", "polynomial")):
        bins = rbfcore.bin_statistics(points, velocity, places, diameter, method)
        yield name, bins.mean, bins.stress
    for name, method in (
        ("Binned Single RBF", "binned-single"),
        ("Binned Double RBF", "binned-double"),
    ):
        stats = rbfcore.fit_statistics(
            points, velocity, resolution=PAPER, method=method, bin_diameter=diameter
        )
        yield name, bin_free[0], stats.stress(places)
    yield "Bin-free RBF", *bin_free


def jet():
    (points, velocity), grid = synthetic.jet_samples(1_000_000), synthetic.jet_grid()
    paper, automatic = (
        (stats.mean(grid), stats.stress(grid))
        for stats in (rbfcore.fit_statistics(points, velocity, resolution=r) for r in (PAPER, None))
    )
    errors, slices = {}, {"Truth": (synthetic.jet_mean(grid), synthetic.jet_stress(grid))}
    for diameter in DIAMETERS:
        for name, *fields in (
            *five_methods(points, velocity, grid, diameter, paper),
            ("Automatic", *automatic),
        ):
            errors.setdefault(name, []).append(astuple(synthetic.jet_errors(grid, *fields)))
            if diameter == 10:
                slices[name] = fields
    row("Method", *(f"D = {diameter}" for diameter in DIAMETERS))
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for name, table in errors.items():
        row(name, *(" / ".join(f"{e:.1f}" for e in four) for four in table))
        for panel, curve, title in zip(panels, np.transpose(table), FIGURES, strict=True):
            panel.plot(DIAMETERS, curve, "o-", markersize=3, label=name)
            panel.set(title=title, xlabel="Bin diameter, vox", ylim=(0, 30))
    panels[0].set_ylabel("Error, %")
    panels[0].legend(fontsize=8)
    figure.savefig(IMAGES / "paper-jet-errors.png", dpi=85)
    draw_slices(slices, grid)


def draw_slices(slices, grid):
    plane = grid[:, 0] == grid[grid[:, 0] > 0, 0].min()
    radial = grid[plane, 1:] / np.linalg.norm(grid[plane, 1:], axis=1, keepdims=True)
    figure = Figure(figsize=(13, 5.6), layout="constrained")
    columns = figure.subplots(3, len(slices)).T
    for panels, (name, (mean, stress)) in zip(columns, slices.items(), strict=True):
        values = mean[plane, 0], stress[plane, 0], (stress[plane][:, [3, 5]] * radial).sum(axis=1)
        images = [
            panel.imshow(value.reshape(60, 60).T, origin="lower", vmin=0, vmax=top)
            for panel, value, top in zip(panels, values, (3, 1, 0.7), strict=True)
        ]
        panels[0].set_title(name, fontsize=10)
    for panels, image, label in zip(columns.T, images, np.take(FIGURES, [0, 1, 3]), strict=True):
        figure.colorbar(image, ax=panels, label=label, pad=0.01)
        for panel in panels:
            panel.set_axis_off()
    figure.savefig(IMAGES / "paper-jet-slices.png", dpi=80)


def divergence():
    (points, velocity), places = flows.ABC.draw(100_000), flows.ABC.places()
    # Two periods across the box, so that it takes many patches.
    velocity += flows.abc_mean(2 * points) - flows.abc_mean(points)
    row("Resolution", "Penalty", "rms divergence", "rms exact divergence", "Gradient error, %")
    for name, resolution in (("automatic", None), ("manual", rbfcore.Resolution(2, 8000, 4))):
        for constraints in ([], [rbfcore.DivergenceFree()]):
            field = rbfcore.fit(points, velocity, resolution=resolution, constraints=constraints)
            rms = [
                np.sqrt(np.mean(field.divergence(places, exact) ** 2)) for exact in (False, True)
            ]
            row(
                name,
                "yes" if constraints else "no",
                *rms,
                flows.error(field.gradient(places), 2 * flows.abc_gradient(2 * places)),
            )


def orifice():
    points, velocity, tracks, _ = datasets.orifice()
    heights, step = np.arange(26, 38, 2) * 1e-3, 5e-5
    x, z = (a.ravel() for a in np.mgrid[0.0073:0.0107:step, 0.0084:0.0119:step])
    row("Flow rate, ml/s", *(f"y = {1e3 * y:.0f} mm" for y in heights))
    recipe = [rbfcore.DivergenceFree(), rbfcore.DivergenceFree("hull")]
    for name, constraints in (("No constraints", []), ("The paper's recipe", recipe)):
        mean = rbfcore.fit(points, velocity, groups=tracks, constraints=constraints)
        sections = (np.column_stack([x, 0 * x + y, z]) for y in heights)
        row(name, *(1e6 * step**2 * mean(s[mean.covers(s)])[:, 1].sum() for s in sections))


if __name__ == "__main__":
    for part in (process, jet, divergence, orifice):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            print(f"\n{part.__name__}")
            try:
                part()
            except pytest.skip.Exception as reason:
                print(f"skipped: {reason}")
