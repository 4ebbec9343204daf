"""The loads on a body, as a surface with arrays and as lines of a summary."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

from rbfcore import Loads
from rbfcore.frontend import Floats

from .arrays import Findings, add_arrays, point_cloud
from .fitted import Fitted
from .fluid import Fluid
from .image import add_results


def surface_of(loads: Loads, fitted: Fitted, fluid: Fluid, more: dict[str, Floats]) -> vtkPolyData:
    """With NaN where no samples are near. `more` are further point arrays."""
    layout = fitted.layout
    points = np.tile(fitted.bounds[0], (len(loads.vertices), 1))
    points[:, layout.axes] = loads.vertices
    surface, cells = point_cloud(points, None, {}), vtkCellArray()
    cells.SetData(
        loads.cells.shape[1], numpy_to_vtk(loads.cells.astype(np.int64).ravel(), deep=True)
    )
    surface.SetVerts(vtkCellArray())
    (surface.SetPolys if loads.cells.shape[1] == 3 else surface.SetLines)(cells)
    arrays = {
        "Pressure": loads.pressure,
        "PressureStandardError": loads.pressure_error,
        "WallShearStress": layout.vectors(loads.shear),
        "WallShearStressStandardError": layout.vectors(loads.shear_error),
        "FrictionVelocity": fluid.speed * loads.friction_velocity,
        "NearestSampleYPlus": loads.sample_distance,
    }
    add_results(surface.GetPointData(), arrays | more, np.isfinite(loads.pressure))
    add_arrays(
        surface.GetFieldData(), {k: v[None] for k, v in resultants(loads, fitted, fluid).items()}
    )
    return surface


def resultants(loads: Loads, fitted: Fitted, fluid: Fluid) -> dict[str, Floats]:
    """Along x, y and z, in N and N m. A plane's are per metre of span."""
    order = list(dict.fromkeys([*fitted.layout.components, 0, 1, 2]))
    turn = np.eye(3)[order]
    # rbfcore's axes may be left-handed, as x, z, y are, which turns a moment around.
    handedness = float(turn[0] @ np.cross(turn[1], turn[2]))
    area = fluid.length ** (loads.cells.shape[1] - 1)
    found: dict[str, Floats] = {}
    for kind, reported, own in (
        ("Force", loads.force, loads.surface_force),
        ("Moment", loads.moment, loads.surface_moment),
    ):
        for part, pair in {
            "": (reported.total, reported.total_error),
            "Surface": (own.total, own.total_error),
            "Pressure": (own.pressure, own.pressure_error),
            "Friction": (own.friction, own.friction_error),
        }.items():
            if kind == "Force":
                value, error = area * fitted.layout.vectors(np.array(pair))
            else:
                value, error = handedness * area * fluid.length * np.array(pair) @ turn
            found |= {f"{part}{kind}": value + 0.0, f"{part}{kind}StandardError": np.abs(error)}
    return found


def findings_of_loads(loads: Loads, fitted: Fitted, fluid: Fluid) -> Findings:
    found, per = resultants(loads, fitted, fluid), " per m" * (loads.cells.shape[1] == 2)

    def told(name: str, unit: str) -> str:
        pairs = zip(found[name], found[f"{name}StandardError"], strict=True)
        return f"({', '.join(f'{value:.4g} ± {error:.2g}' for value, error in pairs)}) {unit}{per}"

    lines = [
        f"force {told('Force', 'N')}, by the {loads.method}",
        f"moment {told('Moment', 'N m')}",
    ]
    if loads.method != "surface integral":
        lines.append(f"force by the surface integral {told('SurfaceForce', 'N')}")
    lines += [
        f"from pressure {told('PressureForce', 'N')}",
        f"from friction {told('FrictionForce', 'N')}",
        f"{loads.supported:.1%} of the surface has samples, from y+ = {loads.nearest_samples:.2g}",
    ]
    findings: Findings = {
        "LoadMethod": loads.method,
        "SupportedFraction": loads.supported,
        "NearestSamplesYPlus": loads.nearest_samples,
    }
    if loads.span is not None:
        findings["LoadSpan"] = fluid.length * loads.span
        lines.append(f"summed over a span of {findings['LoadSpan']:.4g} m")
    return findings | {"Loads": "\n".join(lines)}
