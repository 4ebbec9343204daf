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
x = rng.uniform([-100, -75, -50], [100, 75, 50], (30_000, 3))
x = x[np.linalg.norm(x, axis=1) > 25]
q = 25 / np.linalg.norm(x, axis=1, keepdims=True)
u = (1 - 0.75 * q - 0.25 * q**3) * [1, 0, 0] - 0.75 * (q**3 - q**5) * x[:, :1] * x / 25**2
u *= 1 + 0.05 * rng.standard_normal(u.shape)
for name, column in zip("xyzuvw", [*x.T, *u.T]):
    output.RowData.append(column.copy(), name)
"""

VORTEX_STREET = """\
# A wake that sheds vortices, in turbulence, seen at any phases.
import numpy as np

rng = np.random.default_rng(0)
x, y, phase = rng.uniform([-100, -50, 0], [100, 50, 360], (40_000, 3)).T
angle, across = 2 * np.pi * x / 70 - np.radians(phase), y / 20
size = 5 * np.exp(-(across**2))  # of the wave's stream function
u = 1 - 0.1 * size - size * across / 10 * np.cos(angle)
v = size * 2 * np.pi / 70 * np.sin(angle)
u, v = [u, v] + (0.03 + 0.025 * size) * rng.standard_normal((2, len(x)))
for name, column in {"x": x, "y": y, "u": u, "v": v, "Phase": phase}.items():
    output.RowData.append(column.copy(), name)
"""

DRAG = (
    "'Drag %.2f ± %.2f mN; the surface integral gives %.2f' % tuple(1e3 * a[0][0] for a in "
    "(Force, ForceStandardError, SurfaceForce))"
)

TRUE_JET = """\
# The jet's true statistics at the nodes of the input.
from rbfcore.synthetic import jet_mean, jet_stress

