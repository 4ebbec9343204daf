"""Runs the synthetic jet through the filters, and scores the result against the truth.

    pvpython examples/demo.py FOLDER      # or python, with PyPI's vtk and matplotlib

Writes jet.vti and jet.png into FOLDER.
"""

import runpy
import sys
from dataclasses import astuple
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "plugin")]

import rbfvtk  # noqa: E402
from rbfcore.synthetic import jet_errors  # noqa: E402
from rbfvtk.inputs.upstream import positions  # noqa: E402


def in_paraview(picture: Path) -> list[Any]:
    from paraview import servermanager, simple

    runpy.run_path(str(ROOT / "state_files" / "jet.py"))
    simple.SaveScreenshot(str(picture), simple.GetLayoutByName("Jet"))
    statistics = simple.FindSource("Statistics")
    bins = simple.BinEstimator(statistics.Input, SamplingDimensions=statistics.SamplingDimensions)
    return [servermanager.Fetch(statistics), servermanager.Fetch(bins)]


def in_plain_vtk(picture: Path) -> list[Any]:
    from matplotlib.figure import Figure

    jet = rbfvtk.SyntheticJet()
    images = []
    for algorithm in (rbfvtk.RBFReynoldsStress(), rbfvtk.BinEstimator()):
        algorithm.SetInputConnection(jet.GetOutputPort())
        algorithm.SetSamplingDimensions(61, 45, 45)
        algorithm.Update()
        if algorithm.GetErrorMessage():
            sys.exit(1)
        images.append(algorithm.GetOutputDataObject(0))

    figure = Figure(figsize=(15, 4), layout="constrained")
    valid = values(images[0], "vtkValidPointMask") == 1
    panels = [
        ("MeanVelocity", 0, "Mean velocity U", "viridis"),
        ("ReynoldsStress", 0, "Stress uu", "inferno"),
        ("ReynoldsStress", 3, "Stress uv", "coolwarm"),
    ]
    for axes, (name, component, title, colours) in zip(figure.subplots(1, 3), panels, strict=True):
        shown = np.where(valid, values(images[0], name)[:, component], np.nan)
        volume = shown.reshape(images[0].GetDimensions()[::-1])
        middle = volume[len(volume) // 2]
        drawn = axes.imshow(middle, colours, origin="lower", extent=images[0].GetBounds()[:4])
        figure.colorbar(drawn, label=title)
    figure.savefig(picture)
    return images


def values(image: Any, name: str) -> np.ndarray:
    return vtk_to_numpy(image.GetPointData().GetArray(name))


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    images = (in_paraview if find_spec("paraview") else in_plain_vtk)(folder / "jet.png")
    if any(image.GetFieldData().HasArray("Error") for image in images):
        sys.exit(1)
    count = images[0].GetFieldData().GetArray("SamplesUsed").GetValue(0)
    print(f"Errors against the truth, in percent, from {count:,} samples:")
    print(f"{'':20}  mean U    R_xx    R_tt    R_xr")
    for label, image in zip(("RBF Reynolds Stress", "Bin Estimator"), images, strict=True):
        estimates = values(image, "MeanVelocity"), values(image, "ReynoldsStress")
        errors = astuple(jet_errors(positions(image), *estimates))
        print(f"{label:20}" + "".join(f"{error:8.1f}" for error in errors))
    writer = vtkXMLImageDataWriter()
    writer.SetFileName(str(folder / "jet.vti"))
    writer.SetInputData(images[0])
    if not writer.Write():
        sys.exit(1)
    print(f"Wrote {folder / 'jet.vti'} and {folder / 'jet.png'}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out"))
