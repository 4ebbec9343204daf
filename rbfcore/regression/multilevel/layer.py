"""One level (2): polynomials on some of a lattice's patches."""

import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...numerics import taylor
from ...numerics.arrays import Floats, Ints
from ...numerics.runs import BATCH, cut_into_blocks, find, sorted_runs
from ..layers import Blend
from .lattice import Lattice
from .reference import ReferencePatch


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

    def blend(self, x: Floats, columns: Ints, order: int, exact: bool) -> Blend:
        lattice = self.lattice
        u = lattice.grid_coordinates(x)
        keys = lattice.key(u)
        held = np.flatnonzero(np.isin(keys, self._cells))
        held = held[lattice.reaches(np.take(u, held, axis=1))]
        by_cell, cells, starts, counts = sorted_runs(keys[held])
        by_cell = held[by_cell]
        slots, index = find(self.patches, lattice.patches_of(cells)).T, lattice.index(cells)
        length = taylor.length(order, lattice.dimension)
        places, total = np.empty_like(held), np.empty((length, len(columns), len(held)))
        weight, done = np.empty((length if exact else 1, len(held))), 0
        # One row of these is in the cache for each patch, column and derivative.
        batch = int(np.clip(2**21 // (len(slots) * length * len(columns) + 100), 512, BATCH))
        for blocks in cut_into_blocks(starts, counts, batch):
            rows, real = blocks.rows()
            rows, real = by_cell[rows], np.flatnonzero(real)
            parts = self._blend_cells(
                np.take(u, rows, axis=1),
                index[:, blocks.runs, None],
                slots[:, blocks.runs],
                columns,
                order,
                exact,
            )
            for whole, part in zip((places, total, weight), (rows, *parts), strict=True):
                whole[..., done : done + len(real)] = np.take(
                    part.reshape(*whole.shape[:-1], -1), real, axis=-1
                )
            done += len(real)
        return Blend(places, total, weight)

    def _blend_cells(
        self, u: Floats, cells: Ints, slots: Ints, columns: Ints, order: int, exact: bool
    ) -> tuple[Floats, Floats]:
        """For places u (d, blocks, n) in cells (d, blocks, 1) with patches `slots` (k, blocks)."""
        lattice, reference = self.lattice, ReferencePatch.of(self.lattice)
        size, (corners, blocks) = reference.basis.size, slots.shape
        windows = lattice.windows(u, cells, order if exact else 0) * (slots >= 0)[..., None]
        # A cell's patches share its terms, once their polynomials are shifted to it.
        fits = (
            self.coefficients[slots[..., None], columns].reshape(corners, -1, size)
            @ reference.shifts
        )
        if order:
            fits = fits.reshape(-1, size) @ self._derivatives[order - 1]
        fits = fits.reshape(corners, blocks, -1).swapaxes(0, 1).reshape(blocks, -1, size)
        values = fits @ reference.basis.values(2 * (u - cells) - 1).swapaxes(0, 1)
        values = values.reshape(blocks, corners, len(columns), -1, u.shape[2])
        if not exact:
            return np.einsum("kbn,bkctn->tcbn", windows[0], values), windows.sum(axis=1)
        windows = taylor.pull_back(windows, lattice.axes / lattice.spacing[:, None])
        weighted = taylor.multiply(windows[:, :, None], values.transpose(3, 1, 2, 0, 4), len(u))
        return weighted.sum(axis=1), windows.sum(axis=1)

    @functools.cached_property
    def _derivatives(self) -> list[Floats]:
        """For orders 1 and 2: from a cell's polynomial to its expansion along x, side by side."""
        basis = ReferencePatch.of(self.lattice).basis
        matrix = 2 * self.lattice.axes / self.lattice.spacing[:, None]
        expansions = (basis.differentiate(np.eye(basis.size), order) for order in (1, 2))
        along_x = (
            taylor.pull_back(e.reshape(-1, basis.size, basis.size), matrix) for e in expansions
        )
        return [np.hstack(list(expansion)) for expansion in along_x]

    @functools.cached_property
    def _cells(self) -> Ints:
        return np.unique(self.lattice.cells_of(self.patches))

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        values = np.stack([self.lengths, np.ones(len(self.patches))])
        total, weight = self.lattice.interpolate(x, self.patches, values)
        return total, weight


def top_layers(layers: list[BoxLayer], x: Floats) -> Ints:
    """The last layer that has any weight at each place."""
    tops = np.zeros(x.shape[1], dtype=np.int64)
    for index, layer in enumerate(layers):
        tops[layer.blend_lengths(x)[1] > 0] = index
    return tops
