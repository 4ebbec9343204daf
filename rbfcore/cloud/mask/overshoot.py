"""Where a field goes far beyond its values at nearby samples, by extrapolation."""

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.runs import compact
from ...parallel.team import spans
from .support import Support

CHUNK = 4096
SPREAD_BALLS = 500  # from all over the cloud, for the field's typical variation
# A value may be so many times as far from the average around it as any there, plus that variation.
MOST_REACH = 2.5


def overshoots(
    support: Support, field: Callable[[Floats], Floats], x: Floats, nearest: Ints
) -> Bools:
    """For a field from (n, d) to (n, c), at places x with the balls of their `surroundings`."""
    count = len(support.keys)
    spread = np.arange(0, count, count // SPREAD_BALLS + 1)
    balls, slots = compact(np.append(nearest, spread), count)
    own, values = np.split(field(np.vstack([x, support.centres[balls]])), [len(x)])
    values = np.nan_to_num(values)
    everywhere, slots = values[slots[nearest.size :]], slots[: nearest.size].reshape(nearest.shape)
    slack = np.linalg.norm(everywhere.std(axis=0)) + 1e-6 * np.abs(everywhere).max()
    result = np.empty(len(x), dtype=bool)
    for part in spans(len(x), CHUNK):
        around = np.take(values, slots[part], axis=0)
        centre = np.einsum("nbc->nc", around) / nearest.shape[1]
        around -= centre[:, None]
        reach = np.sqrt(np.einsum("nbc,nbc->nb", around, around).max(axis=1))
        result[part] = np.linalg.norm(own[part] - centre, axis=1) > MOST_REACH * reach + slack
    return result
