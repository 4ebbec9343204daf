"""Checks the user's arrays and drops the rows that cannot be used."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..parallel.team import Team
from ..wording import format_point, option

FEWEST_SAMPLES = 10
WIDE = 512  # samples side by side, in `extent`


@dataclass(frozen=True)
class Samples:
    """This rank's finite rows. The counts are totals over all ranks."""

    points: Floats  # (n, d)
    values: Floats  # (n, c)
    weights: Floats | None  # (n,), all positive
    groups: Ints | None  # (n,), int64
    frames: Floats | None  # (n,), numbers or times
    count: int
    dropped: int  # rows with NaN or infinity
    noise: Floats | None = None  # (n, c), rms
    phase: Floats | None = None  # (n,)
    scalars: Floats | None = None  # (n, k), which may hold NaN
    rows: Ints | None = None  # (n,): their numbers in the user's arrays, if any were left out

    def select(self, keep: Bools, team: Team) -> "Samples":
        count = int(team.sum(np.count_nonzero(keep)))
        if keep.all():
            return replace(self, count=count)
        names = "points", "values", "weights", "groups", "frames", "noise", "phase", "scalars"
        arrays = {k: a[keep] for k in names if (a := getattr(self, k)) is not None}
        rows = np.flatnonzero(keep) if self.rows is None else self.rows[keep]
        return replace(self, count=count, rows=rows, **arrays)


def check_samples(
    points: ArrayLike,
    values: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    frames: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    phase: ArrayLike | None = None,
    scalars: Mapping[str, ArrayLike] | None = None,
    team: Team | None = None,
    name: str = "velocity",
) -> Samples:
    """`name` is what the caller calls `values`. Rows of zero weight are left out."""
    team = team or Team()
    points, values = as_columns(points, "points"), as_columns(values, name)
    if points.shape[1] not in (1, 2, 3):
        raise InputError(
            f"points has shape {points.shape}: give one row per sample, with 1, 2 or 3 coordinates."
        )
    if len(values) != len(points) or values.shape[1] == 0:
        raise InputError(
            f"points has shape {points.shape} but {name} has shape {values.shape}: "
            f"give one row of {name} per point."
        )
    absent = groups is None, frames is None, weights is None, noise is None, phase is None
    if len(set(team.gather((points.shape[1], values.shape[1], absent, *(scalars or ()))))) > 1:
        raise InputError(
            f"The ranks disagree on the columns of points and {name}, or on whether there are "
            "groups, frames, weights, noise, phases and scalars: give a rank without samples the "
            "same arrays with no rows."
        )
    finite = finite_rows(points) & finite_rows(values)
    if groups is not None:
        groups = _per_sample(np.asarray(groups), "groups", len(points))
        if groups.dtype.kind == "f":
            finite &= np.isfinite(groups)
        groups = _as_integers(groups, team)
    if frames is not None:
        if np.asarray(frames).dtype.kind in "mM":
            frames = np.where(np.isnat(frames), np.nan, np.asarray(frames).astype(np.int64))
        frames = _per_sample(as_floats(frames, "frames"), "frames", len(points))
        finite &= np.isfinite(frames)
    if phase is not None:
        phase = _per_sample(as_floats(phase, "phase"), "phase", len(points))
        finite &= np.isfinite(phase)
    table = _scalar_table(scalars, len(points)) if scalars else None
    keep = finite
    if weights is not None:
        weights = _per_sample(as_floats(weights, "weights"), "weights", len(points))
        finite &= np.isfinite(weights)
        if (weights[finite] < 0).any():
            raise InputError(
                f"{option('weights')} goes down to {weights[finite].min():g}: "
                "give weights of zero or more."
            )
        keep = finite & (weights > 0)
    if noise is not None:
        noise = _noise(as_floats(noise, "noise"), values.shape, keep)
    rows, dropped = (int(n) for n in team.sum([len(points), np.count_nonzero(~finite)]))
    samples = Samples(points, values, weights, groups, frames, rows, dropped, noise, phase, table)
    samples = samples.select(keep, team)
    _require_enough(samples, rows)
    require_spread(extent(samples.points, team))
    return samples


