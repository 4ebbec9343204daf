"""The cloud's own coordinates, in which it is centred, of unit size, and not flat."""

from dataclasses import dataclass

import numpy as np

from ..numerics import lapack
from ..numerics.arrays import Floats
from ..numerics.linear import principal_axes
from ..parallel.team import Team, spans

# Thinner than this, relative to its size, a cloud is a plane or a line with rounding errors.
FLAT = 1e-6
# Sizes this close count as equal: far over their rounding, and far under any real difference.
TIE = 1e-6


@dataclass(frozen=True)
class Frame:
    """local = axes @ (x - origin) / scale. A planar cloud in space has only two axes."""

    origin: Floats  # (d,)
    axes: Floats  # (local d, d), orthonormal rows
    scale: float  # the rms distance of the samples from the origin
    thickness: float = 0.0  # how far the samples lie off a flat cloud's plane or line, in `scale`

    @property
    def matrix(self) -> Floats:
        return self.axes / self.scale

    def to_local(self, points: Floats) -> Floats:
        """(n, d) to (local d, n)."""
        return self.matrix @ np.subtract(points.T, self.origin[:, None], order="C")

    def to_world(self, local: Floats) -> Floats:
        return self.origin + self.scale * local.T @ self.axes

    def distance_off(self, points: Floats) -> Floats:
        """How far the points lie from a flat cloud's plane or line, in local units."""
        offsets = (points - self.origin) / self.scale
        return np.linalg.norm(offsets - offsets @ self.axes.T @ self.axes, axis=1)


def find_frame(points: Floats, bounds: Floats, team: Team, thin: float = 0.0) -> Frame:
    """The axes are the user's own, unless the cloud is flat at a tilt to them.

    A direction in which the rms extent is under `thin` counts as flat too.
    """
    size = np.ptp(bounds, axis=0).max()
    centre, covariance = mean_and_covariance(points, bounds.mean(axis=0), size, team)
    variances = lapack.eigvalsh(covariance)
    rounding = 4 * np.spacing(np.abs(bounds).max()) / size
    least = min(max(FLAT**2 * variances[-1], rounding**2, (thin / size) ** 2), variances[-1] / 2)
    axes = np.eye(len(centre))[np.diag(covariance) > least]
    if len(axes) != np.count_nonzero(variances > least):
        span = lapack.eigh(covariance)[1][:, variances > least]
        # The projector keeps a thin direction from being mistaken for a flat one.
        axes = principal_axes(covariance + variances[-1] * span @ span.T)[variances > least]
    return Frame(centre, axes, float(size * np.sqrt(variances.sum())))


def mean_and_covariance(
    rows: Floats, guess: Floats, unit: float, team: Team
) -> tuple[Floats, Floats]:
    """Of rows (n, k) over all ranks; the covariance in units of `unit`, to stay in range."""

    def sums(part: slice) -> Floats:
        offsets = np.ones((len(guess) + 1, part.stop - part.start))
        np.subtract(rows[part].T, guess[:, None], out=offsets[1:])
        offsets[1:] /= unit
        return offsets @ offsets.T

    empty = np.zeros((len(guess) + 1,) * 2)
    total = team.sum(sum(team.map(sums, spans(len(rows), 65536)), empty))
    shift = total[0, 1:] / total[0, 0]
    return guess + unit * shift, total[1:, 1:] / total[0, 0] - np.outer(shift, shift)
