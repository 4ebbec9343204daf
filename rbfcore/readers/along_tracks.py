"""What is done along tracks: checking ids, deriving or checking velocities, and cleaning."""

from collections import Counter

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Floats
from ..parallel.team import Team
from ..wording import option, setting
from . import noise, repeats, track_checks, tracks
from .branches import branches
from .clock import Clock
from .options import Options
from .piece import NOT_FINITE, Facts
from .pooling import Pool
from .table import Remarks, where
from .track_order import Arrays, Tracks, on_whole_tracks

# In steps between frames. A longer silence is more likely a reused id than a hidden particle.
_LONGEST_GAP = 10
_LONE = "alone in its track, so without velocity"
_FALSE_ZERO = "a false zero velocity at an end of its track"
_SHORT = "in a track that is too short"


def follow_tracks(
    pool: Pool,
    facts: list[Facts],
    clock: Clock | None,
    options: Options,
    team: Team,
    remarks: Remarks,
) -> None:
    """Gives the pool velocities if it has none, and their noise if that can be told."""
    is_derived = "velocity" not in pool.arrays
    if is_derived:
        assert clock is not None
        untracked = pool.arrays["track_id"] < 0
        lost = ~np.isfinite(pool.arrays[clock.name])
        pool.drop({NOT_FINITE: lost, "in no track, so without velocity": untracked})
    job = _Job(facts, clock, options, team, remarks)
    found = on_whole_tracks(dict(pool.arrays), job.run, len(facts) > 1, team)
    if repeats.REPEATED in found:
        pool.drop(found)
        job.may_drop = False
        found = on_whole_tracks(dict(pool.arrays), job.run, len(facts) > 1, team)
    if "track_id" not in found:
        pool.columns[facts[0].id_label or "track_id"] = pool.arrays.pop("track_id").astype(float)
        return
    false_rows = {reason: found.pop(reason) for reason in (_LONE, _FALSE_ZERO, _SHORT)}
    pool.arrays |= found
    del found  # or dropping rows would hold them twice
    pool.drop(false_rows)


