"""Values far beyond all others, and whether a few of them make up most of the stress."""

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.search import quick_tree
from ..parallel.team import Team, spans
from ..wording import format_point, row, setting
from .data import Data
from .dependence.survey import Subset, radii_holding, rows_within
from .frame import Frame
from .outliers import CUT, QUANTILE
from .samples import Samples, extent
from .sketch import Sketch

# Values are extreme if no others are within so many factors of two below them,
GAP_OCTAVES = 9
MOST_EXTREME = 0.15  # and they are at most this share of all.
FEWEST_IN_STREAM = 3  # different values
OCTAVES = 2200  # that a double can span
SMALLEST, LARGEST = 1e-70, 1e70  # beyond these, the fourth powers of the values are out of range
TESTED, NEIGHBOURS = 32, 60  # residuals that are each compared with about so many others
NOISE_FREE = 0.01  # of the values' variation: smaller residuals are the fit's own errors
TOWERING = 1000  # times the squares of its neighbours: one such vector makes the stress there


def find_extremes(samples: Samples, drawn: Sketch, team: Team) -> Bools:
    """(n,): the rows that a wide gap in magnitude parts from the rest, such as fill values.

    Magnitudes are distances from the median of the `drawn` values. Such rows must go before any
    fit, as they would set its scale and leave the others to rounding errors.
    """
    typical = np.median(drawn.values, axis=0)
    parts = spans(len(samples.values), 65536)
    found = team.run(lambda part: _octaves(samples.values[part], typical), parts)
    octaves = np.concatenate([np.zeros(0, np.int16), *found])
    counts = team.sum(np.bincount(octaves, minlength=OCTAVES))
    held = np.flatnonzero(counts[1:]) + 1
    above = samples.count - np.cumsum(counts)[held[:-1]]
    # A flow that is mostly uniform to the last digit has no scale to compare with.
    is_few = above <= MOST_EXTREME * (samples.count - counts[0])
    gaps = np.flatnonzero((np.diff(held) > GAP_OCTAVES) & is_few)
    for limit in held[gaps]:
        if not _is_fast_stream(drawn, _octaves(drawn.values, typical) > limit):
            return octaves > limit
    return np.zeros(len(octaves), dtype=bool)


def _octaves(values: Floats, typical: Floats) -> Ints:
    """log₂ of each row's distance from the typical value, from 1 up; and 0 for no distance."""
    sizes = np.max([np.abs(v / 2 - t / 2) for v, t in zip(values.T, typical, strict=True)], axis=0)
    return np.where(sizes > 0, np.frexp(sizes)[1] + OCTAVES // 2, 0).astype(np.int16)


def _is_fast_stream(drawn: Sketch, is_large: Bools) -> bool:
    """Whether the large values lie together and differ, as in a jet into still fluid."""
    if len(np.unique(drawn.values[is_large], axis=0)) < FEWEST_IN_STREAM:
        return False
    points = np.clip(drawn.points, -1e150, 1e150)  # a placeholder's square must not overflow
    nearest = quick_tree(points).query(points[is_large], [2])[1]
    return bool(is_large[nearest].mean() > 2 * MOST_EXTREME)


def extreme_warning(samples: Samples, extreme: Bools, team: Team) -> str:
    """Names the largest of the `extreme` rows."""
    rows = np.flatnonzero(extreme)
    found = []
    if len(rows):
        top = rows[np.abs(samples.values[rows]).max(axis=1).argmax()]
        number = top if samples.rows is None else samples.rows[top]
        where = f"{row(int(number))}{f' of rank {team.rank}' if team.size > 1 else ''}"
        value, place = format_point(samples.values[top]), format_point(samples.points[top])
        found.append((np.abs(samples.values[top]).max(), f"{where} has {value}, at {place}"))
    _, words = max(one for rank in team.gather(found) for one in rank)
    return (
        f"A huge value spoils the fit: remove it, or give {setting('reject', True)}. The {words}. "
        f"In all, {int(team.sum(len(rows))):,} of the rows are far beyond the others."
    )


def require_range(samples: Samples, team: Team) -> None:
    """Refuses values whose products would overflow or vanish."""
    largest = np.abs(extent(samples.values, team)).max()
    if largest > LARGEST or 0 < largest < SMALLEST:
        raise InputError(
            f"The values are out of range: check their unit, and remove any fill values. The "
            f"largest is {largest:.3g}, and must be between {SMALLEST:g} and {LARGEST:g}."
        )


def outlier_warnings(
    data: Data, residuals: Floats, thinned: Subset, frame: Frame, team: Team
) -> list[str]:
    """Suggests rejection if vectors that are unlike their neighbours make up most of the stress.

    A few residuals are drawn in proportion to their squares, by priority sampling, and each is
    compared with those around it. So a thin turbulent layer is not taken for spurious vectors.
    """
    squares = np.einsum("cn,cn->n", residuals, residuals)
    count = int(team.sum(len(data)))
    least = max(NOISE_FREE**2 * (thinned.values / data.unit).var(axis=0).sum(), 1e-20)
    if count < 4 * NEIGHBOURS or team.sum(squares.sum()) < least * count:
        return []
    priorities = squares / (data.lots(team) + 1e-300)
    own = np.arange(len(data))
    if len(own) > TESTED:
        own = np.argpartition(-priorities, TESTED)[: TESTED + 1]
    table = np.vstack(
        team.gather(np.vstack([priorities[own], squares[own], data.points[:, own]]).T)
    )
    table = table[np.argsort(-table[:, 0], kind="stable")]
    threshold, tested, sites = table[TESTED, 0], table[:TESTED, 1], table[:TESTED, 2:]
    radii = radii_holding(thinned, sites, NEIGHBOURS / count)
    near = rows_within(lambda part: data.points[:, part], len(data), sites, radii, team)
    around = np.vstack(team.gather(np.vstack([squares[near], data.points[:, near]]).T))
    ratios = np.zeros(TESTED)
    for k, (site, radius) in enumerate(zip(sites, radii, strict=True)):
        others = around[((around[:, 1:] - site) ** 2).sum(axis=1) <= radius**2 + 1e-12, 0]
        if len(others) >= NEIGHBOURS / 5:
            ratios[k] = tested[k] / (np.quantile(others, QUANTILE) + 1e-300)
    weights = np.maximum(tested, threshold)
    if weights[ratios > CUT**2].sum() < weights.sum() / 2 and ratios.max() < TOWERING:
        return []
    return [
        f"A few vectors make up most of the stress: if they are spurious, give "
        f"{setting('reject', True)}. One at {format_point(frame.to_world(sites[ratios.argmax()]))} "
        f"is {np.sqrt(ratios.max()):.2g} times as far from the mean as its neighbours are."
    ]
