"""Checks ids and velocities against the steps that the tracks take."""

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..parallel.team import Team
from ..wording import option
from .clock import Clock
from .track_order import Arrays, Tracks

MOST_STEPS, FEWEST_STEPS = 20_000, 20
FEWEST_TRACKS = 3
# A track's step, over the distance between any two particles. Ids that count the particles of each
# frame give about 1, and 0.6 where those are sorted along one axis.
LONGEST_STEP = 0.35
AGREEMENT = 1.2  # velocities and steps may differ by this factor
CORRELATED = 0.5  # an axis along which they are less so holds only noise
MOST_ENDS = 0.5  # of the moving tracks' first, or last, samples must be zero for all to be false


def fault_of_ids(arrays: Arrays, whole: Tracks, team: Team) -> str:
    """Why the ids are no track ids, or nothing."""
    pairs = whole.runs(2, MOST_STEPS)
    before, after = _of_all_ranks(arrays["points"][pairs], team).swapaxes(0, 1)
    if len(before) < FEWEST_STEPS or sum(team.gather(len(whole.lengths))) < FEWEST_TRACKS:
        return ""
    steps = np.linalg.norm(after - before, axis=1)
    if "velocity" in arrays:
        moving = _of_all_ranks(arrays["velocity"][pairs[:, 0]], team).any(axis=1)
        if moving.sum() >= FEWEST_STEPS and np.mean(steps[moving] == 0) > 0.9:
            return "its samples stay in one place, whatever their velocity"
    apart = np.linalg.norm(before - np.random.default_rng(0).permutation(after), axis=1)
    if np.median(steps) > LONGEST_STEP * np.median(apart):
        return "the samples that it joins are about as far apart as any"
    return ""


def compare_speeds(arrays: Arrays, whole: Tracks, clock: Clock, team: Team) -> list[str]:
    """A warning if the stated velocities are not those at which the tracks move."""
    pairs = whole.runs(2, MOST_STEPS)
    lapse = np.diff(arrays[clock.name][pairs])
    pairs, lapse = pairs[lapse[:, 0] > 0], lapse[lapse[:, 0] > 0]
    moved = _of_all_ranks(np.diff(arrays["points"][pairs], axis=1)[:, 0] / lapse, team)
    ends = _of_all_ranks(arrays["velocity"][pairs], team)
    usable = np.all(np.any(ends, axis=2), axis=1)
    ratios = np.array(
        [_ratio(*pair) for pair in zip(ends[usable].mean(axis=1).T, moved[usable].T, strict=True)]
    )
    known = ratios[np.isfinite(ratios)] / (clock.rate or 1.0)
    if len(known) == 0:
        return []
    if known.min() <= 0 or known.max() > AGREEMENT**2 * known.min():
        relative = ratios / (clock.rate or np.abs(known).max())
        listed = ", ".join(
            f"{r:.2g} along {x}" for x, r in zip("xyz", relative, strict=False) if r == r
        )
        return [
            "The velocities differ from the tracks' steps: check the columns and the axes. They "
            f"differ by factors of {listed}. An axis may have another unit or direction."
        ]
    factor = float(np.median(known))
    if clock.rate is None or 1 / AGREEMENT < factor < AGREEMENT:
        return []
    return [
        f"The velocities do not match the tracks: check {option('frame_rate')} and the units. They "
        f"are about {float(f'{factor:.2g}'):g} times the speed at which the tracks move. The units "
        f"are set by {option('length_unit')} and {option('velocity_unit')}."
    ]


def false_zeros(points: Floats, velocity: Floats, whole: Tracks, team: Team) -> Bools:
    """Trackers write 0 where their differences lack a neighbour, at either end of a track.

    A real particle may be at rest there too. So an end counts only if most tracks have a zero there
    while they move, and then all such zeros are false, as are those of tracks without any velocity.
    """
    is_zero, lengths = np.all(velocity == 0, axis=1)[whole.order], whole.lengths
    if not any(team.gather(is_zero.any())):
        return is_zero
    firsts = np.flatnonzero(whole.starts)
    lasts = firsts + lengths - 1
    moves = (points[whole.order[firsts]] != points[whole.order[lasts]]).any(axis=1)
    counts = [moves.sum(), is_zero[firsts[moves]].sum(), is_zero[lasts[moves]].sum()]
    moving, at_first, at_last = np.sum(team.gather(counts), axis=0)
    seen = np.cumsum(~is_zero)
    false = np.zeros(len(is_zero), dtype=bool)
    if at_first > MOST_ENDS * moving:
        false |= seen == np.repeat(seen[firsts] - ~is_zero[firsts], lengths)
    if at_last > MOST_ENDS * moving:
        false |= seen == np.repeat(seen[lasts], lengths)
    # A track that stands still has true zeros, unless it is too short to have had any others.
    return whole.by_row(false & is_zero & np.repeat(moves | (lengths == 1), lengths))


def _ratio(stated: Floats, moved: Floats) -> float:
    """The slope of one over the other. Noise in the steps does not bias it."""
    if not np.any(stated * moved):
        return np.nan
    sizes = np.abs([stated, moved])
    kept = (sizes <= 5 * np.quantile(sizes, 0.9, axis=1, keepdims=True)).all(axis=0)
    stated, moved = stated[kept], moved[kept]
    is_clear = abs(stated @ moved) > CORRELATED * np.linalg.norm(stated) * np.linalg.norm(moved)
    return float(stated @ stated / (stated @ moved)) if is_clear else np.nan


def _of_all_ranks(array: Floats, team: Team) -> Floats:
    return np.concatenate(team.gather(array))