def as_floats(array: ArrayLike, name: str) -> Floats:
    """As float64, with NaN for the masked entries of a masked array."""
    try:
        if np.iscomplexobj(array):
            raise TypeError("it is complex")
        if isinstance(array, np.ma.MaskedArray):
            return np.ma.filled(array.astype(np.float64), np.nan)
        return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers ({error}).") from None


def as_columns(array: ArrayLike, name: str) -> Floats:
    """As (n, k) float64; a flat array is one column."""
    array = as_floats(array, name)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} has shape {array.shape}: give one row per sample.")
    return array[:, None] if array.ndim == 1 else array


def finite_rows(array: Floats) -> Bools:
    finite = np.ones(len(array), dtype=bool)
    if np.isfinite(array).all():
        return finite
    for column in array.T:  # several times quicker than all(axis=1)
        finite &= np.isfinite(column)
    return finite


def extent(points: Floats, team: Team) -> Floats:
    """(2, d): the lowest and highest coordinates over all ranks."""
    if points.flags.c_contiguous and len(points) > 2 * WIDE:
        # Along long rows, that is several times quicker than column by column.
        wide, rest = np.split(points, [len(points) // WIDE * WIDE])
        wide = wide.reshape(-1, WIDE, points.shape[1])
        points = np.vstack([wide.min(axis=0), wide.max(axis=0), rest])
    boxes = np.array(
        team.gather([(x.min(initial=np.inf), x.max(initial=-np.inf)) for x in points.T])
    )
    return np.array([boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)])


def _per_sample(array: Floats, name: str, count: int) -> Floats:
    if array.shape not in ((count,), (count, 1)):
        raise InputError(
            f"{name} has shape {array.shape} but there are {count} points: give one per point."
        )
    return array.reshape(count)


def _scalar_table(scalars: Mapping[str, ArrayLike], count: int) -> Floats:
    names = [f"The scalar {name!r}" for name in scalars]
    pairs = zip(names, scalars.values(), strict=True)
    return np.column_stack([_per_sample(as_floats(a, name), name, count) for name, a in pairs])


def _noise(noise: Floats, shape: tuple[int, ...], used: Bools) -> Floats:
    if noise.shape not in (shape, shape[1:], ()):
        raise InputError(
            f"{option('noise')} has shape {noise.shape}: give the rms of each of the {shape[1]} "
            "components, for all samples or for each."
        )
    noise = np.broadcast_to(noise, shape)
    if not all(np.all((column >= 0) & (column < np.inf), where=used) for column in noise.T):
        raise InputError(f"{option('noise')} is negative or not finite: give an rms of 0 or more.")
    return noise


def _as_integers(groups: Ints, team: Team) -> Ints:
    """Labels of any kind. Numbers keep their order, which may be that of time."""
    # Ids read as floats must give the same folds as ids read as integers.
    own = groups.dtype.kind == "f" and np.any(groups[np.isfinite(groups)] % 1)
    has_fractions = any(team.gather(own))
    if groups.dtype.kind in "iubf" and not has_fractions:
        with np.errstate(invalid="ignore"):
            return groups.astype(np.int64, copy=False)
    if groups.dtype.kind in "iubf":
        bits = (groups.astype(np.float64) + 0.0).view(np.int64)
        return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)
    labels, inverse = np.unique(groups.astype(str), return_inverse=True)
    return np.array([zlib.crc32(label.encode()) for label in labels], dtype=np.int64)[inverse]


def _require_enough(samples: Samples, rows: int) -> None:
    if rows == 0:
        raise InputError("There are no points: give particle positions and velocities.")
    if samples.count < FEWEST_SAMPLES:
        causes = [f"{samples.dropped} hold NaN or infinity"] if samples.dropped else []
        if weightless := rows - samples.dropped - samples.count:
            causes.append(f"{weightless} have zero weight")
        few, needed = f"Too few samples: {samples.count}.", f"At least {FEWEST_SAMPLES} are needed"
        if causes:
            raise InputError(
                f"{few} Repair the unusable rows, or pool more frames. "
                f"Of {rows} rows, {' and '.join(causes)}. {needed}."
            )
        raise InputError(f"{few} {needed}: pool more frames.")


def require_spread(bounds: Floats) -> None:
    low, high = bounds
    if np.all(high - low <= 1e-13 * np.abs(high)):
        raise InputError(
            "The points all coincide: check the columns taken as coordinates. They are in one "
            f"place, {format_point(low)}."
        )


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
