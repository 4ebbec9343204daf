"""Finds out what is independent: blocks of time, else whole tracks, else single samples."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..engine.folds import is_even
from ..engine.frame import Frame
from ..samples import Samples
from ..support import quick_tree
from ..team import Team
from .blocks import Units
from .correlation import design_effect
from .dealer import Dealer, Grouping
from .linking import link_tracks
from .mates import find_mates
from .neighbours import twinning
from .survey import Subset, Survey

PARTED = 0.04  # the share of mates that folds may part; blocks of 25 frames part as many
ACROSS = 0.6  # groups that part more mates are no pieces of tracks, but lie across them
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
    groups = None if samples.groups is None else Units.of(samples.groups, team)
    if groups is not None and samples.frames is not None and not is_even(groups.counts):
        groups = None  # one or two long tracks, which the frames can cut
    grouping = dealer.deal(groups, "groups")
    if (mates := find_mates(survey, frame)) is not None:
        parted = mates.parted_by(dense.take(grouping.folds))
        # Slow particles stay in one place for several blocks, though those part few mates.
        if parted > PARTED or (groups is None and grouping.is_short(survey)):
            pieces = None
            if groups is not None and mates.parted_by(dense.take(groups.index)) < ACROSS:
                pieces = groups.index
            tracks = link_tracks(samples, frame, signatures, survey, mates, pieces, team)
            grouping = dealer.deal(Units.of(tracks, team), "recovered tracks")
            if groups is not None:
                grouping = grouping.warn(
                    "The groups share particles, so they were merged: give frames or whole tracks. "
                    "The tracks were recovered from the positions and velocities."
                )
    if grouping.timeline is not None:
        return grouping
    twins = twinning(survey, dense.take(grouping.folds))
    if twins > SURE_TWINS:
        return unresolved(grouping, survey)
    return replace(grouping, is_doubtful=twins > LIKELY_TWINS)


def unresolved(grouping: Grouping, survey: Survey) -> Grouping:
    """For folds that are known to part tracks."""
    factor = _understatement(survey.dense, survey.dense.take(grouping.folds))
    return replace(grouping, understatement=factor, is_doubtful=False).warn(
        "Samples lie on tracks that could not be recovered: give their frames or track ids. "
        "Until then the fit is kept coarse, and its error bars are only a rough guess."
    )


def _understatement(dense: Subset, folds: Ints) -> float:
    """What small cells disagree by in the typical window is taken for noise."""
    cells = quick_tree(dense.points[: len(folds) // CELL_SAMPLES + 1]).query(dense.points)[1]
    of_cells, of_folds = (
        np.nanmedian(design_effect(dense.window, labels, dense.fluctuations))
        for labels in (cells, folds)
    )
    return TRACK_CELLS * float(np.fmax(of_cells / of_folds, 1))
