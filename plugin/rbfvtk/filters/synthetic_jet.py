"""Synthetic Jet."""

from dataclasses import dataclass

from vtkmodules.vtkCommonDataModel import vtkPolyData

from rbfcore.limits import require_memory
from rbfcore.synthetic import jet_mean, jet_samples, jet_stress

from .. import ranks
from ..algorithm import ParticleSource
from ..arrays import point_cloud
from ..layout import Layout

BYTES_PER_SAMPLE = 400


@dataclass(frozen=True)
class JetSettings:
    number_of_samples: int = 100_000
    noise: float = 0.1
    seed: int = 0


class SyntheticJet(ParticleSource):
    """Particles in a turbulent jet whose mean and stress are known."""

    LABEL = "Synthetic Jet"
    SETTINGS = (JetSettings,)

    def compute(self) -> vtkPolyData:
        settings = self.settings(JetSettings)
        count = settings.number_of_samples
        require_memory(BYTES_PER_SAMPLE * count, f"{count:,} samples", "Lower Number Of Samples.")
        points, velocity = jet_samples(count, settings.seed, settings.noise)
        share = slice(*(count * (ranks.rank() + end) // ranks.count() for end in (0, 1)))
        points, velocity = points[share].copy(), velocity[share].copy()
        stress = Layout([0, 1, 2], [0, 1, 2]).stress_arrays(jet_stress(points))
        truth = {"MeanVelocity": jet_mean(points), **stress}
        return point_cloud(points, velocity, {f"True{name}": a for name, a in truth.items()})
