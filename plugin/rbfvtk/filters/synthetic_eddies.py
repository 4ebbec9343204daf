"""Synthetic Eddies."""

from dataclasses import dataclass

from vtkmodules.vtkCommonDataModel import vtkPolyData

from rbfcore.frontend import require_memory
from rbfcore.synthetic import eddy_mean, eddy_snapshots, eddy_stress, eddy_tracks

from ..algorithm import ParticleSource
from .known_flow import BYTES_PER_SAMPLE, own_share

BYTES_PER_PARTICLE = 4000  # the phases of one frame


@dataclass(frozen=True)
class EddySettings:
    time_resolved: bool = True
    number_of_frames: int = 1000
    particles_per_frame: int = 100
    seed: int = 0


class SyntheticEddies(ParticleSource):
    """Tracks or snapshots of a mixing layer with eddies, whose mean and stress are known."""

    LABEL = "Synthetic Eddies"
    SETTINGS = (EddySettings,)

    def compute(self) -> vtkPolyData:
        settings = self.settings(EddySettings)
        frames, particles = settings.number_of_frames, settings.particles_per_frame
        require_memory(
            BYTES_PER_SAMPLE * frames * particles + BYTES_PER_PARTICLE * particles,
            f"{frames * particles:,} samples",
            "Lower Number Of Frames or Particles Per Frame.",
        )
        draw = eddy_tracks if settings.time_resolved else eddy_snapshots
        found = draw(frames, particles, settings.seed)
        labels = {"Frame": found.frame}
        if found.track_id is not None:
            labels["TrackId"] = found.track_id
        return own_share(found.points, found.velocity, labels, eddy_mean, eddy_stress)
