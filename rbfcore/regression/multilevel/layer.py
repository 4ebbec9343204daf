"""One level (2): polynomials on some of a lattice's patches."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...cloud.folds import FOLDS
from ...numerics import taylor
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.runs import BATCH, cut_into_blocks, sorted_runs
from ...parallel.team import Team
from ..layers import Blend
from .footprint import Footprint
from .lattice import Lattice
from .noise import CellNoise, RoundedNoise, condense, round_off
from .reference import ReferencePatch

CACHED = 2**20  # numbers in the largest array of one batch of places


@dataclass(frozen=True)
class BoxLayer:
    """A `Layer`. Where its patches are missing, the layers under it show through."""

    METHOD: ClassVar[str] = (
        "multilevel partition-of-unity polynomial regression with empirical-Bayes shrinkage"
    )

    lattice: Lattice
    patches: Ints  # sorted keys
    coefficients: Floats  # (patches, columns, terms)
    lengths: Floats  # (patches,)
    noise: CellNoise | RoundedNoise | None = None  # the columns after those of `coefficients`

    def __post_init__(self) -> None:
        """A damaged file must not give another layer's noise."""
        if self.noise is not None:
            cells, columns = len(self.footprint.cells), FOLDS * self.coefficients.shape[1]
            if self.noise.shape != (cells, columns, self.noise.basis.size):
                raise ValueError("a layer and its noise do not match")

    @functools.cached_property
    def footprint(self) -> Footprint:
        return Footprint(self.lattice, self.patches)

    def condensed(self, seen: Bools, team: Team) -> "BoxLayer":
        """With the noise moved from the patches to the cells. `seen` is (patches, nodes)."""
        values, noise = np.split(self.coefficients, [self.coefficients.shape[1] // (1 + FOLDS)], 1)
        by_cell = condense(self.footprint, noise, seen, team)
        return replace(self, coefficients=values.copy(), noise=by_cell)

    def rounded(self, team: Team) -> "BoxLayer":
        if not isinstance(self.noise, CellNoise):
            return self
        return replace(self, noise=round_off(self.noise, team))

    def blend(self, x: Floats, columns: Ints, order: int, exact: bool) -> Iterator[Blend]:
        lattice, footprint = self.lattice, self.footprint
        held, u, slots = footprint.locate(x)
        if len(held) == 0:
            return
        by_cell, slots, starts, counts = sorted_runs(slots)
        own, noisy = np.split(columns, [np.searchsorted(columns, self.coefficients.shape[1])])
        noisy = noisy - self.coefficients.shape[1]
        basis = ReferencePatch.of(lattice).basis
        if self.noise is not None and len(own) == 0:
            basis = self.noise.basis
        width = (len(footprint.owners) * len(own) + len(noisy)) * taylor.length(order, len(x))
        batch = min(max(CACHED // (width + basis.size), 512), BATCH)
        for blocks in cut_into_blocks(starts, counts, batch):
            rows, cells = by_cell[blocks.rows()[0]], slots[blocks.runs]
            places, index = np.take(u, rows, axis=1), footprint.index[:, cells, None]
            windows = lattice.windows(places, index, order if exact else 0)
            windows *= (footprint.owners[:, cells] >= 0)[..., None]
            windows = taylor.pull_back(windows, lattice.axes / lattice.spacing[:, None])
            weight, terms = windows.sum(axis=1), basis.values(2 * (places - index) - 1)
            parts = [self._of_patches(cells, terms, windows, own, order)] if len(own) else []
            parts += [self._of_noise(cells, terms, weight, noisy, order)] if len(noisy) else []
            total = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
            yield Blend(
                held[rows.ravel()],
                total.reshape(*total.shape[:2], -1),
                weight.reshape(len(weight), -1),
            )

    def _of_patches(
        self, cells: Ints, terms: Floats, windows: Floats, columns: Ints, order: int
    ) -> Floats:
        """Σ Ω p (expansion, columns, blocks, n), for blocks of places that share a cell."""
        reference, owners = ReferencePatch.of(self.lattice), self.footprint.owners[:, cells]
        # A cell's patches share its terms, once their polynomials are shifted to it.
        fits = self.coefficients[owners[..., None], columns].reshape(len(owners), -1, len(terms))
        fits = (fits @ reference.shifts).reshape(*owners.shape, -1).swapaxes(0, 1)
        parts = reference.basis.derivatives(fits.reshape(len(cells), -1, len(terms)), order)
        values = []  # for each order, (blocks, k, columns, derivatives, n)
        for part in parts:
            size = part.shape[-1]
            flat = part.reshape(len(cells), -1, size) @ terms[:size].swapaxes(0, 1)
            values.append(flat.reshape(len(cells), len(owners), len(columns), -1, flat.shape[2]))
        if len(windows) == 1:
            blends = [np.einsum("kbn,bkctn->tcbn", windows[0], part) for part in values]
            return self._along_x(np.concatenate(blends)) if order else blends[0]
        expansions = self._along_x(np.concatenate(values, axis=3).transpose(3, 1, 2, 0, 4))
        return taylor.multiply(windows[:, :, None], expansions, self.lattice.dimension).sum(axis=1)

    def _of_noise(
        self, cells: Ints, terms: Floats, weight: Floats, columns: Ints, order: int
    ) -> Floats:
        """The same for the folds' noise: Σ Ω times the cell's polynomial."""
        assert self.noise is not None
        basis = self.noise.basis
        expansion = self._along_x(basis.expand(terms[: basis.size], order))
        expansion = taylor.multiply(weight[:, None], expansion, basis.dimension)
        fits = self.noise.coefficients[cells[:, None], columns].astype(float, copy=False)
        # With the columns last in memory, as `evaluate` wants them.
        return (expansion.transpose(0, 2, 3, 1) @ fits.swapaxes(1, 2)).transpose(0, 3, 1, 2)

    def _along_x(self, expansion: Floats) -> Floats:
        """From derivatives along a cell's coordinates."""
        return taylor.pull_back(expansion, 2 * self.lattice.axes / self.lattice.spacing[:, None])

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        values = np.stack([self.lengths, np.ones(len(self.patches))])
        total, weight = self.footprint.interpolate(x, values)
        return total, weight


def top_layers(layers: list[BoxLayer], x: Floats) -> Ints:
    """The last layer that has any weight at each place."""
    tops = np.zeros(x.shape[1], dtype=np.int64)
    for index, layer in enumerate(layers):
        tops[layer.blend_lengths(x)[1] > 0] = index
    return tops
