"""How much the record can tell, from what the fitted mean leaves in a survey's windows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Floats, Ints
from ...parallel.team import Team
from ..folds import FOLDS
from .blocks import SIGNIFICANT, Timeline
from .correlation import centred, correlation_time, mean_design_effect, serial_correlation
from .dealer import SINGLE_SAMPLES, TOO_SHORT, Grouping
from .drift import drifts
from .survey import Subset, Survey

SHORT = 25  # correlation times; in a shorter record, blocks are hardly longer than one of them
SHORT_CORRELATION = 0.4  # between one block and the next, which says the same
FEWEST_PARTS = 7.5  # independent ones; with 7, ±2 standard errors hold the truth 9 times in 10
MOST_CORRELATION = 0.7  # between blocks, to be allowed for; more cannot be told from 16 of them
DRIFTING = (
    "The flow drifts, so it has no one mean: fit a steady range of frames. "
    "Blocks of the record disagree beyond their scatter, and that counts as stress."
)


@dataclass(frozen=True)
class Record:
    effective_samples: float
    correlation_time: float | None  # in frames
    understatement: float  # the true variance of an average, over that which the folds show
    shares_eddies: bool  # whether blocks of time scatter far more than their samples do, or may
    warnings: tuple[str, ...]


class _Memory(NamedTuple):
    time: float  # in the timeline's units
    effect: float  # the design effect that the whole record has in time, or 0 if it has no memory
    warnings: list[str]


def judge_record(
    survey: Survey, grouping: Grouping, mean: Callable[[Floats], Floats], team: Team
) -> Record:
    """`mean` gives the fitted values (m, c) at local places (m, d)."""
    if grouping.words == SINGLE_SAMPLES and grouping.doubt.understatement == 1:
        distinct = len(np.unique(survey.thinned.originals)) / len(survey.thinned.points)
        return Record(float(round(survey.count * distinct)), None, 1.0, False, ())
    dense, timeline = _Residuals.of(survey.dense, mean), grouping.timeline
    effect, memory = dense.design_effect(grouping.folds), _Memory(0.0, 0.0, [])
    if timeline is not None:
        memory = _memory(timeline, dense, _Residuals.of(survey.thinned, mean))
    understatement = max(grouping.doubt.understatement, memory.effect / max(effect, 0.1))
    shares, warnings = team.sum(np.bincount(grouping.folds, minlength=FOLDS)), memory.warnings
    if (parts := survey.count**2 / np.sum(shares**2.0)) < FEWEST_PARTS and not warnings:
        warnings.append(
            f"{TOO_SHORT} for its error bars: record more. With {parts:.0f} "
            "independent parts, they are uncertain by a quarter or more."
        )
    if any(text.startswith(TOO_SHORT) for text in grouping.warnings):  # once is enough
        warnings = [text for text in warnings if not text.startswith(f"{TOO_SHORT} for")]
    # What chance gives the design effect of independent samples is no dependence.
    chance = 3 * np.sqrt(2 / ((FOLDS - 1) * len(survey.dense.members)))
    effect *= understatement
    return Record(
        float(round(survey.count / (effect if effect > 1 + chance else 1))),
        memory.time if timeline is not None and timeline.is_frames else None,
        understatement,
        grouping.doubt.unseen_eddies > 0 or (timeline is not None and effect > 2),
        tuple(warnings),
    )


def _memory(timeline: Timeline, dense: "_Residuals", wide: "_Residuals") -> _Memory:
    is_drifting = wide.drift(timeline)
    if is_drifting:  # or the drift would pass for a long memory
        dense, wide = dense.detrended(timeline), wide.detrended(timeline)
    # Wide windows hold whole eddies, but short tracks may show in the dense ones only.
    time = wide.correlation_time(timeline) or dense.correlation_time(timeline)
    if time == 0:
        return _Memory(0.0, 0.0, [DRIFTING] * is_drifting)
    between = max(part.block_correlation(timeline) for part in (dense, wide))
    warnings, length = [DRIFTING] * is_drifting, dense.duration(timeline) / time
    is_brief = length < SHORT * (1 + is_drifting)
    if is_brief or between > SHORT_CORRELATION:
        # In a short record, a slow eddy cannot be told from a drift.
        cause = ", or the flow drifts" if is_drifting else " for its error bars"
        sign = "Its successive parts are correlated"
        if is_brief:
            sign = f"Places are seen for as few as {length:.0f} correlation times"
        warnings = [
            f"{TOO_SHORT}{cause}: record longer. {sign}, so the error bars are in doubt, and the "
            "mean holds eddies that have not averaged out."
        ]
    # The variance of the mean of a first-order autoregression, whose steps are the blocks.
    between = float(np.clip(between, 0, MOST_CORRELATION))
    of_blocks = dense.design_effect(timeline.blocks[timeline.units.index])
    return _Memory(time, of_blocks * (1 + between) / (1 - between), warnings)


@dataclass(frozen=True, eq=False)
class _Residuals:
    samples: Subset
    fitted: Floats
    values: Floats  # bounded, and centred in each window

    @staticmethod
    def of(samples: Subset, mean: Callable[[Floats], Floats]) -> "_Residuals":
        fitted = mean(samples.points)
        bounded = samples.bounded(np.nan_to_num(samples.values - fitted))
        return _Residuals(samples, np.nan_to_num(fitted), centred(samples.window, bounded))

    def design_effect(self, labels: Ints) -> float:
        return mean_design_effect(self.samples.window, self.samples.take(labels), self.values)

    def duration(self, timeline: Timeline) -> float:
        """For how many units nine windows in ten are seen."""
        steps = self.samples.take(timeline.units.index)
        return float(np.quantile([np.ptp(steps[rows]) + 1 for rows in self.samples.members], 0.1))

    def drift(self, timeline: Timeline) -> bool:
        blocks = timeline.units.blocks(FOLDS)[self.samples.take(timeline.units.index)]
        return drifts(self.samples.window, blocks, self.values, self.fitted)

    def detrended(self, timeline: Timeline) -> "_Residuals":
        """Less a parabola in time, in each window."""
        times = timeline.units.positions()[self.samples.take(timeline.units.index)]
        values = self.values.copy()
        for rows in self.samples.members:
            terms = np.vander(times[rows], 3)
            values[rows] -= terms @ lapack.lstsq(terms, values[rows], rcond=1e-8)[0]
        return replace(self, values=values)

    def block_correlation(self, timeline: Timeline) -> float:
        blocks = timeline.blocks[self.samples.take(timeline.units.index)]
        found = serial_correlation(self.samples.window, blocks, self.values, reach=1).correlation
        # Centring leaves independent blocks a correlation of -1 / their number.
        return float(found + 1 / (blocks.max() + 1))

    def correlation_time(self, timeline: Timeline) -> float:
        """In the timeline's units, and 0 if successive ones are independent."""
        window, steps = self.samples.window, self.samples.take(timeline.units.index)
        # A few frames cannot reach the usual significance, however alike they are.
        bar = min(SIGNIFICANT, 0.7 * np.sqrt(len(timeline.units)))
        if serial_correlation(window, steps, self.values).deviations < bar:
            return 0.0
        return correlation_time(window, steps, self.values)
