"""Synthetic Jet."""

from dataclasses import dataclass

from vtkmodules.vtkCommonDataModel import vtkPolyData

from rbfcore.frontend import require_memory
from rbfcore.synthetic import jet_mean, jet_samples, jet_stress

from ..algorithm import ParticleSource
from .known_flow import BYTES_PER_SAMPLE, own_share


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
        return own_share(points, velocity, {}, jet_mean, jet_stress)
