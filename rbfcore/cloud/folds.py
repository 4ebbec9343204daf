"""Deals the samples into folds that are independent of each other.

The scatter between the folds measures the noise, for the resolution and for the standard errors.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..wording import option

FOLDS = 16
FEWEST_GROUPS = 4
MOST_DEALT_GROUPS = 2000  # beyond this, hashing fills the folds evenly enough


@dataclass(frozen=True)
class Doubt:
    """How far the folds may fall short of being independent."""

    # About how many times the true variance of an average is that which they show.
    understatement: float = 1.0
    may_part_tracks: bool = False  # suspected, but left for the fit to find out
    # Where they are tracks in no known order: the most variance that shared eddies may add to an
    # average over the cloud, over that which they show.
    unseen_eddies: float = 0.0


def folds_of_groups(labels: Ints, counts: Floats) -> Ints:
    """The fold of each group, from the groups' distinct labels and their numbers of samples."""
    if len(labels) < FEWEST_GROUPS:
        raise InputError(
            f"There are too few {option('groups')}: give at least {FEWEST_GROUPS}, or none. They "
            f"have only {len(labels)} different values, too few to tell flow from noise. Tracks or "
            "blocks of frames will do."
        )
    codes = scramble(labels)
    if len(labels) <= MOST_DEALT_GROUPS:
        codes = np.argsort(np.argsort(codes))
    folds = (codes % FOLDS).astype(np.uint8)
    totals = np.bincount(folds, counts)
    if not is_even(totals):
        raise InputError(
            "One group holds too many samples: give more groups of like size. It holds about "
            f"{totals.max() / totals.sum():.0%} of the samples, too many to tell flow from noise. "
            "Give each untracked sample a label of its own."
        )
    return folds


def is_even(counts: Floats) -> bool:
    """Whether folds with these numbers of samples are worth nearly FEWEST_GROUPS equal ones."""
    return bool(1 / np.sum((counts / counts.sum()) ** 2) >= FEWEST_GROUPS - 0.8)


def signatures_of(radii: Floats, sizes: Floats) -> Floats:
    """Numbers whose late digits are random, from squared distances to the mean place and value.

    So they do not depend on row order, units or orientation, and duplicates share theirs.
    """
    return np.log(radii + 1e-3) * 4099 + np.log(sizes + 1e-3) * 2503


def folds_of_samples(signatures: Floats) -> Ints:
    return (scramble(np.floor(signatures).astype(np.int64)) % FOLDS).astype(np.uint8)


def lots_of_samples(signatures: Floats) -> Floats:
    """A number from 0 to 1 for each sample, before there are folds."""
    return scramble((signatures * 4096).astype(np.int64)) / 2.0**64


def lots(points: Floats, folds: Ints) -> Floats:
    """A number from 0 to 1 for each of the points (d, n), to draw the same few on any ranks."""
    digits = np.log(np.einsum("dn,dn->n", points, points) + 1e-3) * 2**17
    return scramble(digits.astype(np.int64) * FOLDS + folds) / 2.0**64


def deviations(sums: Floats, weights: Floats) -> Floats:
    """Centres sums (..., folds, size, c) of residuals, given the folds' weights (..., folds).

    The squares of the result add up to the variance of the total.
    """
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    freedom = np.maximum(1 - (shares**2).sum(axis=-1), 0.05)
    centring = (np.eye(shares.shape[-1]) - shares[..., None]) / np.sqrt(freedom)[..., None, None]
    return (centring @ sums.reshape(*sums.shape[:-2], -1)).reshape(sums.shape)


def self_normalised(products: Floats) -> Floats:
    """Σ P_kl / √(2 Σ P_kl²) over k ≠ l, for (..., folds, folds). For noise, it is about 0 ± 1."""
    between = products * (1 - np.eye(products.shape[-1]))
    return between.sum(axis=(-2, -1)) / np.sqrt(2 * (between**2).sum(axis=(-2, -1)) + 1e-300)


def scramble(numbers: Ints) -> Ints:
    """A one-to-one hash: multiplications by odd constants, with the high bits folded down."""
    bits = numbers.astype(np.int64, copy=False).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits ^= bits >> np.uint64(31)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(32)
    return bits
