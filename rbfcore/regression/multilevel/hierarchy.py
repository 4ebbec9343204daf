"""Adds finer and finer levels for as long as some patches gain from them."""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats, Ints
from ..layers import resolved_lengths
from . import tuning
from .anisotropy import refined, snug_axes, stretched
from .lattice import Lattice
from .layer import BoxLayer, top_layers
from .level import fit_level
from .marking import Marking
from .monitor import Monitor
from .problem import Problem
from .scan import scan_residuals
from .shared_sums import SharedSums
from .sorted_samples import SortedSamples

MOST_LEVELS = 24  # of one run of refinement
MOST_PATCHES = 30_000  # in one level; those with the most samples come first
THINNEST = 1e-6  # of a lattice's longest side: one volume of several may be flat
LEVEL_SHARE = 0.2  # of what is left of the progress, as the number of levels is not known

Layers = list[BoxLayer]


class FollowsTracks(Exception):
    """The fit follows single tracks, in data whose folds were in doubt."""


class Hierarchy:
    """New layers go on those `under` them. Those `over` them are finer, but lie elsewhere."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.monitor = problem, Monitor(problem.data, problem.team)
        self._shared: SharedSums | None = None

    def grow(self) -> Layers:
        """From one patch around the whole cloud."""
        team = self.problem.team
        axes = snug_axes(np.hstack(team.gather(self.monitor.watched.points)))
        box = self._box(axes)
        root = Lattice.over(axes, box, box[1] - box[0])
        with team.stage(0, 0.1):
            self._shared = SharedSums.if_crowded(self.problem, root)
            layers, marking = self._add_level([], [], root, None)
        with team.stage(0.1, 1):
            return self._refine(layers, [], marking)

    def mend(self, layers: Layers, known: Floats | None) -> Layers:
        """Refines again where the scan finds flow in the residuals, which may be `known`."""
        mended: list[Marking] = []
        for size, centres in scan_residuals(self.problem, layers, self.monitor.read(layers), known):
            for marking in mended:
                centres = centres[:, ~marking.covers(centres)]
            tops = top_layers(layers, centres)
            # New layers go right over the finest one there, so they hide no finer ones elsewhere.
            for top in np.unique(tops)[::-1]:
                width = tuning.REOPEN_CELLS * size
                under, over = layers[: top + 1], layers[top + 1 :]
                under, marking = self._reopen(under, over, centres[:, tops == top], width)
                layers, mended = under + over, [*mended, marking]
        return layers

    def _reopen(
        self, under: Layers, over: Layers, places: Floats, width: float
    ) -> tuple[Layers, Marking]:
        """Refines around the places, starting from patches of this width."""
        old = under[-1].lattice
        lattice = Lattice.over(old.axes, old.box, np.minimum(old.widths, width))
        layers, marking = self._add_level(under, over, lattice, Marking.around(places, lattice))
        if len(marking.patches) >= tuning.FEWEST_AGREEING:
            longer = stretched(old, lattice, marking.demands.sum(axis=0), width, self._box)
            if longer is not None:
                other = self._add_level(under, over, longer, Marking.around(places, longer))
                layers, marking = other if len(other[0]) > len(under) else (layers, marking)
        return self._refine(layers, over, marking), marking

    def _refine(self, layers: Layers, over: Layers, marking: Marking) -> Layers:
        for level in range(MOST_LEVELS):
            if len(marking.patches) == 0:
                break
            lattice = refined(marking.lattice, marking.demands.sum(axis=0), self._box)
            left = (1 - LEVEL_SHARE) ** level
            with self.problem.team.stage(1 - left, 1 - left * (1 - LEVEL_SHARE)):
                layers, marking = self._add_level(layers, over, lattice, marking)
        return layers

    def _add_level(
        self, under: Layers, over: Layers, lattice: Lattice, wanted: Marking | None
    ) -> tuple[Layers, Marking]:
        """`under`, with the new layer on it if that keeps a patch."""
        data, team = self.problem.data, self.problem.team
        known = self._shared.counts(lattice) if self._shared else None
        if known is None:  # nor will it serve a finer level, and it is large
            self._shared = None
        around = wanted.box_in(lattice) if wanted else None
        samples = SortedSamples(data, lattice, team, around, known)
        tried, counts = _candidates(lattice, samples, wanted) if wanted else samples.patches()
        errors = self.monitor.read(under + over)
        tail = wanted.tail if wanted else np.inf
        lattice = replace(lattice, degree=level_degree(lattice, counts, tail, errors.is_noisy))
        layer, marking = fit_level(
            self.problem, under, lattice, samples, tried, errors, self._shared
        )
        if data.doubt.may_part_tracks:
            overlap = np.prod(np.where(lattice.split, 2 - 2 / lattice.shape, 1))
            kept = counts[np.isin(tried, layer.patches)]
            _refuse_to_follow_tracks(kept, overlap * float(team.sum(len(data))))
        if len(layer.patches) == 0:
            return under, marking
        inherited = resolved_lengths(under, lattice.position(lattice.centres(layer.patches)))
        return [*under, replace(layer, lengths=np.fmin(layer.lengths, inherited))], marking

    def _box(self, axes: Floats) -> Floats:
        """Around the samples and the conditions, along these axes."""
        samples = self.problem.data.extent(axes, self.problem.team)
        points = np.vstack([samples, self.problem.conditions.rows.points @ axes.T])
        box = np.array([points.min(axis=0), points.max(axis=0)])
        sides = box[1] - box[0]
        return box + np.maximum(THINNEST * sides.max() - sides, 0) * [[-0.5], [0.5]]


def level_degree(lattice: Lattice, counts: Floats, tail: float, is_noisy: bool) -> int:
    """`counts` are the samples of the patches that are tried, and `tail` is their `Marking`'s."""
    dimension = lattice.dimension
    is_fine = len(counts) > tuning.MANY_PATCHES or lattice.shape.prod() > tuning.MANY_CELLS
    if not (is_noisy and is_fine):
        return tuning.DEGREE[dimension]
    thin = np.count_nonzero(counts < tuning.THIN_SAMPLES[dimension])
    is_thin = thin > max(tuning.THIN_PATCHES, len(counts) / 2)
    is_faint = tail < tuning.FAINT_TAIL[dimension] * len(counts)
    return tuning.DEGREE[dimension] - 1 - int(is_thin or is_faint)


def _candidates(lattice: Lattice, samples: SortedSamples, marking: Marking) -> tuple[Ints, Floats]:
    """The patches with enough samples where those of the last level are marked, and the counts."""
    patches, counts = samples.patches(tuning.FEWEST_SAMPLES[lattice.dimension])
    wanted = np.flatnonzero(marking.covers(lattice.position(lattice.centres(patches))))
    fullest = np.sort(wanted[np.argsort(-counts[wanted], kind="stable")[:MOST_PATCHES]])
    return patches[fullest], counts[fullest]


def _refuse_to_follow_tracks(kept_counts: Floats, all_counts: float) -> None:
    """A mean flow has fine detail in some places. Tracks have it everywhere."""
    for fewest, samples in tuning.SMALL_PATCHES:
        small = kept_counts[kept_counts < samples]
        if len(small) > fewest and small.sum() > tuning.SMALL_PATCH_SHARE * all_counts:
            raise FollowsTracks
