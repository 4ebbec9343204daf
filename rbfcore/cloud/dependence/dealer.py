"""Deals frames, tracks, rows or samples into the folds, by whatever tells the time."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...parallel.team import Team
from ..folds import FEWEST_GROUPS, FOLDS, Doubt, folds_of_groups, folds_of_samples, is_even
from ..samples import Samples
from .blocks import (
    Timeline,
    Units,
    are_correlated,
    cut_into_blocks,
    dependence_in_order,
    row_orders,
)
from .correlation import labels_in_windows, mean_design_effect
from .survey import Survey

# Other folds are preferred if they show this many times the variance: they part less that belongs
# together. Chance gives 1 ± 0.1.
CLEAR_GAIN = 1.3
COPIES = 0.9  # frames are not what they claim if this share of the samples recurs in others
LONG = 0.03  # the rms spread of a group in the record, at which it spans about two blocks
TOO_SHORT = "The record is too short"
SINGLE_SAMPLES = "single samples"


@dataclass(frozen=True, eq=False)
class Grouping:
    folds: Ints  # of this rank's samples
    words: str  # what is treated as independent
    timeline: Timeline | None = None
    warnings: tuple[str, ...] = ()
    doubt: Doubt = Doubt()

    def is_short(self, survey: Survey) -> bool:
        """Whether its blocks of time are too short to be independent."""
        time = self.timeline
        return time is not None and are_correlated(time.units, time.blocks, survey)

    def warn(self, text: str) -> "Grouping":
        return replace(self, warnings=(*self.warnings, text))


class Dealer:
    def __init__(self, samples: Samples, signatures: Floats, survey: Survey, team: Team) -> None:
        self._signatures, self._survey, self._team = signatures, survey, team
        self._weights, self._frames = samples.weights, None
        if samples.frames is not None:
            self._frames = Units.of(samples.frames, team, samples.weights)

    def deal(self, groups: Units | None, name: str) -> Grouping:
        """The samples of a group stay together. `name` is what the groups stand for."""
        if self._frames is None:
            return self._without_frames(groups, name)
        by_frame = self._in_blocks(self._frames, "frames")
        if self._holds_copies(by_frame):
            return self._without_frames(groups, name).warn(
                "The frames are copies of each other: check the files or time steps. They count "
                "as one."
            )
        seen = self._folds_seen(by_frame)
        is_usable = self._is_even(by_frame) and seen >= FEWEST_GROUPS - 1
        if len(self._frames) < FOLDS or not is_usable:
            # They may be no instants at all, but the parts of a record that was saved in pieces.
            other = self._without_frames(groups, name)
            gain = CLEAR_GAIN if other.timeline is None else 1.0
            if seen > 1.5 and self._gain(by_frame, other) < gain:
                return other
            if not is_usable:
                return other.warn(
                    f"{TOO_SHORT}: record more frames. It has about {seen:.0f} at each "
                    "place, and the error bars leave out how the flow changes between frames."
                )
        found = by_frame if groups is None else self._in_time(groups, name, by_frame)
        if any(self._team.gather(np.any(np.diff(self._frames.index) < 0))):
            # Runs that each count their frames anew differ along the rows, not along the frames.
            by_row = self._by_row()
            if by_row is not None and self._gain(by_row, found) > CLEAR_GAIN:
                return by_row if groups is None else self._in_time(groups, name, by_row)
        return found

    def _in_time(self, groups: Units, name: str, in_blocks: Grouping) -> Grouping:
        """Whole groups go to the block of their middle.

        But tracks that outlast many eddies share them all, and a few tracks may each keep to their
        own places. Those are cut at the ends of the blocks.
        """
        timeline = in_blocks.timeline
        assert timeline is not None
        whole = self._in_blocks(groups.ordered_by(timeline.units.index, self._team), name)
        if not self._is_even(whole):
            return in_blocks
        if not in_blocks.is_short(self._survey):
            is_shared = len(groups) >= 4 * FOLDS and self._gain(in_blocks, whole) > CLEAR_GAIN
            if is_shared or self._folds_seen(whole) < FEWEST_GROUPS - 1:
                return in_blocks
        order = f"{len(timeline.units):,} frames" if timeline.units is self._frames else "the rows"
        return replace(whole, words=f"{whole.words}, in the order of {order}", timeline=timeline)

    def _without_frames(self, groups: Units | None, name: str) -> Grouping:
        if groups is None:
            return self._by_row() or Grouping(folds_of_samples(self._signatures), SINGLE_SAMPLES)
        folds = folds_of_groups(groups.labels, groups.counts)[groups.index]
        # Long tracks, in rows that follow the frames, are all about as early as each other.
        if groups.spread(self._rows[0], self._team) > LONG and (by_row := self._by_row()):
            return self._in_time(groups, name, by_row)
        # Ids rise with time, and frame numbers are time.
        orders = [groups, *(groups.ordered_by(rows.index, self._team) for rows in self._rows)]
        blocks = self._best_blocks(orders, name)
        if blocks is None or name != "groups":
            return blocks or Grouping(folds, f"{len(groups):,} {name}")
        return blocks.warn(
            "Successive groups depend on each other: give frames if you can. They were merged, "
            f"and now form {blocks.words}."
        )

    @functools.cached_property
    def _rows(self) -> list[Units]:
        orders = row_orders(len(self._signatures), self._team)
        return [Units.of(order, self._team, self._weights) for order in orders]

    def _by_row(self) -> Grouping | None:
        return self._best_blocks(self._rows, "rows")

    def _best_blocks(self, orders: list[Units], name: str) -> Grouping | None:
        """None unless one of the orders is that of time."""
        found = np.array([dependence_in_order(order, self._survey) for order in orders])
        if not found.any():
            return None
        # The first that does about as well as any, so that little depends on the rows' order.
        blocks = self._in_blocks(orders[int(np.argmax(found > 0.8 * found.max()))], name)
        return blocks if self._is_even(blocks) else None

    def _folds_seen(self, grouping: Grouping) -> float:
        """At the typical place."""
        dense = self._survey.dense
        return float(np.median(labels_in_windows(dense.window, dense.take(grouping.folds))))

    def _in_blocks(self, units: Units, name: str) -> Grouping:
        blocks = cut_into_blocks(units, self._survey)
        count = blocks.max() + 1
        words = f"{count:,} {name}"
        if count < len(units):
            size = "consecutive" if name == "rows" else f"about {len(units) / count:,.0f}"
            words = f"{count:,} blocks of {size} {name}"
        # Times that no two particles share count no frames.
        is_frames = units is self._frames and (
            2 * len(units) <= self._survey.count or not np.any(units.labels % 1)
        )
        timeline = Timeline(units, blocks, is_frames)
        return Grouping((blocks % FOLDS).astype(np.uint8)[units.index], words, timeline)

    def _gain(self, grouping: Grouping, other: Grouping) -> float:
        dense = self._survey.dense
        effects = [
            mean_design_effect(dense.window, dense.take(one.folds), dense.fluctuations)
            for one in (grouping, other)
        ]
        return effects[0] / max(effects[1], 1e-9)

    def _holds_copies(self, grouping: Grouping) -> bool:
        dense = self._survey.dense
        folds, originals = dense.take(grouping.folds), dense.originals
        is_parted = np.bincount(originals, folds != folds[originals]) > 0
        return bool(is_parted[originals].mean() > COPIES)

    def _is_even(self, grouping: Grouping) -> bool:
        return is_even(self._team.sum(np.bincount(grouping.folds, minlength=FOLDS)))
