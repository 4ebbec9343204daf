"""Finds out what is independent: blocks of time, else whole tracks, else single samples."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.search import quick_tree
from ...parallel.team import Team
from ..folds import is_even
from ..frame import Frame
from ..samples import Samples
from .blocks import Units
from .correlation import design_effect
from .dealer import Dealer, Grouping
from .linking import link_tracks
from .mates import find_mates
from .neighbours import twinning
from .survey import Subset, Survey

PARTED = 0.04  # the share of mates that folds may part; blocks of 25 frames part as many
ACROSS = 0.6  # groups that part more mates are no pieces of tracks, but lie across them
# Tracks in no known order hide the eddies that they share. On the Eddies and in slow convection,
# blocks of time show up to four times the variance that such tracks do.
UNSEEN_EDDIES = 3.0
# Independent Gaussian samples have a `twinning` under 0.1, and bimodal ones up to 0.45. Between the
# two, the fit has to tell: it stops if it finds itself following single samples everywhere.
LIKELY_TWINS, SURE_TWINS = 0.15, 0.5
# Where tracks cannot be recovered, the mean is taken to have no detail in cells of this many
# samples, and a track to cross this many of them. Both err towards a coarse fit.
CELL_SAMPLES, TRACK_CELLS = 64, 4.0


def find_grouping(
    samples: Samples, frame: Frame, signatures: Floats, survey: Survey, team: Team
) -> Grouping:
    dealer, dense = Dealer(samples, signatures, survey, team), survey.dense
    groups = None if samples.groups is None else Units.of(samples.groups, team, samples.weights)
    if groups is not None and samples.frames is not None and not is_even(groups.counts):
        groups = None  # one or two long tracks, which the frames can cut
    grouping = dealer.deal(groups, "groups")
    twins = _twinning(grouping, survey)
    # Few mates among sure twins mean jitter: to link those few would only hide the rest.
    if (mates := find_mates(survey, frame, LIKELY_TWINS < twins <= SURE_TWINS)) is not None:
        parted = mates.parted_by(dense.take(grouping.folds))
        of_groups = 1.0 if groups is None else mates.parted_by(dense.take(groups.index))
        # Slow particles stay in one place for several blocks, though those part few mates.
        if min(parted, of_groups) > PARTED or (groups is None and grouping.is_short(survey)):
            pieces = groups.index if groups is not None and of_groups < ACROSS else None
            tracks = link_tracks(samples, frame, signatures, survey, mates, pieces, team)
            grouping = dealer.deal(Units.of(tracks, team, samples.weights), "recovered tracks")
            is_frozen = np.array_equal(dense.values[mates.first], dense.values[mates.second])
            if grouping.timeline is None and not is_frozen:
                grouping = _doubting(grouping, unseen_eddies=UNSEEN_EDDIES)
            if groups is not None:
                grouping = grouping.warn(
                    "The groups share particles: give frames or whole tracks. The groups were "
                    "merged, and the tracks were recovered from the positions and velocities."
                )
            twins = _twinning(grouping, survey)
    if twins > SURE_TWINS:
        return unresolved(grouping, survey)
    return _doubting(grouping, may_part_tracks=twins > LIKELY_TWINS)


def unresolved(grouping: Grouping, survey: Survey) -> Grouping:
    """For folds that are known to part tracks."""
    factor = _understatement(survey.dense, survey.dense.take(grouping.folds))
    return _doubting(grouping, understatement=factor, may_part_tracks=False).warn(
        "Tracks could not be recovered: give the samples' frames or track ids. The samples lie on "
        "tracks, so until then the fit is kept coarse, and its error bars are only a rough guess."
    )


def _twinning(grouping: Grouping, survey: Survey) -> float:
    """Blocks of time need no such test."""
    return 0.0 if grouping.timeline else twinning(survey, survey.dense.take(grouping.folds))


def _doubting(grouping: Grouping, **doubts: Any) -> Grouping:
    return replace(grouping, doubt=replace(grouping.doubt, **doubts))


def _understatement(dense: Subset, folds: Ints) -> float:
    """What small cells disagree by in the typical window is taken for noise."""
    cells = quick_tree(dense.points[: len(folds) // CELL_SAMPLES + 1]).query(dense.points)[1]
    of_cells, of_folds = (
        np.nanmedian(design_effect(dense.window, labels, dense.fluctuations))
        for labels in (cells, folds)
    )
    return TRACK_CELLS * float(np.fmax(of_cells / of_folds, 1))
