"""Adds finer and finer layers for as long as some patches gain from them."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..engine.data import Data
from ..engine.layers import resolved_lengths
from ..engine.residuals import residuals
from .census import Census
from .hard import top_layers
from .screening import find_leftovers
from .lattice import Lattice
from .layer import BoxLayer
from .level import Job, fit_level
from .tune import T

MOST_LEVELS = 24
MOST_PATCHES = 30_000  # in one level
PRECISION = 1e-5  # corrections under this, relative to the spread of the values, are not made


@dataclass(frozen=True)
class Demand:
    """Patches whose neighbourhood is to be tried on finer lattices."""

    lattice: Lattice
    patches: Ints
    tensors: Floats  # (patches, d, d): how much each wants it, in which direction

    def covers(self, x: Floats) -> Bools:
        ones = np.ones((1, len(self.patches)))
        return self.lattice.interpolate(x, self.patches, ones)[0] > T["cand"]

    def unmet_by(self, lattice: Lattice) -> "Demand":
        """Those patches in whose direction the lattice is hardly finer than their own."""
        directions = np.linalg.eigh(self.tensors)[1][:, :, -1].T
        own, new = (
            np.linalg.norm(a.patch_matrix @ directions, axis=0) for a in (self.lattice, lattice)
        )
        keep = new < T.get("met", 1.3) * own
        return replace(self, patches=self.patches[keep], tensors=self.tensors[keep])


class Cascade:
    def __init__(self, data: Data, job: Job, mass: float, variance: float) -> None:
        self.data, self.job, self.mass = data, job, mass
        self.negligible = max(PRECISION**2 * variance, 1e-26)

    def box(self, axes: Floats) -> Floats:
        """Around the samples and the conditions."""
        box = np.vstack(
            [self.data.extent(axes, self.job.team), self.job.conditions.rows.points @ axes.T]
        )
        return np.array([box.min(axis=0), box.max(axis=0)])

    def start(self, axes: Floats) -> list[BoxLayer]:
        box = self.box(axes)
        root = Lattice.over(axes, box, box[1] - box[0])
        layers: list[BoxLayer] = []
        demand = self._add_level(layers, root, [])
        self.refine(layers, root, [demand])
        return layers

    def mend(self, layers: list[BoxLayer]) -> bool:
        """Refines again where the residuals still hold flow. Tells whether that added patches."""
        team, before = self.job.team, len(layers)
        least = T.get("least", 3) * self.negligible / T["eta"]
        leftovers = find_leftovers(self.data, residuals(self.data, layers, team), least, team)
        tried: list[Demand] = []
        for size, centres in leftovers:
            for demand in tried:
                centres = centres[:, ~demand.covers(centres)]
            tops = top_layers(layers, centres)
            # New layers go right over the finest one there, so they hide no finer ones elsewhere.
            for top in np.unique(tops)[::-1]:
                old = layers[top].lattice
                lattice = Lattice.over(
                    old.axes, old.box, np.minimum(old.widths, T.get("sw", 4) * size)
                )
                if T["v"]:
                    print("leftover", size, np.count_nonzero(tops == top), old.shape, lattice.shape)
                if (lattice.widths > 0.75 * old.widths).all():
                    continue
                cells = lattice.key(lattice.grid_coordinates(centres[:, tops == top]))
                holders = np.unique(lattice.patches_of(cells))
                seeds = Demand(lattice, holders[holders >= 0], np.zeros(0))
                stack = layers[: top + 1]
                demand = self._add_level(stack, lattice, [seeds])
                if len(stack) > top + 1:
                    tried.append(demand)
                self.refine(stack, lattice, [demand])
                layers[: top + 1] = stack
        return len(layers) > before

    def refine(self, layers: list[BoxLayer], lattice: Lattice, demands: list[Demand]) -> None:
        for level in range(MOST_LEVELS):
            demands = [demand for demand in demands if len(demand.patches)]
            if not demands:
                break
            lattice = self._finer(lattice, sum(demand.tensors.sum(axis=0) for demand in demands))
            with self.job.team.stage(1 - 0.75**level, 1 - 0.75 ** (level + 1)):
                new = self._add_level(layers, lattice, demands)
            demands = [demand.unmet_by(lattice) for demand in demands] + [new]

    def _add_level(self, layers: list[BoxLayer], lattice: Lattice, demands: list[Demand]) -> Demand:
        census = Census(self.data, lattice, self.job.team)
        patches, counts = census.patches()
        if layers:
            patches, counts = (a[counts >= T["nmin"]] for a in (patches, counts))
            centres = lattice.position(lattice.centres(patches))
            wanted = np.any([demand.covers(centres) for demand in demands], axis=0)
            patches, counts = patches[wanted], counts[wanted]
            patches = np.sort(patches[np.argsort(-counts, kind="stable")[:MOST_PATCHES]])
        if len(patches) == 0:
            return Demand(lattice, patches, np.zeros((0, *lattice.axes.shape)))
        level = fit_level(self.job, layers, lattice, census, patches, self.negligible)
        self.negligible = max(self.negligible, T["eta"] * level.variance / self.mass)
        layer = level.layer
        if T["v"]:
            print(
                lattice.shape,
                lattice.widths.round(3),
                len(patches),
                len(layer.patches),
                "%.2g" % (level.variance / self.mass),
                flush=True,
            )
        if len(layer.patches):
            centres = lattice.position(lattice.centres(layer.patches))
            lengths = np.fmin(layer.lengths, resolved_lengths(layers, centres))
            layers.append(replace(layer, lengths=lengths))
        sizes, directions = np.linalg.eigh(level.demands)
        tensors = (directions * np.maximum(sizes, 0)[:, None]) @ directions.swapaxes(1, 2)
        keep = sizes[:, -1] > 0
        return Demand(lattice, layer.patches[keep], tensors[keep])

    def _finer(self, lattice: Lattice, tensor: Floats) -> Lattice:
        """Halves the patches in the direction of the greatest demand, and the others by less."""
        axes = np.linalg.eigh(tensor)[1].T
        across = lattice.patch_matrix[lattice.split]
        box = self.box(axes)
        widths = 2 / np.maximum(np.linalg.norm(across @ axes.T, axis=0), 2 / (box[1] - box[0]))
        # Turning long patches would chop them up.
        if widths.prod() < T.get("turn", 0.6) * lattice.widths.prod():
            axes, widths, box = lattice.axes, lattice.widths, lattice.box
        need = np.maximum(np.einsum("ai,ij,aj->a", axes, tensor, axes), 0) * widths**2
        return Lattice.over(
            axes, box, widths / np.maximum(T["ratio"] * (need / need.max()) ** T["st"], 1)
        )
