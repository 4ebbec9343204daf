"""Track ids as the `groups` of a fit."""

import numpy as np

from ..arrays import Floats, Ints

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


def place_codes(points: Floats) -> Ints:
    """A well-mixed number below 2^52 for each place, the same in any row order and on any rank."""
    codes = np.zeros(len(points), dtype=np.uint64)
    # Backwards, so that padding a planar cloud with z = 0 changes nothing.
    for column in points.T[::-1]:
        codes ^= (column + 0.0).view(np.uint64)
        for _ in range(2):
            codes ^= codes >> np.uint64(32)
            codes *= np.uint64(0xD6E8FEB86659FD93)
    return (codes >> np.uint64(12)).astype(np.int64)
