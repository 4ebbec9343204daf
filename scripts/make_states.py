"""Rebuilds the named state in state_files/. Run `make states` on the oldest supported ParaView."""

import runpy
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from paraview import simple

ROOT = Path(__file__).resolve().parents[1]

STOKES_FLOW = """\
# Creeping flow past a sphere of radius 25, seen by particles with 5% of noise.
import numpy as np

rng = np.random.default_rng(0)
x = rng.uniform([-100, -75, -35], [100, 75, 35], (40_000, 3))
x = x[np.linalg.norm(x, axis=1) > 25]
q = 25 / np.linalg.norm(x, axis=1, keepdims=True)
u = (1 - 0.75 * q - 0.25 * q**3) * [1, 0, 0] - 0.75 * (q**3 - q**5) * x[:, :1] * x / 25**2
u += 0.05 * rng.standard_normal(u.shape)
for name, column in zip("xyzuvw", [*x.T, *u.T]):
    output.RowData.append(column.copy(), name)
"""


def slice_through(source: Any) -> Any:
    cut = simple.Slice(registrationName="Slice", Input=source, Triangulatetheslice=0)
    cut.SliceType.Origin, cut.SliceType.Normal = [0, 0, 0], [0, 0, 1]
    return cut


def show_slice(
    cut: Any, array: tuple[str, str], title: str, limits: tuple[float, float], preset: str
) -> Any:
    """A new view of `cut` along z, coloured by one component of an array."""
    view = simple.CreateView("RenderView")
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    view.OrientationAxesVisibility = 0
    view.CameraParallelProjection, view.CameraParallelScale = 1, 115
    view.CameraPosition, view.CameraFocalPoint = [0, -18, 500], [0, -18, 0]
    display = simple.Show(cut, view)
    display.Ambient, display.Diffuse = 1, 0  # unshaded, so that colours match the legend
    simple.ColorBy(display, ("POINTS", *array), separate=True)
    colours = simple.GetColorTransferFunction(array[0], display, separate=True)
    colours.ApplyPreset(preset, True)
    colours.RescaleTransferFunction(*limits)
    colours.AutomaticRescaleRangeMode = "Never"
    display.SetScalarBarVisibility(view, True)
    legend = simple.GetScalarBar(colours, view)
    legend.Title, legend.ComponentTitle, legend.RangeLabelFormat = title, "", "%g"
    legend.TitleColor = legend.LabelColor = [0, 0, 0]
    legend.AutoOrient, legend.Orientation = 0, "Horizontal"
    legend.WindowLocation, legend.ScalarBarLength = "Lower Center", 0.7
    return view


def jet() -> None:
    particles = simple.SyntheticJet(registrationName="Particles")
    statistics = simple.RBFReynoldsStress(registrationName="Statistics", Input=particles)
    statistics.SamplingDimensions = [61, 45, 45]
    cut = slice_through(statistics)
    layout = simple.CreateLayout("Jet")
    layout.SplitHorizontal(0, 1 / 3)
    layout.SplitHorizontal(2, 1 / 2)
    views = [
        show_slice(cut, ("MeanVelocity", "X"), "Mean velocity U", (0, 3), "Viridis (matplotlib)"),
        show_slice(cut, ("ReynoldsStress", "XX"), "Stress uu", (0, 1), "Inferno (matplotlib)"),
        show_slice(cut, ("ReynoldsStress", "XY"), "Stress uv", (-0.7, 0.7), "Cool to Warm"),
    ]
    for cell, view in zip((1, 5, 6), views, strict=True):
        layout.AssignView(cell, view)
    layout.SetSize(1500, 500)
    simple.SetActiveSource(statistics)


def sphere() -> None:
    particles = simple.ProgrammableSource(registrationName="Particles")
    particles.OutputDataSetType, particles.Script = "vtkTable", STOKES_FLOW
    ball = simple.Sphere(registrationName="Sphere", Radius=25, ThetaResolution=48, PhiResolution=48)
    mean = simple.RBFMean(registrationName="Mean", Input=particles, Walls=ball)
    mean.Constraints, mean.SamplingDimensions = "Divergence Penalty", [101, 76, 15]
    view = show_slice(
        slice_through(mean),
        ("MeanVelocity", "X"),
        "Mean velocity U",
        (0, 1),
        "Viridis (matplotlib)",
    )
    lines = simple.StreamTracer(registrationName="Streamlines", Input=mean, SeedType="Line")
    lines.SeedType.Point1, lines.SeedType.Point2 = [-90, -60, 0], [-90, 60, 0]
    lines.SeedType.Resolution, lines.MaximumStreamlineLength = 15, 300
    for source in (ball, lines):
        display = simple.Show(source, view)
        display.ColorArrayName = ["POINTS", ""]
    simple.GetDisplayProperties(lines, view).Position = [0, 0, 10]  # in front of the slice
    layout = simple.CreateLayout("Sphere")
    layout.AssignView(0, view)
    layout.SetSize(700, 700)
    simple.SetActiveSource(mean)


def save_state(path: Path) -> None:
    """Leaves out the lists of allowed values: they are most of the file, and are never read."""
    simple.SaveState(str(path))
    state = ElementTree.parse(path)
    for setting in state.iter("Property"):
        for domain in setting.findall("Domain"):
            if domain.find("Proxy") is None:
                setting.remove(domain)
    ElementTree.indent(state, space="")
    state.write(path)


if __name__ == "__main__":
    runpy.run_path(str(ROOT / "scripts" / "load_plugin.py"))
    {"jet": jet, "sphere": sphere}[sys.argv[1]]()
    save_state(ROOT / "state_files" / f"{sys.argv[1]}.pvsm")
