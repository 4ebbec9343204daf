"""Where the samples do not determine a field, although they are near: it is an extrapolation.

A place is compared with the balls around it, at whose centres the samples do decide the field.
"""

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.runs import compact
from ...parallel.team import spans
from ..bounds import within
from .support import BIT_COUNTS, Support

CHUNK = 4096
SPREAD_BALLS = 500  # from all over the cloud, for the field's typical variation
# A value may be so many times as far from the average around it as any there, plus that variation.
MOST_REACH = 2.5
# At the rim, it may leave the range of the values around it by this share of that range and of the
# variation, divided by the folds in a ball: the fewer the samples, the more of the flow lies beyond
# the outermost of them. A third of it masks part of a pipe's wall layer.
RIM_SLACK = 0.4
MOST_ERROR = 3.0  # times the median standard error around. The corner of a box has about 2
LEAST_ERROR = 1e-3  # of the variation: no place is masked for a smaller standard error

Reading = Callable[[Floats], Floats]  # from places (n, d) to values (n, c)


def is_extrapolated(
    support: Support, field: Reading, error: Reading, x: Floats, nearest: Ints
) -> Bools:
    """(n,), for places x (n, d) with the balls of their `surroundings`.

    That is so if the value is far from those around it. At the rim, it is enough that the value is
    beyond their range. There and in sparse seeding, so is a standard `error` far above theirs.
    """
    count = len(support.keys)
    spread = np.arange(0, count, count // SPREAD_BALLS + 1)
    balls, slots = compact(np.append(nearest, spread), count)
    own, values = np.split(field(np.vstack([x, support.centres[balls]])), [len(x)])
    values = np.nan_to_num(values)
    everywhere, slots = values[slots[nearest.size :]], slots[: nearest.size].reshape(nearest.shape)
    variation, rounding = np.linalg.norm(everywhere.std(axis=0)), 1e-6 * np.abs(everywhere).max()
    is_far, is_beyond = np.empty((2, len(x)), dtype=bool)
    for part in spans(len(x), CHUNK):
        around = np.take(values, slots[part], axis=0)
        centre = np.einsum("nbc->nc", around) / nearest.shape[1]
        around -= centre[:, None]
        offsets = own[part] - centre
        size = np.linalg.norm(offsets, axis=1)
        reach = np.sqrt(np.einsum("nbc,nbc->nb", around, around).max(axis=1))
        is_far[part] = size > MOST_REACH * reach + variation + rounding
        along = np.einsum("nbc,nc->nb", around, offsets) / (size[:, None] + 1e-300)
        crowding = BIT_COUNTS[support.folds[nearest[part]]].mean(axis=1)
        slack = RIM_SLACK / crowding * (np.ptp(along, axis=1) + variation) + rounding
        is_beyond[part] = size > along.max(axis=1) + slack
    result, is_exposed = is_far, support.is_exposed(x)
    rows = np.flatnonzero(is_exposed & is_beyond & ~result)
    result[rows] = _is_at_rim(support, x[rows], nearest[rows])
    if len(rows := np.flatnonzero(is_exposed & ~result)):
        own, around = _at_places_and_balls(support, error, x[rows], nearest[rows])
        least = LEAST_ERROR * variation + rounding
        rows = rows[own > MOST_ERROR * np.median(around, axis=1) + least]
        # Among dense samples, a large standard error is that of a thin turbulent layer.
        result[rows] = support.is_sparse(nearest[rows, 0])
        rows = rows[~result[rows]]
        result[rows] = _is_at_rim(support, x[rows], nearest[rows])
    return result


def _at_places_and_balls(
    support: Support, error: Reading, x: Floats, nearest: Ints
) -> tuple[Floats, Floats]:
    """The norm of the error at the places (n,), and at their nearest balls (n, k)."""
    balls, slots = compact(nearest.ravel(), len(support.keys))
    errors = np.linalg.norm(np.nan_to_num(error(np.vstack([x, support.centres[balls]]))), axis=1)
    return errors[: len(x)], errors[len(x) :][slots.reshape(nearest.shape)]


def _is_at_rim(support: Support, x: Floats, nearest: Ints) -> Bools:
    """Whether a step away from the nearest balls leaves the mask. In a hole, it does not."""
    radii, outward = support.radii[nearest], x - support.centres[nearest].mean(axis=1)
    outward *= (radii.max(axis=1) / (np.linalg.norm(outward, axis=1) + 1e-300))[:, None]
    box = support.box + support.voxel * np.array([[-0.01], [0.01]])
    fills_box = (support.is_sparse(nearest).mean(axis=1) < 0.5) & within(x, box)
    ahead = np.where(fills_box[:, None], np.clip(x + outward, *box), x + outward)
    return ~support.covers(ahead.T)
