"""A mixing layer whose samples share eddies, frames and tracks, as measured ones do.

The mean is U = (1 + tanh(y / 0.12) / 2, 0, 0). The fluctuation is the curl u' = ∇×(s A) of random
Fourier modes that travel with the stream, under an envelope that widens along it:

    s = 0.02 + 0.16 exp(-(y / (0.18 + 0.04 x))²),
    A = Σ a_m (α_m cos φ_m + β_m sin φ_m),        φ_m = k_m · (x - t e_x).

The vectors α and β are standard normal, so the Reynolds stress is exactly

    R = s² Σ a² (|k|² I - k k) + (Σ a²) (|∇s|² I - ∇s ∇s).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import tensors
from ..cloud.bounds import within
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from .checks import as_table, require_whole

EDDY_BOUNDS = ((0.0, -0.5, -0.25), (2.0, 0.5, 0.25))
EDDY_FRAME_TIME = 0.005
_MEMORY = 40  # frames in which the correlation of α and β falls to 1/e
_LIFE = 30  # frames for which a tracer is followed
_MARGIN = (0.3, 0.1, 0.1)  # tracers are born this far outside too, so the seeding stays uniform

_SIZES = np.geomspace(5, 60, 48)
_DIRECTIONS = np.random.default_rng(0).standard_normal((len(_SIZES), 3))
_WAVES = _DIRECTIONS * (_SIZES / np.linalg.norm(_DIRECTIONS, axis=1))[:, None]
# Kolmogorov's spectrum, scaled so that each component has a variance of about s².
_AMPLITUDES = _SIZES ** (-4 / 3) / np.sqrt(2 / 3 * np.sum(_SIZES ** (-2 / 3)))


@dataclass(frozen=True, eq=False)
class Particles:
    """Samples in the order of their frames. Snapshots have no `track_id`."""

    points: Floats
    velocity: Floats
    frame: Ints
    track_id: Ints | None


def eddy_snapshots(frames: int = 200, particles: int = 1500, seed: int = 0) -> Particles:
    """Independent instants, each with its own `particles` points, uniform in the box."""
    rng = _generator(frames, particles, seed)
    points = rng.uniform(*EDDY_BOUNDS, size=(frames, particles, 3))
    velocity = np.concatenate([_velocity(x, 0.0, _new_modes(rng)) for x in points])
    return Particles(points.reshape(-1, 3), velocity, np.arange(frames).repeat(particles), None)


def eddy_tracks(
    frames: int = 1000, particles: int = 100, seed: int = 0, noise: float = 0.0
) -> Particles:
    """Tracers that move with the flow, of which about `particles` are in the box at a time.

    `noise` is the rms of a normal error in each velocity component. It is no part of the true
    stress. Ids rise with the time of birth, as a tracker gives them.
    """
    rng = _generator(frames, particles, seed)
    if not 0 <= noise < np.inf:
        raise InputError(f"noise is {noise!r}; give a velocity of zero or more, such as 0.01.")
    box = np.array(EDDY_BOUNDS)
    low, high = box + np.outer([-1, 1], _MARGIN)
    count = round(particles * (high - low).prod() / np.ptp(box, axis=0).prod())
    places, ids = rng.uniform(low, high, size=(count, 3)), np.arange(count)
    modes, persistence = _new_modes(rng), np.exp(-1 / _MEMORY)
    seen = []
    for frame in range(frames):
        time = frame * EDDY_FRAME_TIME
        velocity, inside = _velocity(places, time, modes), within(places, box)
        seen.append((places[inside], velocity[inside], np.full(inside.sum(), frame), ids[inside]))
        half = EDDY_FRAME_TIME / 2  # the midpoint rule
        places = places + 2 * half * _velocity(places + half * velocity, time + half, modes)
        modes = persistence * modes + np.sqrt(1 - persistence**2) * _new_modes(rng)
        born = (frame + 1) * count // _LIFE - frame * count // _LIFE  # as the oldest ones go
        places = np.vstack([places[born:], rng.uniform(low, high, size=(born, 3))])
        ids = ids + born
    points, velocity, frame_numbers, track_id = map(np.concatenate, zip(*seen, strict=True))
    velocity += noise * rng.standard_normal(velocity.shape)
    return Particles(points, velocity, frame_numbers, track_id)


def eddy_mean(points: ArrayLike) -> Floats:
    """Return the true mean velocity (m, 3) at points (m, 3)."""
    return np.outer(1 + 0.5 * np.tanh(as_table(points, "points", 3)[:, 1] / 0.12), [1, 0, 0])


def eddy_stress(points: ArrayLike) -> Floats:
    """Return the true Reynolds stress (m, 6), as XX YY ZZ XY YZ XZ, at points (m, 3)."""
    envelope, slope = _envelope(as_table(points, "points", 3))
    of_waves = _AMPLITUDES**2 @ _across(_WAVES)
    return np.outer(envelope**2, of_waves) + np.sum(_AMPLITUDES**2) * _across(slope)


def _generator(frames: int, particles: int, seed: int) -> np.random.Generator:
    require_whole("frames", frames, 1)
    require_whole("particles", particles, 1)
    require_whole("seed", seed, 0)
    return np.random.default_rng(seed)


def _new_modes(rng: np.random.Generator) -> Floats:
    """(2, modes, 3): a α and a β."""
    return _AMPLITUDES[:, None] * rng.standard_normal((2, *_WAVES.shape))


def _velocity(points: Floats, time: float, modes: Floats) -> Floats:
    """U + s ∇×A + ∇s × A."""
    phases = (points - [time, 0, 0]) @ _WAVES.T
    cos, sin, (alpha, beta) = np.cos(phases), np.sin(phases), modes
    curl = cos @ np.cross(_WAVES, beta) - sin @ np.cross(_WAVES, alpha)
    envelope, slope = _envelope(points)
    return eddy_mean(points) + envelope[:, None] * curl + np.cross(slope, cos @ alpha + sin @ beta)


def _envelope(points: Floats) -> tuple[Floats, Floats]:
    """s and ∇s."""
    width = 0.18 + 0.04 * points[:, 0]
    eta = points[:, 1] / width
    bump = 0.16 * np.exp(-(eta**2))
    along_y = -2 * bump * eta / width
    return 0.02 + bump, np.column_stack([-0.04 * eta * along_y, along_y, 0 * eta])


def _across(vectors: Floats) -> Floats:
    """|v|² I - v v, packed."""
    return np.outer((vectors**2).sum(axis=1), tensors.pack(np.eye(3))) - tensors.products(vectors)
