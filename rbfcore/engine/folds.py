"""Deals the samples into folds that are independent of each other.

The scatter between the folds measures the noise, for the resolution and for the standard errors.
"""

import zlib

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..team import Team

FOLDS = 16
FEWEST_GROUPS = 4
MOST_DEALT_GROUPS = 2000  # beyond this, hashing fills the folds evenly enough


def folds_of_groups(groups: Ints, team: Team) -> Ints:
    """All samples of a group share a fold, on whichever rank they are."""
    codes = _scramble(_as_integers(groups))
    # Enough of each rank's groups to tell whether there are many.
    seen = np.unique(codes[: 500 * MOST_DEALT_GROUPS : 10])
    seen = seen if len(seen) > MOST_DEALT_GROUPS else np.unique(codes)
    distinct = np.unique(np.concatenate(team.gather(seen[: MOST_DEALT_GROUPS + 1])))
    if len(distinct) < FEWEST_GROUPS:
        raise InputError(
            f"groups has only {len(distinct)} different values, too few to tell flow from noise: "
            f"give at least {FEWEST_GROUPS} tracks or blocks of frames, or no groups."
        )
    if len(distinct) <= MOST_DEALT_GROUPS:
        codes = np.searchsorted(distinct, codes)
    folds = (codes % FOLDS).astype(np.uint8)
    counts = team.sum(np.bincount(folds, minlength=FOLDS))
    if counts.sum() ** 2 < (FEWEST_GROUPS - 0.8) * (counts @ counts):
        raise InputError(
            f"One of the groups holds about {counts.max() / counts.sum():.0%} of the samples, too "
            "many to tell flow from noise: give more groups of like size, and to each untracked "
            "sample a label of its own."
        )
    return folds


def folds_of_samples(radii: Floats, sizes: Floats) -> Ints:
    """Folds from late digits of two squared distances: from the mean place and the mean value.

    So they do not depend on row order, units or orientation, and duplicates share a fold.
    """
    digits = np.log(radii + 1e-3) * 4099 + np.log(sizes + 1e-3) * 2503
    return (_scramble(np.floor(digits).astype(np.int64)) % FOLDS).astype(np.uint8)


def lots(points: Floats, folds: Ints) -> Floats:
    """A number from 0 to 1 for each of the points (d, n), to draw the same few on any ranks."""
    digits = np.log(np.einsum("dn,dn->n", points, points) + 1e-3) * 2**17
    return _scramble(digits.astype(np.int64) * FOLDS + folds) / 2.0**64


def deviations(sums: Floats, weights: Floats) -> Floats:
    """Centres sums (..., folds, size, c) of residuals, given the folds' weights (..., folds).

    The squares of the result add up to the variance of the total.
    """
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    freedom = np.maximum(1 - (shares**2).sum(axis=-1), 0.05)
    centred = sums - shares[..., None, None] * sums.sum(axis=-3, keepdims=True)
    return centred / np.sqrt(freedom)[..., None, None, None]


def _as_integers(groups: Ints) -> Ints:
    if groups.dtype.kind in "iubf":
        whole = groups.astype(np.int64)
        # Ids read as floats must give the same folds as ids read as integers.
        exact = groups.dtype.kind != "f" or whole == groups
        return np.where(exact, whole, groups.astype(np.float64).view(np.int64))
    labels, inverse = np.unique(groups.astype(str), return_inverse=True)
    return np.array([zlib.crc32(label.encode()) for label in labels], dtype=np.int64)[inverse]


def _scramble(numbers: Ints) -> Ints:
    """A one-to-one hash: multiplications by odd constants, with the high bits folded down."""
    bits = numbers.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits ^= bits >> np.uint64(31)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(32)
    return bits
