"""Parts the tracks that split or merge under one id, as TrackMate's do."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints


def branches(points: Floats, clock: Floats) -> Ints:
    """The branch of each sample of one track, sorted by time. The first branch is 0.

    A branch ends wherever the number of particles changes: neither child is the parent.
    """
    labels = np.zeros(len(clock), dtype=np.int64)
    before, count = np.zeros(0, dtype=int), 0
    for rows in np.split(np.arange(len(clock)), np.flatnonzero(np.diff(clock)) + 1):
        if len(rows) == len(before):
            old, new = linear_sum_assignment(cdist(points[before], points[rows]))
            labels[rows[new]] = labels[before[old]]
        else:
            labels[rows], count = count + np.arange(len(rows)), count + len(rows)
        before = rows
    return labels
