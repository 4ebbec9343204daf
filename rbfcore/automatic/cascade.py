"""Adds finer and finer layers for as long as some patches gain from them."""

from dataclasses import dataclass, replace

import numpy as np

from .. import lapack
from ..arrays import Bools, Floats, Ints
from ..engine.data import Data
from ..engine.layers import resolved_lengths
from .axes import demanded_axes, snug_axes
from .census import Census
from .gauge import Gauge
from .lattice import Lattice
from .layer import BoxLayer, top_layers
from .level import Job, fit_level
from .screening import find_leftovers

MOST_LEVELS = 24
MOST_PATCHES = 30_000  # in one level; those with the most samples come first
FEWEST_SAMPLES = {1: 12, 2: 20, 3: 30}  # in a patch
DEGREE = {1: 8, 2: 8, 3: 6}
FEWEST_SCOUTS = 8  # patches that must agree on a direction
MANY_PATCHES = 200  # a level of more makes do with one degree less, if the data are noisy
# Patches this many times finer meet a demand. Irrational, so no two counts of cells tie with it.
FINER = 1.7**0.5
# A level runs away if it keeps over so many patches, each of fewer than so many samples, in this
# share of the cloud. The second pair is for small clouds, which never have many patches.
SMALL_PATCHES, RUNAWAY_SHARE = ((200, 2000), (20, 600)), 0.3


class Runaway(Exception):
    """The fit follows single tracks, in data whose folds were in doubt."""


@dataclass(frozen=True)
class Demand:
    """Patches whose neighbourhood is to be tried on finer lattices."""

    lattice: Lattice
    patches: Ints
    tensors: Floats  # (patches, d, d): how much each wants it, in which direction

    @staticmethod
    def around(places: Floats, lattice: Lattice) -> "Demand":
        holders = np.unique(lattice.holders(places))
        return Demand(lattice, holders[holders >= 0], np.zeros(0))

    def covers(self, x: Floats) -> Bools:
        return self.lattice.interpolate(x, self.patches, np.ones((1, len(self.patches))))[0] > 0.2

    def unmet_by(self, lattice: Lattice) -> "Demand":
        """Those patches in whose direction the lattice is hardly finer than their own."""
        directions = lapack.eigh(self.tensors)[1][:, :, -1].T
        own, new = (
            np.linalg.norm(a.patch_matrix @ directions, axis=0) for a in (self.lattice, lattice)
        )
        keep = new < FINER * own
        return replace(self, patches=self.patches[keep], tensors=self.tensors[keep])


