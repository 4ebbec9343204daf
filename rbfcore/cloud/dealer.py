"""Deals frames, tracks, rows or samples into the folds, by whatever tells the time."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..engine.folds import FEWEST_GROUPS, FOLDS, folds_of_groups, folds_of_samples, is_even
from ..samples import Samples
from ..team import Team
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
SINGLE_SAMPLES = "single samples"


@dataclass(frozen=True, eq=False)
class Grouping:
    folds: Ints  # of this rank's samples
    words: str  # what is treated as independent
    timeline: Timeline | None = None
    warnings: tuple[str, ...] = ()
    # How many times the true variance of an average is that which the folds show.
    understatement: float = 1.0
    is_doubtful: bool = False  # whether the folds may part tracks all the same

    def is_short(self, survey: Survey) -> bool:
        """Whether its blocks of time are too short to be independent."""
        time = self.timeline
        return time is not None and are_correlated(time.units, time.blocks, survey)

    def warn(self, text: str) -> "Grouping":
        return replace(self, warnings=(*self.warnings, text))


class Dealer:
    def __init__(self, samples: Samples, signatures: Floats, survey: Survey, team: Team) -> None:
        self._signatures, self._survey, self._team = signatures, survey, team
        self._frames = None if samples.frames is None else Units.of(samples.frames, team)

    def deal(self, groups: Units | None, name: str) -> Grouping:
        """The samples of a group stay together. `name` is what the groups stand for."""
        if self._frames is None:
            return self._without_frames(groups, name)
        by_frame = self._in_blocks(self._frames, "frames")
        if self._holds_copies(by_frame):
            return self._without_frames(groups, name).warn(
                "The frames are copies of each other, and count as one: check the files or the "
                "time steps."
            )
        dense = self._survey.dense
        seen = float(np.median(labels_in_windows(dense.window, dense.take(by_frame.folds))))
        is_usable = self._is_even(by_frame) and seen >= FEWEST_GROUPS - 1
        if len(self._frames) < FOLDS or not is_usable:
            # They may be no instants at all, but the parts of a record that was saved in pieces.
            other = self._without_frames(groups, name)
            gain = CLEAR_GAIN if other.timeline is None else 1.0
            if seen > 1.5 and self._gain(by_frame, other) < gain:
                return other
            if not is_usable:
                return other.warn(
                    f"The record is too short, with about {seen:.0f} of its frames at each place: "
                    "record more. The error bars leave out how the flow changes between frames."
                )
        if groups is None:
            return by_frame
        return self._with_frames(groups, name, self._frames, by_frame)

    def _with_frames(self, groups: Units, name: str, frames: Units, by_frame: Grouping) -> Grouping:
        """Whole groups go to the block of their middle frame.

        But tracks that outlast many eddies share them all. Those are cut at the ends of blocks.
        """
        whole = self._in_blocks(groups.ordered_by(frames.index, self._team), name)
        may_cut = len(groups) >= 4 * FOLDS and not by_frame.is_short(self._survey)
        if not self._is_even(whole) or (may_cut and self._gain(by_frame, whole) > CLEAR_GAIN):
            return by_frame
        words = f"{whole.words}, in the order of {len(frames):,} frames"
        return replace(whole, words=words, timeline=by_frame.timeline)

    def _without_frames(self, groups: Units | None, name: str) -> Grouping:
        team = self._team
        rows = row_orders(len(self._signatures), team)
        if groups is None:
            plain, name = Grouping(folds_of_samples(self._signatures), SINGLE_SAMPLES), "rows"
            orders = [Units.of(order, team) for order in rows]
        else:
            folds = folds_of_groups(groups.labels, groups.counts)[groups.index]
            plain = Grouping(folds, f"{len(groups):,} {name}")
            # Ids rise with time, and frame numbers are time.
            orders = [groups, *(groups.ordered_by(order, team) for order in rows)]
        found = np.array([dependence_in_order(order, self._survey) for order in orders])
        if not found.any():
            return plain
        # The first that does about as well as any, so that little depends on the rows' order.
        blocks = self._in_blocks(orders[int(np.argmax(found > 0.8 * found.max()))], name)
        if not self._is_even(blocks):
            return plain
        if name != "groups":
            return blocks
        return blocks.warn(
            "Successive groups depend on each other, so they were merged: give frames if you can. "
            f"They now form {blocks.words}."
        )

    def _in_blocks(self, units: Units, name: str) -> Grouping:
        blocks = cut_into_blocks(units, self._survey)
        count = blocks.max() + 1
        words = f"{count:,} {name}"
        if count < len(units):
            size = "consecutive" if name == "rows" else f"about {len(units) / count:,.0f}"
            words = f"{count:,} blocks of {size} {name}"
        timeline = Timeline(units, blocks, units is self._frames)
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
