"""Synthetic Jet."""

from dataclasses import dataclass

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

from rbfcore.limits import require_memory
from rbfcore.synthetic import jet_mean, jet_samples, jet_stress

from ..algorithm import Algorithm
from ..arrays import add_arrays
from ..layout import Layout

BYTES_PER_SAMPLE = 400


@dataclass(frozen=True)
class JetSettings:
    number_of_samples: int = 100_000
    noise: float = 0.1
    seed: int = 0


class SyntheticJet(Algorithm):
    """Particles in a turbulent jet whose mean and stress are known."""

    LABEL = "Synthetic Jet"
    SETTINGS = (JetSettings,)

    def __init__(self) -> None:
        super().__init__(0, "vtkPolyData")

    def compute(self) -> vtkPolyData:
        settings = self.settings(JetSettings)
        count = settings.number_of_samples
        require_memory(BYTES_PER_SAMPLE * count, f"{count:,} samples", "Lower Number Of Samples.")
        points, velocity = jet_samples(count, settings.seed, settings.noise)
        stress = Layout([0, 1, 2], [0, 1, 2]).stress_arrays(jet_stress(points))
        truth = {"MeanVelocity": jet_mean(points), **stress}
        cloud = vtkPolyData()
        cloud.SetPoints(vtkPoints())
        cloud.GetPoints().SetData(numpy_to_vtk(points))
        cloud.SetVerts(vtkCellArray())
        cloud.GetVerts().SetData(1, numpy_to_vtk(np.arange(count, dtype=np.int64), deep=True))
        add_arrays(cloud.GetPointData(), {"Velocity": velocity})
        add_arrays(cloud.GetPointData(), {f"True{name}": array for name, array in truth.items()})
        cloud.GetPointData().SetActiveScalars("Velocity")
        cloud.GetPointData().SetActiveVectors("Velocity")
        return cloud
