"""Slow convection with no mean direction: rolls in a periodic box, stirred by random modes."""

from dataclasses import dataclass

import numpy as np

from rbfcore import tensors
from rbfcore.synthetic import Particles
from tests.flows import Flow, box


def rolls(x):
    a, b = 2 * np.pi * x[:, :2].T
    return np.pad([np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b)], [(0, x.shape[1] - 2), (0, 0)]).T


@dataclass(frozen=True)
class Convection:
    """The modes are solenoidal, and their amplitudes forget their past in `memory` frames."""

    dimension: int = 2
    rms: float = 0.2
    memory: float = 10
    step: float = 0.004

    @property
    def modes(self):
        """The wave vectors, and the projections across them, times the amplitudes."""
        waves = np.random.default_rng(5).integers(-5, 6, (32, self.dimension))
        waves = waves[waves.any(axis=1)]
        sizes = np.linalg.norm(waves, axis=1)
        normals, amplitudes = waves / sizes[:, None], sizes**-0.5
        across = np.eye(self.dimension) - normals[:, :, None] * normals[:, None]
        amplitudes *= self.rms / np.linalg.norm(amplitudes)
        return 2 * np.pi * waves, amplitudes[:, None, None] * across

    @property
    def flow(self):
        stress = tensors.pack((self.modes[1] @ self.modes[1]).sum(axis=0))
        places = box([0.02] * self.dimension, [0.98] * self.dimension)
        return Flow(places, rolls, lambda x: np.tile(stress, (len(x), 1)))

    def tracks(self, frames, particles, life=20, seed=0):
        """A tracer gets a new id when it leaves the box, and a new place after `life` frames."""
        rng, (waves, across) = np.random.default_rng(seed), self.modes

        def new_amplitudes():
            return np.einsum("mij,kmj->kmi", across, rng.standard_normal((2, *waves.shape)))

        def velocity(x):
            phases = x @ waves.T
            return rolls(x) + np.cos(phases) @ amplitudes[0] + np.sin(phases) @ amplitudes[1]

        x, ids = rng.random((particles, self.dimension)), np.arange(particles)
        amplitudes, kept, rows = new_amplitudes(), np.exp(-1 / self.memory), []
        for frame in range(frames):
            u = velocity(x)
            rows.append((x, u, np.full(particles, frame), ids.copy()))
            x = x + self.step * velocity(x + self.step / 2 * u)
            amplitudes = kept * amplitudes + np.sqrt(1 - kept**2) * new_amplitudes()
            born = (np.arange(particles) * life // particles + frame) % life == 0
            x[born] = rng.random((born.sum(), self.dimension))
            born |= (x != x % 1).any(axis=1)
            x, ids[born] = x % 1, ids.max() + 1 + np.arange(born.sum())
        return Particles(*map(np.concatenate, zip(*rows, strict=True)))

    def snapshots(self, frames, particles, seed=0):
        instants = Convection(self.dimension, self.rms, memory=1e-3)
        return instants.tracks(frames, particles, life=1, seed=seed)
