"""The noise that errors in the positions put into the velocities.

For white noise of variance σ² in the positions, the k-th difference along a track has the variance
C(2k, k) σ², which is 70 σ² for k = 4, while smooth motion hardly enters it. A velocity Σ c_j x_j
then has the noise σ² Σ c_j². Whether the noise is white is told from the differences'
autocorrelation, (-1)^l C(2k, k + l) / C(2k, k) at lag l: any smoothing by the tracker changes that.
"""

import numpy as np
from scipy.special import comb

from ..numerics import lapack
from ..numerics.arrays import Floats
from ..parallel.team import Team
from ..wording import setting
from .track_order import Tracks

MOST_RUNS, FEWEST_RUNS = 20_000, 200
# By order of difference: how far its autocorrelation at short lags may be from that of white noise.
# A Gaussian filter moves it by over 0.2. The sixth serves where the motion itself is rough.
TOLERANCES = {4: 0.08, 6: 0.05}
# Filters with a sharp edge hardly change the short lags, but leave an echo of 0.3 to 0.5 at their
# width. So lags are looked at as far as the tracks allow.
LAGS, ECHO = (24, 16, 8, 4), 0.15
FALSE_LINK = 12.0  # times the typical difference: a jump so large is another particle
REACH = 5  # samples to each side, from which a file's own velocities may have been taken


def position_noise(points: Floats, tracks: Tracks, team: Team) -> Floats:
    """(d,): σ along each axis, or all NaN if it cannot be told. The steps must be even."""
    for lags in LAGS:
        runs = points[tracks.runs(max(TOLERANCES) + 1 + lags, MOST_RUNS)]
        runs = np.concatenate(team.gather(runs[:: team.size]))
        if len(runs) >= FEWEST_RUNS * (10 if lags > min(LAGS) else 1):
            break
    else:
        return np.full(points.shape[1], np.nan)
    for order, tolerance in TOLERANCES.items():
        found = [_white_part(axis, order, lags, tolerance) for axis in runs.transpose(2, 0, 1)]
        # A tracker smooths all axes or none. Along a quiet one, the motion hides the whiteness.
        if any(is_white for _, is_white in found):
            highest = (_white_part(a, max(TOLERANCES), lags, 0) for a in runs.transpose(2, 0, 1))
            return np.array([sigma for sigma, _ in highest])
    return np.full(points.shape[1], np.nan)


def stencil_gain(points: Floats, velocity: Floats, tracks: Tracks, team: Team) -> Floats:
    """(d,): √Σ c² of the derivative that gave a file's own velocities, and NaN if none did."""
    rows = tracks.runs(2 * REACH + 1, MOST_RUNS // 2)
    steps = np.concatenate(team.gather(np.diff(points[rows], axis=1)))
    targets = np.concatenate(team.gather(velocity[rows[:, REACH]]))
    gains = np.full(points.shape[1], np.nan)
    for axis in range(len(gains)) if len(steps) >= FEWEST_RUNS else ():
        design, target = steps[:, :, axis], targets[:, axis]
        weights = lapack.lstsq(design, target, rcond=None)[0]
        gain = np.linalg.norm(np.diff(weights, prepend=0, append=0))
        # What the stencil leaves unexplained must be small beside the noise that it passes.
        passed = gain * np.median(np.abs(np.diff(design, 3, axis=1))) / np.sqrt(70)
        if np.median(np.abs(design @ weights - target)) <= 0.3 * passed:
            gains[axis] = gain
    return gains


def _white_part(runs: Floats, order: int, lags: int, tolerance: float) -> tuple[float, bool]:
    """σ, and whether the differences are those of white noise."""
    differences = np.diff(runs, order, axis=1)
    sizes = np.sqrt(np.mean(differences**2, axis=1))
    differences = differences[np.abs(differences).max(axis=1) <= FALSE_LINK * np.median(sizes)]
    variance = np.mean(differences**2) if len(differences) else 0.0
    if variance <= (1e3 * np.spacing(np.abs(runs).max())) ** 2:
        return 0.0, False
    steps = np.arange(1, lags + 1)
    found = [np.mean(differences[:, lag:] * differences[:, :-lag]) / variance for lag in steps]
    white = (-1.0) ** steps * comb(2 * order, order + steps) / comb(2 * order, order)
    limits = np.where(steps <= 3, tolerance, ECHO) + np.minimum(steps, 5) / np.sqrt(len(runs))
    sigma = float(np.sqrt(variance / comb(2 * order, order)))
    # Smoothed positions that were rounded on saving show that rounding, which is white too.
    is_raw = sigma > _last_digit(runs, differences, sigma)
    return sigma, bool(is_raw and np.all(np.abs(found - white) < limits))


def _last_digit(runs: Floats, differences: Floats, sigma: float) -> float:
    """The step to which the positions seem rounded, if it is near enough to σ to matter."""
    if sigma < 2 * np.spacing(np.float32(np.median(np.abs(runs)))):
        return np.inf  # single precision
    sizes = np.abs(differences[:2000])
    step = float(sizes[sizes > 0.3 * sigma].min())
    return step if np.mean(np.abs(sizes / step - np.round(sizes / step)) < 0.2) > 0.8 else 0.0


def describe(sigma: Floats, factors: Floats) -> str:
    """A note on the positions' noise, and on whether the `factors` carry it to the velocities."""
    if np.isnan(sigma).any():
        return (
            "The measurement noise cannot be told: the positions are smoothed or rounded, or the "
            "tracks too short or few. That does not make them free of noise."
        )
    listed = ", ".join(f"{s:.2g} along {axis}" for axis, s in zip("xyz", sigma, strict=False))
    if np.isnan(factors[sigma > 0]).all():
        return (
            f"The positions' noise is {listed}. That of the files' velocities cannot be told, as "
            "they are no differences of those. To derive new ones, give "
            f"{setting('columns', {'u': None})}."
        )
    return f"The positions' noise is {listed}."
