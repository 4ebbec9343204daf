"""The noise that errors in the positions put into the velocities.

For white noise of variance σ² in the positions, the k-th difference along a track has the variance
C(2k, k) σ², which is 70 σ² for k = 4, while smooth motion hardly enters it. A velocity Σ c_j x_j
then has the noise σ² Σ c_j². Whether the noise is white is told from the differences'
autocorrelation, (-1)^l C(2k, k + l) / C(2k, k) at lag l: any smoothing by the tracker changes that.
"""

import numpy as np
from scipy.special import comb

from ..arrays import Floats
from ..team import Team
from ..wording import setting
from .track_order import Tracks

MOST_RUNS, FEWEST_RUNS = 100_000, 200
LAGS = 4
# By order of difference: how far its autocorrelation may be from that of white noise. A moving
# average moves it by 0.1 and 0.06. The sixth serves where the motion itself is rough.
TOLERANCES = {4: 0.05, 6: 0.03}
FALSE_LINK = 8.0  # times the typical difference: a jump so large is another particle
ROUNDING = 0.35  # of the last digit; rounding alone gives 0.29
REACH = 5  # samples to each side, from which a file's own velocities may have been taken


def position_noise(points: Floats, tracks: Tracks, team: Team) -> Floats:
    """(d,): σ along each axis, and NaN where it cannot be told. The steps must be even."""
    noise = np.full(points.shape[1], np.nan)
    for order, tolerance in TOLERANCES.items():
        runs = points[tracks.runs(order + 1 + LAGS, MOST_RUNS)]
        runs = np.concatenate(team.gather(runs[:: team.size]))
        for axis in np.flatnonzero(np.isnan(noise)) if len(runs) >= FEWEST_RUNS else ():
            noise[axis] = _white_part(runs[:, :, axis], order, tolerance)
    return noise


def stencil_gain(points: Floats, velocity: Floats, tracks: Tracks, team: Team) -> Floats:
    """(d,): √Σ c² of the derivative that gave a file's own velocities, and NaN if none did."""
    rows = tracks.runs(2 * REACH + 1, MOST_RUNS // 10)
    steps = np.concatenate(team.gather(np.diff(points[rows], axis=1)))
    targets = np.concatenate(team.gather(velocity[rows[:, REACH]]))
    gains = np.full(points.shape[1], np.nan)
    for axis in range(len(gains)) if len(steps) >= FEWEST_RUNS else ():
        design, target = steps[:, :, axis], targets[:, axis]
        weights = np.linalg.lstsq(design, target, rcond=None)[0]
        gain = np.linalg.norm(np.diff(weights, prepend=0, append=0))
        # What the stencil leaves unexplained must be small beside the noise that it passes.
        passed = gain * np.median(np.abs(np.diff(design, 3, axis=1))) / np.sqrt(70)
        if np.median(np.abs(design @ weights - target)) <= 0.3 * passed:
            gains[axis] = gain
    return gains


def _white_part(runs: Floats, order: int, tolerance: float) -> float:
    if not np.ptp(runs):
        return 0.0  # the axis across a plane
    differences = np.diff(runs, order, axis=1)
    sizes = np.sqrt(np.mean(differences**2, axis=1))
    differences = differences[sizes <= FALSE_LINK * np.median(sizes)]
    variance = np.mean(differences**2)
    if variance <= (1e3 * np.spacing(np.abs(runs).max())) ** 2:
        return np.nan
    lags = np.arange(1, LAGS + 1)
    found = [np.mean(differences[:, lag:] * differences[:, :-lag]) / variance for lag in lags]
    white = (-1.0) ** lags * comb(2 * order, order + lags) / comb(2 * order, order)
    chance = 2 * np.sqrt(np.sum(sizes**4)) / np.sum(sizes**2)
    sigma = float(np.sqrt(variance / comb(2 * order, order)))
    is_white = np.abs(found - white).max() < tolerance + min(chance, 2 * tolerance)
    # Smoothed positions that were rounded on saving show that rounding, which is white too.
    return sigma if is_white and sigma > ROUNDING * _last_digit(runs, sigma) else np.nan


def _last_digit(runs: Floats, sigma: float) -> float:
    """The step to which the positions seem rounded, if it is near enough to σ to matter."""
    curvatures = np.abs(np.diff(runs[:2000], 2, axis=1))
    is_zero = curvatures < 0.02 * sigma
    # Rounding makes a fifth of them exactly zero or more, and noise under a hundredth.
    single = float(np.spacing(np.float32(np.median(np.abs(runs)))))
    is_single = sigma < 2 * single
    if is_single or (is_zero.mean() > 0.1 and not is_zero.all()):
        return np.inf if is_single else float(curvatures[~is_zero].min())
    return 0.0


def describe(sigma: Floats, factors: Floats) -> str:
    """A note on the positions' noise, and on whether the `factors` carry it to the velocities."""
    if np.isnan(sigma[sigma != 0]).all():
        return (
            "The measurement noise cannot be told: the positions are smoothed or rounded, or the "
            "tracks too short or few. That does not make them free of noise."
        )
    listed = ", ".join(
        f"{'unknown' if np.isnan(s) else f'{s:.2g}'} along {axis}"
        for axis, s in zip("xyz", sigma, strict=False)
    )
    if np.isnan(factors[sigma > 0]).all():
        return (
            f"The positions' noise is {listed}. That of the files' velocities cannot be told, as "
            "they are no differences of those. To derive new ones, give "
            f"{setting('columns', {'u': None})}."
        )
    return f"The positions' noise is {listed}."
