"""Velocities from positions along tracks."""

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .track_order import Tracks

_CHUNK = 1 << 16  # samples times window: the work arrays stay in the cache
_ROWS_TO_COMPARE = 20_000


def differentiate(
    points: Floats, clock: Floats, tracks: Tracks, window: int
) -> tuple[Floats, Floats]:
    """The slope, at each sample, of a parabola fitted to `window` samples of its track.

    The window is centred, and slides inwards at a track's ends. A window of 3 gives the
    second-order differences for uneven steps. A track of two samples gets their difference, and a
    lone sample NaN. Each slope is Σ c_j x_j, and its gain for noise, √Σ c_j², comes with it.
    """
    order = tracks.order
    bounds = np.append(np.flatnonzero(tracks.starts), len(order))
    window = min(window, int(np.diff(bounds).max(initial=1))) | 1
    offsets = np.arange(window)[:, None]
    velocity, gains = np.empty_like(points), np.empty(len(points))
    chunk = max(1, _CHUNK // window)
    for begin in range(0, len(order), chunk):
        here = np.arange(begin, min(begin + chunk, len(order)))
        track = np.searchsorted(bounds, here, side="right")
        first, end = bounds[track - 1], bounds[track]
        size = np.minimum(window, end - first)
        inside = offsets < size
        # Places beyond a short track point at the sample itself, and get no weight.
        members = order[
            np.where(inside, np.clip(here - window // 2, first, end - size) + offsets, here)
        ]
        rows = order[here]
        weights = _slope_weights((clock[members] - clock[rows]).astype(float), inside, size)
        steps = points.take(members, axis=0) - points.take(rows, axis=0)
        velocity[rows] = np.einsum("kn,knd->nd", weights, steps)
        gains[rows] = np.sqrt(np.einsum("kn,kn->n", weights, weights))
    return velocity, gains


def _slope_weights(lag: Floats, inside: Bools, size: Ints) -> Floats:
    """Least squares in polynomials that are orthogonal on the lags, so nothing is solved."""
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = lag.sum(axis=0) / size
        linear = (lag - mean) * inside
        square = linear * linear
        norm = square.sum(axis=0)
        skew = (square * linear).sum(axis=0) / norm
        quadratic = (square - skew * linear - norm / size) * inside
        bend = np.where(size > 2, (-2 * mean - skew) / (quadratic * quadratic).sum(axis=0), 0)
        return linear / norm + bend * quadratic


def speed_ratio(
    points: list[Floats], velocity: list[Floats], ids: Ints, clock: Floats
) -> float | None:
    """How many times faster the stated velocities are than the tracks move; None if unknown.

    Points and velocities come as lists of components.
    """
    order = np.lexsort((clock[:_ROWS_TO_COMPARE], ids[:_ROWS_TO_COMPARE]))
    before, after = order[:-1], order[1:]
    with np.errstate(all="ignore"):
        moved = np.linalg.norm([x[after] - x[before] for x in points], axis=0)
        speed = np.linalg.norm([u[before] for u in velocity], axis=0)
        ratios = speed * (clock[after] - clock[before]) / moved
    usable = (ids[before] == ids[after]) & (ids[before] >= 0) & np.isfinite(ratios) & (ratios > 0)
    return float(np.median(ratios[usable])) if usable.any() else None
