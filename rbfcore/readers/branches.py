"""Parts the tracks that split or merge under one id, as TrackMate's do."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..numerics.arrays import Floats, Ints


def branches(points: Floats, clock: Floats) -> Ints:
    """The branch of each sample of one track, sorted by time. The first branch is 0.

    A branch goes on with the nearest sample of the next frame, and any other starts a new one.
    """
    labels = np.zeros(len(clock), dtype=np.int64)
    before, count = np.zeros(0, dtype=np.int64), 0
    for rows in np.split(np.arange(len(clock)), np.flatnonzero(np.diff(clock)) + 1):
        old, continued = linear_sum_assignment(cdist(points[before], points[rows]))
        new = np.delete(rows, continued)
        labels[rows[continued]], labels[new] = labels[before[old]], count + np.arange(len(new))
        before, count = rows, count + len(new)
    return labels
