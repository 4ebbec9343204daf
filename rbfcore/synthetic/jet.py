"""The synthetic turbulent jet of Ratz & Mendez: samples, true statistics and errors.

Lengths are in voxels and velocities in voxels per frame. The jet runs along x. Its width λ
grows from 60 to 90 over the box. With r the distance from the axis and
bump(s) = (1 + cos 2πs) / 2 for |s| < 1/2, zero beyond,

    mean u_x = 3 bump(r / λ),        σ = 3 / √10 · bump((r - 0.4 λ) / (0.5 λ)),

the three normal stresses are σ², and the shear stress R_xr is 0.7 σ².
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Floats
from .checks import as_table, require_whole

JET_BOUNDS = ((-100.0, -75.0, -75.0), (100.0, 75.0, 75.0))
_PEAK_SPEED = 3.0
_PEAK_DEVIATION = 3.0 / np.sqrt(10.0)
_CORRELATION = 0.7


@dataclass(frozen=True)
class JetErrors:
    """Relative l2 errors in percent: mean u_x, and R_xx, R_θθ and R_xr."""

    mean: float
    axial: float
    azimuthal: float
    shear: float


def jet_samples(count: int, seed: int = 0, noise: float = 0.1) -> tuple[Floats, Floats]:
    """Return points (count, 3), uniform in the box, and their velocities (count, 3).

    Each Cartesian component is multiplied by 1 + uniform(-noise, noise). This measurement
    noise is not part of the true stress.
    """
    require_whole("count", count, 1)
    require_whole("seed", seed, 0)
    if not 0 <= noise < np.inf:
        raise InputError(f"noise is {noise!r}; give a fraction of zero or more, such as 0.1.")
    rng = np.random.default_rng(seed)
    points = rng.uniform(*JET_BOUNDS, size=(count, 3))
    speed, deviation = _profiles(points)
    cos, sin = _azimuth(points)
    axial, other, azimuthal = rng.standard_normal((3, count)) * deviation
    radial = _CORRELATION * axial + np.sqrt(1 - _CORRELATION**2) * other
    velocity = np.column_stack(
        [speed + axial, radial * cos - azimuthal * sin, radial * sin + azimuthal * cos]
    )
    velocity *= 1 + rng.uniform(-noise, noise, size=velocity.shape)
    return points, velocity


def jet_grid(shape: tuple[int, int, int] = (80, 60, 60)) -> Floats:
    """Return the nodes (m, 3) of a regular grid that spans the box; z varies fastest."""
    axes = [np.linspace(low, high, n) for low, high, n in zip(*JET_BOUNDS, shape, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def jet_mean(points: ArrayLike) -> Floats:
    """Return the true mean velocity (m, 3) at points (m, 3)."""
    points = as_table(points, "points", 3)
    mean = np.zeros_like(points)
    mean[:, 0] = _profiles(points)[0]
    return mean


def jet_stress(points: ArrayLike) -> Floats:
    """Return the true Reynolds stress (m, 6), as XX YY ZZ XY YZ XZ, at points (m, 3)."""
    points = as_table(points, "points", 3)
    normal = _profiles(points)[1] ** 2
    shear = _CORRELATION * normal
    cos, sin = _azimuth(points)
    return np.column_stack([normal, normal, normal, shear * cos, 0 * shear, shear * sin])


def jet_errors(points: ArrayLike, mean: ArrayLike, stress: ArrayLike) -> JetErrors:
    """Score estimates of the mean (m, 3) and the stress (m, 6) at points (m, 3).

    A missing estimate (NaN) counts as zero.
    """
    points = as_table(points, "points", 3)
    found = _scored_components(points, as_table(mean, "mean", 3), as_table(stress, "stress", 6))
    truth = _scored_components(points, jet_mean(points), jet_stress(points))
    found[np.isnan(found)] = 0
    errors = 100 * np.linalg.norm(found - truth, axis=1) / np.linalg.norm(truth, axis=1)
    return JetErrors(*errors.tolist())


def _scored_components(points: Floats, mean: Floats, stress: Floats) -> Floats:
    if not len(points) == len(mean) == len(stress):
        raise InputError(
            f"points, mean and stress have {len(points)}, {len(mean)} and {len(stress)} rows; "
            "give one row of each per point."
        )
    cos, sin = _azimuth(points)
    xx, yy, zz, xy, yz, xz = stress.T
    azimuthal = yy * sin**2 - 2 * yz * sin * cos + zz * cos**2
    return np.stack([mean[:, 0], xx, azimuthal, xy * cos + xz * sin])


def _profiles(points: Floats) -> tuple[Floats, Floats]:
    """Return the mean axial speed and the standard deviation of the fluctuations."""
    width = 75.0 + 0.15 * points[:, 0]
    radius = np.hypot(points[:, 1], points[:, 2]) / width
    return _PEAK_SPEED * _bump(radius), _PEAK_DEVIATION * _bump((radius - 0.4) / 0.5)


def _bump(phase: Floats) -> Floats:
    return np.where(np.abs(phase) < 0.5, 0.5 + 0.5 * np.cos(2 * np.pi * phase), 0.0)


def _azimuth(points: Floats) -> tuple[Floats, Floats]:
    # Not arctan2: in NumPy 1.24 its last bit varies from call to call.
    y, z = points[:, 1], points[:, 2]
    y = np.where((y == 0) & (z == 0), 1.0, y)
    radius = np.hypot(y, z)
    return y / radius, z / radius
