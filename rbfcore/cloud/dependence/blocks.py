"""Puts frames, tracks or rows in the order of time, and cuts that order into blocks."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.search import quick_tree
from ...parallel.team import Team
from ..folds import FOLDS, scramble
from .correlation import labels_in_windows, serial_correlation
from .neighbours import linear_residuals
from .survey import Subset, Survey

ROW_RUNS = 2**16  # rows are taken in this many runs at most
# In standard deviations. Independent samples pass it about once in 100,000 clouds.
SIGNIFICANT = 4.2
# Of the record: a third of the neighbours in space are nearer in it. That is 0.18 for a cloud that
# is measured again and again, and under 0.04 for the nodes of a mesh.
REVISITED = 0.06
NEIGHBOURS, TRAVERSE_PROBES = 16, 400
# The share of the neighbours' variance in the record that a plane leaves: 1 for time, and about
# 0.3 for a space-filling curve.
ROUGH = 0.75
ENOUGH_FOLDS = 6.0  # in nine windows of ten; with fewer, shorter blocks are tried
CORRELATED = 0.3  # blocks that are more so with the next are not independent


@dataclass(frozen=True, eq=False)
class Units:
    """Sets of samples that are not to be parted, numbered in their order."""

    index: Ints  # of each of this rank's samples
    counts: Floats  # the samples in each, over all ranks
    labels: Floats
    masses: Floats  # their weights

    @staticmethod
    def of(labels: Floats, team: Team, weights: Floats | None = None) -> "Units":
        """In the order of their labels."""
        # Labels mostly come in runs, and one of each run is quicker to sort.
        starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1])[: len(labels)])
        own, slots = np.unique(labels[starts], return_inverse=True)
        distinct = np.unique(np.concatenate(team.gather(own)))
        lengths = np.diff(starts, append=len(labels))
        index = np.repeat(np.searchsorted(distinct, own)[slots], lengths)
        counts = team.sum(np.bincount(index, minlength=len(distinct)))
        if weights is None:
            return Units(index, counts, distinct, counts)
        masses = team.sum(np.bincount(index, weights, len(distinct)).astype(float))
        return Units(index, counts, distinct, masses)

    def __len__(self) -> int:
        return len(self.counts)

    def ordered_by(self, times: Floats, team: Team) -> "Units":
        """By the average of their samples' times. Chance decides between equals, not the labels."""
        order = np.lexsort((scramble(np.arange(len(self))), self._averages(times, team)))
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(self))
        return Units(ranks[self.index], self.counts[order], self.labels[order], self.masses[order])

    def spread(self, record: "Units", team: Team) -> float:
        """The rms distance in the record, from 0 to 1, of the samples from their unit's middle."""
        times = record.positions()[record.index]
        squares = team.sum(np.sum((times - self._averages(times, team)[self.index]) ** 2))
        return float(np.sqrt(squares / self.counts.sum()))

    def blocks(self, count: int) -> Ints:
        """The block of each unit, for at most `count` blocks with like numbers of samples."""
        if len(self) <= count:
            return np.arange(len(self))
        return np.unique((self.positions() * count).astype(np.int64), return_inverse=True)[1]

    def positions(self) -> Floats:
        """Of each unit in the record, from 0 to 1."""
        return (np.cumsum(self.masses) - self.masses / 2) / self.masses.sum()

    def _averages(self, values: Floats, team: Team) -> Floats:
        """Of each unit, over all ranks."""
        return team.sum(np.bincount(self.index, values, len(self)).astype(float)) / self.counts


@dataclass(frozen=True, eq=False)
class Timeline:
    units: Units  # in the order of time
    blocks: Ints  # of each unit
    is_frames: bool


def row_orders(count: int, team: Team) -> list[Ints]:
    """The ways in which this rank's rows can stand for time.

    Ranks may hold one part of the record each, or each a share of all its frames.
    """
    counts = np.array(team.gather(count))
    runs, rows = min(ROW_RUNS, counts.sum()), np.arange(count)
    in_turn = (counts[: team.rank].sum() + rows) * runs // counts.sum()
    return [in_turn, rows * runs // max(count, 1)] if np.count_nonzero(counts) > 1 else [in_turn]


def dependence_in_order(units: Units, survey: Survey) -> float:
    """The correlation between units that follow each other, or 0 if their order is not time's."""
    if not _revisits(units, survey.thinned):
        return 0.0
    dense = survey.dense
    serial = serial_correlation(dense.window, dense.take(units.index), dense.fluctuations)
    return serial.correlation if serial.deviations > SIGNIFICANT else 0.0


def cut_into_blocks(units: Units, survey: Survey) -> Ints:
    """The block of each unit. Blocks are dealt to the folds in turn.

    The longest are the most independent, so there is one for each fold. But a traverse or a puff
    of seeding shows a place for only part of the record, and that part needs several blocks.
    """
    window, index = survey.dense.window, survey.dense.take(units.index)

    def folds_seen(blocks: Ints) -> float:
        return float(np.quantile(labels_in_windows(window, blocks[index] % FOLDS), 0.1))

    enough = min(ENOUGH_FOLDS, 0.75 * folds_seen(np.arange(len(units))))
    count = FOLDS
    while folds_seen(blocks := units.blocks(count)) < enough:
        count *= 2
        if are_correlated(units, units.blocks(count), survey):
            break
    return blocks


def are_correlated(units: Units, blocks: Ints, survey: Survey) -> bool:
    """Whether each block is like the next. Slow tracks show that only in wide windows."""
    found = [
        serial_correlation(s.window, blocks[s.take(units.index)], s.fluctuations, reach=1)
        for s in (survey.dense, survey.thinned)
    ]
    return max(serial.correlation for serial in found) > CORRELATED


def _revisits(units: Units, thinned: Subset) -> bool:
    """Whether the order comes back to the same places, as that of time does, and no mesh's."""
    index = thinned.take(units.index)
    # Sparser than the thinned cloud, or a sample's neighbours would be those of its own track.
    sparse = thinned.points[:2048]
    near = quick_tree(sparse).query(sparse, min(NEIGHBOURS, len(sparse)))[1]
    times = units.positions()[index[near]]
    gaps = np.abs(times - times[:, :1])[:, :9][(index[near] != index[near[:, :1]])[:, :9]]
    if len(gaps) == 0 or len(sparse) < NEIGHBOURS:
        return False
    # A traverse comes back for a short while only, but at no steady pace across the neighbours.
    times = times[:TRAVERSE_PROBES, :, None]
    unexplained = linear_residuals(sparse[near[:TRAVERSE_PROBES]], times).var(axis=1)
    is_rough = np.mean(unexplained > ROUGH * times.var(axis=1)) > 0.5
    return bool(np.quantile(gaps, 1 / 3) > REVISITED or is_rough)