class _Job:
    def __init__(
        self,
        facts: list[Facts],
        clock: Clock | None,
        options: Options,
        team: Team,
        remarks: Remarks,
    ) -> None:
        self.facts, self.clock, self.options = facts, clock, options
        self.team, self.remarks = team, remarks
        self.where = where(facts[0].entry, *["or one of those after it"] * (len(facts) > 1))
        self.may_drop = True

    def run(self, arrays: Arrays) -> Arrays:
        """New arrays, and the rows to drop by reason. Nothing, if the ids are no track ids.

        If a few rows have bad times, only those are returned, to be dropped before a second run.
        """
        points, ids, is_derived = arrays["points"], arrays["track_id"], "velocity" not in arrays
        times = arrays.get("frame", arrays.get("time"))
        whole = Tracks.of(ids, times)
        if times is not None:
            clock = self.clock.name if self.clock and is_derived else None
            if self.may_drop and (bad := repeats.bad_rows(arrays, whole, clock, self.team)):
                return bad
            ids, whole = self._without_splits(arrays, times, whole, is_derived)
        if not self._are_tracks(arrays, whole, is_derived):
            return {}
        found, nowhere = {"track_id": ids}, np.zeros(len(ids), dtype=bool)
        found[_LONE] = found[_FALSE_ZERO] = found[_SHORT] = nowhere
        if self.options.min_track_length > 1:
            is_short = whole.lengths < self.options.min_track_length
            found[_SHORT] = whole.by_row(np.repeat(is_short, whole.lengths))
        if is_derived:
            found["velocity"], gains = self._derive(arrays, whole)
            found[_LONE] = np.isnan(gains)
        else:
            if self.options.false_zeros:
                found[_FALSE_ZERO] = track_checks.false_zeros(
                    points, arrays["velocity"], whole, self.team
                )
            if self.clock is not None:
                self.remarks.warnings += track_checks.compare_speeds(
                    arrays, whole, self.clock, self.team
                )
        if times is not None:
            found |= self._noise(arrays, times, whole, gains if is_derived else None)
        return found

    def _without_splits(
        self, arrays: Arrays, times: Floats, whole: Tracks, is_derived: bool
    ) -> tuple[Floats, Tracks]:
        """Gives new ids to the branches of a track that is in two places at once."""
        ids, team = arrays["track_id"], self.team
        twice = (np.diff(times[whole.order]) == 0) & ~whole.starts[1:]
        split = np.unique(ids[whole.order[1:][twice]])
        # Rows that are merely repeated are no split, and nor is a clock that never moves.
        again = whole.order[:-1][twice], whole.order[1:][twice]
        repeated = (arrays["points"][again[0]] == arrays["points"][again[1]]).all(axis=1).sum()
        count, total, repeated = np.sum(
            team.gather((len(split), len(whole.lengths), repeated)), axis=0
        )
        if count == 0 or repeated or count > repeats.MOST_SPLIT * total:
            return ids, whole
        ordered, pieces = ids[whole.order], {}
        for label in split.tolist():
            rows = whole.order[slice(*np.searchsorted(ordered, [label, label + 1]))]
            pieces[label] = rows, branches(arrays["points"][rows], times[rows])
        free = max(team.gather(int(ids.max(initial=0)))) + 1
        counts = team.gather([(label, int(branch.max())) for label, (_, branch) in pieces.items()])
        ids = ids.copy()
        for label, more in sorted(pair for own in counts for pair in own):
            if label in pieces:
                rows, branch = pieces[label]
                ids[rows] = np.where(branch > 0, free + branch - 1, label)
            free += more
        self.remarks.notes.append(
            f"{count:,} tracks split or merge under one id. They were cut there, and the branches "
            "got new ids."
        )
        return ids, Tracks.of(ids, times)

    def _are_tracks(self, arrays: Arrays, whole: Tracks, is_derived: bool) -> bool:
        label = self.facts[0].id_label
        if label is None or not (fault := track_checks.fault_of_ids(arrays, whole, self.team)):
            return True
        if self.clock is None:  # the rows of a track may just be out of order
            self.remarks.warnings.append(
                f"Column {label!r} may be no track id: check it, and the order of the rows. It is "
                f"in doubt, as {fault}."
            )
            return True
        if is_derived:
            raise InputError(
                f"Column {label!r} is no track id: link the particles into tracks first. No "
                f"velocity can be derived, as {fault}. To insist on it, give "
                f"{setting('columns', {'track_id': label})}. {self.where}"
            )
        self.remarks.warnings.append(
            f"Column {label!r} was not taken as the track id: name it in {option('columns')} to "
            f"insist. It seems to be none, as {fault}. If it is one, give "
            f"{setting('columns', {'track_id': label})}."
        )
        return False

    def _derive(self, arrays: Arrays, whole: Tracks) -> tuple[Floats, Floats]:
        """The velocities, and what each makes of a unit of noise in the positions."""
        assert self.clock is not None
        for name in sorted({"frame", self.clock.name} & arrays.keys()):
            self._check_advancing(arrays, name, whole)
        counts: Counter[str] = Counter()
        rate, least = self.options.frame_rate, 0
        if "frame" in arrays:
            steps = np.diff(arrays["frame"][whole.order])
            least = min(self.team.gather(int(steps.min(initial=2**53, where=~whole.starts[1:]))))
            gaps = ~whole.starts[1:] & (steps > _LONGEST_GAP * least)
            counts["gaps"], whole = int(gaps.sum()), whole.cut(gaps)
            if rate and "time" in arrays:
                lapse = np.diff(arrays["time"][whole.order]) * rate
                counts["off"] = int(
                    np.sum(~whole.starts[1:] & (np.abs(lapse - steps) > 0.25 * steps))
                )
            del steps
        counts["pairs"] = int(np.sum(whole.lengths == 2))
        self._tell(sum(self.team.gather(counts), Counter()), _LONGEST_GAP * least)
        velocity, gains = tracks.differentiate(
            arrays["points"], arrays[self.clock.name], whole, self.options.smoothing or 3
        )
        velocity *= self.clock.rate or 1.0
        gains *= self.clock.rate or 1.0
        return velocity, gains

    def _tell(self, counts: Counter[str], longest: int) -> None:
        if counts["off"]:
            self.remarks.warnings.append(
                f"{option('frame_rate')} disagrees with the files' times: leave it out to use the "
                "times. It was used, but the times, read as seconds, disagree with it at "
                f"{counts['off']:,} steps."
            )
        if counts["gaps"]:
            self.remarks.notes.append(
                f"No velocity was taken across {counts['gaps']:,} gaps of more than "
                f"{longest} frames."
            )
        if counts["pairs"]:
            self.remarks.notes.append(
                f"{counts['pairs']:,} tracks have two samples only, and first-order velocities."
            )

    def _check_advancing(self, arrays: Arrays, name: str, whole: Tracks) -> None:
        times = arrays[name]
        stuck = np.flatnonzero((np.diff(times[whole.order]) <= 0) & ~whole.starts[1:])
        if len(stuck):
            before, after = whole.order[stuck[0] : stuck[0] + 2]
            raise InputError(
                "A track does not advance in time: remove repeated rows. No velocity can be "
                f"derived, as track {arrays['track_id'][before]} goes from {name} "
                f"{times[before]:.15g} to {name} {times[after]:.15g}. If no rows are repeated, "
                "keep separate runs in separate files, or name the track_id, frame and time with "
                f"{option('columns')}. {self.where}"
            )

    def _noise(self, arrays: Arrays, times: Floats, whole: Tracks, gains: Floats | None) -> Arrays:
        """`gains` are those of derived velocities."""
        points, steps = arrays["points"], np.diff(times[whole.order]).astype(float)
        within: Bools = ~whole.starts[1:] & (steps > 0)
        step = min(self.team.gather(np.min(steps, initial=np.inf, where=within)))
        even = whole.cut(~within | (steps > 1.2 * step))  # printed times are rounded
        del steps, within
        sigma = noise.position_noise(points, even, self.team)
        if gains is None and not np.isnan(sigma).all():
            factors = noise.stencil_gain(points, arrays["velocity"], even, self.team)
        else:
            factors = np.ones(len(sigma))
        self.remarks.notes.append(noise.describe(sigma, factors))
        if np.isnan(sigma * factors).all() or not np.nansum(sigma * factors):
            return {}
        scale = np.nan_to_num(sigma * factors)
        return {"noise": np.outer(np.ones(len(points)) if gains is None else gains, scale)}
