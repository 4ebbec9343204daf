"""Track ids as the `groups` of a fit."""

import numpy as np

from ..cloud.samples import place_codes
from ..numerics.arrays import Floats, Ints

UNTRACKED = -1


def track_groups(track_id: Ints, points: Floats) -> Ints:
    """The ids, but with a label of its own for each untracked sample: they are not one track."""
    text = track_id.dtype.kind == "U"
    lone = (np.char.strip(track_id) == str(UNTRACKED)) if text else (track_id == UNTRACKED)
    if not lone.any():
        return track_id
    groups = track_id.astype(np.promote_types(track_id.dtype, np.int64))
    groups[lone] = UNTRACKED - 1 - place_codes(points[lone])
    return groups
