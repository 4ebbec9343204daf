"""Velocities for files that have tracks only."""

from collections import Counter

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..team import Team
from . import names, tracks
from .options import Options
from .piece import NOT_FINITE, Facts
from .pooling import Pool
from .table import Remarks

# In steps between frames. A longer silence is more likely a reused id than a hidden particle.
_LONGEST_GAP = 10


def derive(pool: Pool, facts: list[Facts], options: Options, team: Team, remarks: Remarks) -> str:
    """Add the velocities to the pool, and return their unit."""
    where = str(facts[0].entry.path) + (" and the files after it" if len(facts) > 1 else "")
    clock = _choose_clock(pool, facts, options, where, remarks)
    pool.drop(
        {
            NOT_FINITE: ~np.isfinite(pool.arrays[clock]),
            "in no track, so without velocity": pool.arrays["track_id"] < 0,
        }
    )
    needed = dict(pool.arrays)
    if team.size > 1 and len(facts) > 1:
        # Each track is brought together on one rank, and its velocities are sent back.
        rows = [np.flatnonzero(needed["track_id"] % team.size == r) for r in range(team.size)]
        parcels = team.send([{k: array[own] for k, array in needed.items()} for own in rows])
        whole = {k: np.concatenate([parcel[k] for parcel in parcels]) for k in needed}
        found = _along_tracks(whole, clock, options, team, where, remarks)
        ends = np.cumsum([len(parcel["points"]) for parcel in parcels])
        velocity = np.empty_like(needed["points"])
        for own, part in zip(rows, team.send(np.split(found, ends[:-1])), strict=True):
            velocity[own] = part
    else:
        velocity = _along_tracks(needed, clock, options, team, where, remarks)
    if clock == "frame" and options.frame_rate:
        velocity *= options.frame_rate
    pool.arrays["velocity"] = velocity
    del needed, velocity  # or dropping rows would hold them twice
    pool.drop({"alone in its track, so without velocity": np.isnan(pool.arrays["velocity"][:, 0])})
    per_second = clock == "time" or options.frame_rate
    return f"{facts[0].length_unit or 'unit'}/{'s' if per_second else 'frame'}"


def _choose_clock(
    pool: Pool, facts: list[Facts], options: Options, where: str, remarks: Remarks
) -> str:
    method = "second-order differences"
    if options.smoothing:
        method = f"parabolas fitted to {options.smoothing} samples"
    said = f"Velocities were derived along the tracks by {method}"
    if options.velocity_unit:
        remarks.warnings.append("velocity_unit was not used: the files have no velocities.")
    if "frame" in pool.arrays and (options.frame_rate or "time" not in pool.arrays):
        rate = f", at {options.frame_rate:g} frames per second" if options.frame_rate else ""
        remarks.notes.append(f"{said}{rate}.")
        return "frame"
    if "time" not in pool.arrays:
        raise InputError(
            f"{where}: there are tracks, but no velocities and no frame or time to derive them "
            f"with. The other columns are: {', '.join(facts[0].columns) or 'none'}. Name the "
            "velocities, the frame or the time with the columns option."
        )
    remarks.notes.append(f"{said}, with the times in {facts[0].time!r}.")
    if not all(names.parse(fact.time or "").unit for fact in facts):
        remarks.warnings.append(f"{facts[0].time!r} has no unit, and was taken to be in seconds.")
    if options.frame_rate:
        remarks.warnings.append("frame_rate was not used: the files have times, not frames.")
    return "time"


def _along_tracks(
    arrays: dict[str, Floats],
    clock: str,
    options: Options,
    team: Team,
    where: str,
    remarks: Remarks,
) -> Floats:
    ids = arrays["track_id"]
    order = tracks.in_track_order(ids, arrays.get("frame", arrays[clock]))
    starts = np.ones(len(ids), dtype=bool)
    starts[1:] = np.diff(ids[order]) != 0
    for name in sorted({"frame", clock} & arrays.keys()):
        _check_advancing(ids, arrays[name], name, order, starts, where)
    counts: Counter[str] = Counter()
    if "frame" in arrays:
        steps = np.diff(arrays["frame"][order])
        least = min(team.gather(int(steps.min(initial=2**53, where=~starts[1:]))))
        gaps = ~starts[1:] & (steps > _LONGEST_GAP * least)
        counts["gaps"] = int(gaps.sum())
        starts[1:] |= gaps
        if options.frame_rate and "time" in arrays:
            lapse = np.diff(arrays["time"][order]) * options.frame_rate
            counts["off"] = int(np.sum(~starts[1:] & (np.abs(lapse - steps) > 0.25 * steps)))
        del steps
    counts["pairs"] = int(np.sum(np.diff(np.flatnonzero(starts), append=len(ids)) == 2))
    counts = sum(team.gather(counts), Counter())
    if counts["off"]:
        remarks.warnings.append(
            f"frame_rate was used, but the files' times, read as seconds, disagree with it at "
            f"{counts['off']:,} steps. Leave frame_rate out to use the times."
        )
    if counts["gaps"]:
        remarks.notes.append(
            f"No velocity was taken across {counts['gaps']:,} gaps of more than "
            f"{_LONGEST_GAP * least} frames."
        )
    if counts["pairs"]:
        remarks.notes.append(
            f"{counts['pairs']:,} tracks have two samples only, and first-order velocities."
        )
    return tracks.differentiate(
        arrays["points"], arrays[clock], order, starts, options.smoothing or 3
    )


def _check_advancing(
    ids: Ints, clock: Floats, name: str, order: Ints, starts: Ints, where: str
) -> None:
    stuck = np.flatnonzero((np.diff(clock[order]) <= 0) & ~starts[1:])
    if len(stuck):
        before, after = order[stuck[0] : stuck[0] + 2]
        raise InputError(
            f"{where}: track {ids[before]} goes from {name} {clock[before]:.15g} to {name} "
            f"{clock[after]:.15g}, so no velocity can be derived. Remove repeated rows, keep "
            "separate runs in separate files, or name the track_id, frame and time with the "
            "columns option."
        )
