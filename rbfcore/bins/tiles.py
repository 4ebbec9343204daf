"""Cuts the bins into compact groups, each with the samples that can reach it."""

from collections.abc import Iterator

import numpy as np

from ..numerics.arrays import Floats, Ints

# Bins times samples in one dense product: smaller ones cost calls, larger ones leave the cache.
MOST_PAIRS = 300_000
# Sums are taken about a tile's middle, and shifting them far would lose digits.
WIDEST_IN_RADII = 8.0


def batches(centers: Floats, size: int) -> list[Ints]:
    """The rows of `centers` in compact groups of at most `size`."""
    done, waiting = [], [np.arange(len(centers))]
    coordinates = np.ascontiguousarray(centers.T)
    while waiting:
        rows = waiting.pop()
        if len(rows) <= size:
            done.append(rows)
            continue
        part = coordinates.take(rows, axis=1)
        waiting.extend(rows[half] for half in _halves(part[np.ptp(part, axis=1).argmax()]))
    return done


def tiles(centers: Floats, samples: Floats, radius: float) -> Iterator[tuple[Ints, Floats]]:
    """Yields columns of `centers` (d, m), and those of `samples` that may be in their bins.

    `samples` is (d + more, n), coordinates first. Bins that no sample is near are left out.
    """
    waiting = [(np.arange(centers.shape[1]), samples, 0)]
    while waiting:
        bins, samples, axis = waiting.pop()
        part = centers.take(bins, axis=1)
        low, high = part.min(axis=1), part.max(axis=1)
        near = (samples[axis] >= low[axis] - radius) & (samples[axis] <= high[axis] + radius)
        count = np.count_nonzero(near)
        if count == 0:
            continue
        axis = (high - low).argmax()
        width = (high[axis] - low[axis]) / radius
        # Halves of a tile much narrower than a bin would share nearly all of their samples.
        if width <= WIDEST_IN_RADII and (len(bins) * count <= MOST_PAIRS or width < 0.5):
            x = samples[: len(centers)]
            gap = x - x.clip(low[:, None], high[:, None])
            yield bins, samples.compress(np.einsum("ij,ij->j", gap, gap) <= radius**2, axis=1)
        else:
            samples = samples.compress(near, axis=1)
            waiting.extend((bins[half], samples, axis) for half in _halves(part[axis]))


def _halves(coordinate: Floats) -> tuple[Ints, Ints]:
    lower = coordinate < 0.5 * (coordinate.min() + coordinate.max())
    if not lower.any():  # all in one place
        lower[: len(lower) // 2] = True
    return np.flatnonzero(lower), np.flatnonzero(~lower)