grid = inputs[0].VTKObject
x = [grid.GetPoint(node) for node in range(grid.GetNumberOfPoints())]
output.PointData.append(jet_mean(x), "MeanVelocity")
output.PointData.append(jet_stress(x), "ReynoldsStress")
"""


def slice_through(source: Any, name: str = "Slice") -> Any:
    cut = simple.Slice(registrationName=name, Input=source, Triangulatetheslice=0)
    cut.SliceType.Origin, cut.SliceType.Normal = [0, 0, 0], [0, 0, 1]
    return cut


def show(
    source: Any, array: tuple[str, ...], title: str, limits: tuple[float, float], preset: str
) -> Any:
    """A new view of `source` along z, coloured by one component of an array."""
    view = simple.CreateView("RenderView")
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    view.OrientationAxesVisibility = 0
    view.CameraParallelProjection, view.CameraParallelScale = 1, 115
    view.CameraPosition, view.CameraFocalPoint = [0, -18, 500], [0, -18, 0]
    display = simple.Show(source, view)
    display.Ambient, display.Diffuse = 1, 0  # unshaded, so that colours match the legend
    simple.ColorBy(display, ("POINTS", *array), separate=True)
    colours = simple.GetColorTransferFunction(array[0], display, separate=True)
    colours.ApplyPreset(preset, True)
    colours.RescaleTransferFunction(*limits)
    colours.AutomaticRescaleRangeMode = "Never"
    display.SetScalarBarVisibility(view, True)
    legend = simple.GetScalarBar(colours, view)
    legend.Title, legend.ComponentTitle, legend.AddRangeLabels = title, "", 0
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
    layout.SplitVertical(0, 1 / 2)
    layout.SplitHorizontal(1, 1 / 2)
    layout.SplitHorizontal(2, 1 / 2)
    views = [
        show(particles, ("Velocity", "X"), "Particles' u", (0, 3), "Viridis (matplotlib)"),
        show(cut, ("MeanVelocity", "X"), "Mean velocity U", (0, 3), "Viridis (matplotlib)"),
        show(cut, ("ReynoldsStress", "XX"), "Stress uu", (0, 1), "Inferno (matplotlib)"),
        show(cut, ("ReynoldsStress", "XY"), "Stress uv", (-0.7, 0.7), "Cool to Warm"),
    ]
    for cell, view in zip((3, 4, 5, 6), views, strict=True):
        layout.AssignView(cell, view)
    layout.SetSize(1100, 900)
    simple.SetActiveSource(statistics)


def profile_across(source: Any, name: str) -> Any:
    if name == "RBF":
        line = simple.RBFProfile(source, registrationName="RBF profile")
        line.Components = ["ReynoldsStress_XX"]
    else:
        line = simple.PlotOverLine(source, registrationName=f"{name} profile", Resolution=48)
    line.Point1, line.Point2 = [0, -60, 0], [0, 60, 0]
    return line


def plot(source: Any, chart: Any, x: str, label: str, colour: list[float]) -> None:
    display, series = simple.Show(source, chart), "ReynoldsStress_XX"
    display.UseIndexForXAxis, display.XArrayName, display.SeriesVisibility = 0, x, [series]
    display.SeriesLabel, display.SeriesColor = [series, label], [series, *map(str, colour)]


def comparison() -> None:
    particles = simple.SyntheticJet(registrationName="Particles")
    bins = simple.BinEstimator(registrationName="Bins", Input=particles)
    fit = simple.RBFReynoldsStress(registrationName="RBF", Input=particles)
    bins.SamplingDimensions = fit.SamplingDimensions = [61, 61, 21]
    grid = simple.Wavelet(registrationName="Grid", WholeExtent=[-100, 100, -75, 75, -1, 1])
    simple.ProgrammableFilter(registrationName="Truth", Input=grid, Script=TRUE_JET)

    layout = simple.CreateLayout("Comparison")
    layout.SplitVertical(0, 0.55)
    layout.SplitHorizontal(1, 1 / 3)
    layout.SplitHorizontal(4, 1 / 2)
    chart = simple.CreateView("XYChartView")
    layout.AssignView(2, chart)
    for cell, name, colour in (
        (3, "Bins", [0.9, 0.5, 0]),
        (9, "RBF", [0.0, 0.35, 0.75]),
        (10, "Truth", [0.0] * 3),
    ):
        source = simple.FindSource(name)
        cut, title = slice_through(source, f"{name} slice"), f"{name}: stress uu"
        view = show(cut, ("ReynoldsStress", "XX"), title, (0, 1), "Inferno (matplotlib)")
        layout.AssignView(cell, view)
        plot(
            profile_across(source, name), chart, "Y" if name == "RBF" else "Points_Y", name, colour
        )
    chart.BottomAxisTitle, chart.LeftAxisTitle = "y, at x = z = 0", "Stress uu ± 2 SE"
    layout.SetSize(1350, 820)
    simple.SetActiveSource(fit)


def sphere() -> None:
    particles = simple.ProgrammableSource(registrationName="Particles")
    particles.OutputDataSetType, particles.Script = "vtkTable", STOKES_FLOW
    ball = simple.Sphere(registrationName="Sphere", Radius=25, ThetaResolution=48, PhiResolution=48)
    mean = simple.RBFMean(registrationName="Mean", Input=particles, Walls=ball)
    mean.Constraints, mean.SamplingDimensions = "Divergence Penalty", [161, 121, 5]
    cut = slice_through(mean)
    view = show(cut, ("MeanVelocity", "X"), "Mean velocity U", (0, 1), "Viridis (matplotlib)")
    lines = simple.StreamTracer(registrationName="Streamlines", Input=cut, SeedType="Line")
    lines.Vectors, lines.SurfaceStreamlines = ["POINTS", "MeanVelocity"], 1
    lines.SeedType.Point1, lines.SeedType.Point2 = [-90, -60, 0], [-90, 60, 0]
    lines.SeedType.Resolution, lines.MaximumStreamlineLength = 15, 300
    for source in (ball, lines):
        display = simple.Show(source, view)
        display.ColorArrayName = ["POINTS", ""]
    simple.GetDisplayProperties(lines, view).Position = [0, 0, 10]  # in front of the slice
    view.CameraPosition, view.CameraFocalPoint = [0, 0, 500], [0, 0, 0]
    layout = simple.CreateLayout("Sphere")
    layout.SplitHorizontal(0, 1 / 2)
    layout.AssignView(1, view)
    layout.AssignView(2, pressure_around(mean))
    layout.SetSize(1300, 650)
    simple.SetActiveSource(mean)


def pressure_around(mean: Any) -> Any:
    """A view of the sphere in a thick oil. The particles are in mm and mm/s."""
    pressure = simple.RBFPressure(registrationName="Pressure", Input=mean, AssumeLaminar=1)
    pressure.Density, pressure.KinematicViscosity = 1000, 0.01
    pressure.LengthScale = pressure.VelocityScale = 1e-3
    cut, body = slice_through(pressure, "Pressure slice"), simple.OutputPort(pressure, 1)
    view = show(cut, ("Pressure",), "Pressure [Pa]", (-0.6, 0.6), "Cool to Warm")
    display = simple.Show(body, view)
    view.CameraPosition, view.CameraFocalPoint = [0, 0, 500], [0, 0, 0]
    display.ColorArrayName, display.Ambient, display.Diffuse = ["POINTS", "Pressure"], 0.3, 0.7
    display.LookupTable = simple.GetDisplayProperties(cut, view).LookupTable
    drag = simple.PythonAnnotation(registrationName="Drag", Input=body, Expression=DRAG)
    text = simple.Show(drag, view)
    text.Color, text.FontSize, text.WindowLocation = [0, 0, 0], 16, "Upper Center"
    return view


def wake() -> None:
    particles = simple.ProgrammableSource(registrationName="Particles")
    particles.OutputDataSetType, particles.Script = "vtkTable", VORTEX_STREET
    fit = simple.RBFReynoldsStress(registrationName="Statistics", Input=particles)
    fit.PhaseArray, fit.PhaseUnit, fit.ComputeVorticity = "Phase", "Degrees", 1
    fit.SamplingDimensions, fit.ComputeStandardErrors = [201, 101, 1], 0
    layout = simple.CreateLayout("Wake")
    layout.SplitVertical(0, 1 / 2)
    layout.SplitHorizontal(2, 1 / 2)
    views = [
        show(fit, ("PhaseAveragedVorticity", "Z"), "Vorticity", (-0.08, 0.08), "Cool to Warm"),
        show(fit, ("CoherentStress", "YY"), "Coherent vv", (0, 0.1), "Inferno (matplotlib)"),
        show(fit, ("ReynoldsStress", "YY"), "Turbulent vv", (0, 0.025), "Inferno (matplotlib)"),
    ]
    for cell, view in zip((1, 5, 6), views, strict=True):
        view.CameraParallelScale = 85
        layout.AssignView(cell, view)
    layout.SetSize(1100, 800)
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.Loop = 1
    simple.SetActiveSource(fit)


def save_state(path: Path) -> None:
    """Leaves out the lists of allowed values: they are most of the file, and are never read.

    Also the legends' number formats, whose syntax changes in ParaView 6.1.
    """
    simple.SaveState(str(path))
    state = ElementTree.parse(path)
    for setting in state.iter("Property"):
        for domain in setting.findall("Domain"):
            if domain.find("Proxy") is None:
                setting.remove(domain)
    for proxy in state.iter("Proxy"):
        for setting in proxy.findall("Property"):
            if setting.attrib["name"].endswith("Format"):
                proxy.remove(setting)
    ElementTree.indent(state, space="")
    state.write(path)


if __name__ == "__main__":
    runpy.run_path(str(ROOT / "scripts" / "load_plugin.py"))
    {"jet": jet, "comparison": comparison, "sphere": sphere, "wake": wake}[sys.argv[1]]()
    save_state(ROOT / "state_files" / f"{sys.argv[1]}.pvsm")