class Cascade:
    def __init__(self, data: Data, job: Job) -> None:
        self.data, self.job, self.gauge = data, job, Gauge(data, job.team)

    def start(self) -> list[BoxLayer]:
        """From one patch around the whole cloud."""
        axes = snug_axes(np.hstack(self.job.team.gather(self.gauge.watched.points)))
        box = self._box(axes)
        root = Lattice.over(axes, box, box[1] - box[0], DEGREE[len(axes)])
        layers: list[BoxLayer] = []
        with self.job.team.stage(0, 0.1):
            demand = self._add_level(layers, root, [])
        with self.job.team.stage(0.1, 1):
            self._refine(layers, root, [demand])
        return layers

    def mend(self, layers: list[BoxLayer]) -> None:
        """Refines again where the residuals still hold flow."""
        team, quality = self.job.team, self.gauge.read(layers)
        mended: list[Demand] = []
        for size, centres in find_leftovers(self.data, layers, quality, team):
            for demand in mended:
                centres = centres[:, ~demand.covers(centres)]
            tops = top_layers(layers, centres)
            # New layers go right over the finest one there, so they hide no finer ones elsewhere.
            for top in np.unique(tops)[::-1]:
                stack = layers[: top + 1]
                mended += self._reopen(stack, centres[:, tops == top], 4 * size)
                layers[: top + 1] = stack

    def _reopen(self, layers: list[BoxLayer], places: Floats, width: float) -> list[Demand]:
        """Refines around the places, starting from patches of this width."""
        old, before = layers[-1].lattice, len(layers)
        lattice = Lattice.over(old.axes, old.box, np.minimum(old.widths, width), old.degree)
        if (lattice.widths > 0.75 * old.widths).all():
            return []
        demand = self._add_level(layers, lattice, [Demand.around(places, lattice)])
        if len(demand.patches) >= FEWEST_SCOUTS:
            # If what they found changes in one direction only, longer patches take their place.
            axes, widths, box, need = self._turned(old, demand.tensors.sum(axis=0), lattice.widths)
            widths = np.minimum(
                widths, width * np.sqrt(need.max() / np.maximum(need, need.max() / 64))
            )
            if widths.prod() > 3 * lattice.widths.prod():
                del layers[before:]
                lattice = Lattice.over(axes, box, widths, old.degree)
                demand = self._add_level(layers, lattice, [Demand.around(places, lattice)])
        self._refine(layers, lattice, [demand])
        return [demand]

    def _refine(self, layers: list[BoxLayer], lattice: Lattice, demands: list[Demand]) -> None:
        for level in range(MOST_LEVELS):
            demands = [demand for demand in demands if len(demand.patches)]
            if not demands:
                break
            tensors = np.concatenate([demand.tensors for demand in demands])
            lattice = self._finer(lattice, tensors.sum(axis=0))
            with self.job.team.stage(1 - 0.8**level, 1 - 0.8 ** (level + 1)):
                new = self._add_level(layers, lattice, demands)
            demands = [demand.unmet_by(lattice) for demand in demands] + [new]

    def _add_level(self, layers: list[BoxLayer], lattice: Lattice, demands: list[Demand]) -> Demand:
        census = Census(self.data, lattice, self.job.team)
        patches, counts = census.patches()
        if layers:
            patches, counts = (
                a[counts >= FEWEST_SAMPLES[lattice.dimension]] for a in (patches, counts)
            )
            centres = lattice.position(lattice.centres(patches))
            wanted = np.any([demand.covers(centres) for demand in demands], axis=0)
            patches = np.sort(
                patches[wanted][np.argsort(-counts[wanted], kind="stable")[:MOST_PATCHES]]
            )
        quality = self.gauge.read(layers)
        thrifty = len(patches) > MANY_PATCHES and quality.noisy
        lattice = replace(lattice, degree=DEGREE[lattice.dimension] - thrifty)
        layer, wishes = fit_level(self.job, layers, lattice, census, patches, quality)
        if self.data.is_doubtful:
            self._check_for_runaway(layer, census)
        if len(layer.patches):
            centres = lattice.position(lattice.centres(layer.patches))
            lengths = np.fmin(layer.lengths, resolved_lengths(layers, centres))
            layers.append(replace(layer, lengths=lengths))
        sizes, directions = lapack.eigh(wishes)
        tensors = (directions * np.maximum(sizes, 0)[:, None]) @ directions.swapaxes(1, 2)
        wanting = sizes[:, -1] > 0
        if wanting.sum() < 0.7 * max(len(patches), 1):
            return Demand(lattice, layer.patches[wanting], tensors[wanting])
        # Where nearly all patches want more, the rest have probably just missed it.
        filled = np.tile(1e-3 * tensors[wanting].mean(axis=0), (len(patches), 1, 1))
        filled[np.searchsorted(patches, layer.patches[wanting])] = tensors[wanting]
        return Demand(lattice, patches, filled)

    def _check_for_runaway(self, layer: BoxLayer, census: Census) -> None:
        """A mean flow has fine detail in some places. Tracks have it everywhere."""
        keys, counts = census.patches()
        kept = counts[np.isin(keys, layer.patches)]
        for fewest, samples in SMALL_PATCHES:
            small = kept[kept < samples]
            if len(small) > fewest and small.sum() > RUNAWAY_SHARE * counts.sum():
                raise Runaway

    def _finer(self, lattice: Lattice, tensor: Floats) -> Lattice:
        """Halves the patches in the direction of the greatest demand, and the others by less."""
        axes, widths, box, need = self._turned(lattice, tensor, lattice.widths)
        need *= widths**2
        factors = np.maximum(2 * np.minimum(2 * need / need.max(), 1) ** 0.85, 1)
        return Lattice.over(axes, box, widths / factors, lattice.degree)

    def _turned(self, lattice: Lattice, tensor: Floats, lengths: Floats) -> tuple[Floats, ...]:
        """Axes that suit the demand, and along them the old widths, the box and the demand."""
        axes = demanded_axes(lattice.axes, lengths, tensor)
        box = self._box(axes)
        across = np.linalg.norm(lattice.patch_matrix[lattice.split] @ axes.T, axis=0)
        widths = 2 / np.maximum(across, 2 / (box[1] - box[0]))
        if widths.prod() < 0.6 * lattice.widths.prod():  # turning long patches would chop them up
            axes, widths, box = lattice.axes, lattice.widths, lattice.box
        return axes, widths, box, np.maximum(np.einsum("ai,ij,aj->a", axes, tensor, axes), 0)

    def _box(self, axes: Floats) -> Floats:
        """Around the samples and the conditions."""
        samples = self.data.extent(axes, self.job.team)
        points = np.vstack([samples, self.job.conditions.rows.points @ axes.T])
        return np.array([points.min(axis=0), points.max(axis=0)])
