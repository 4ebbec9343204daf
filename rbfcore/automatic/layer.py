"""One level of automatic resolution: polynomials on some of a lattice's patches."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..engine import taylor
from ..engine.blocks import cut_into_blocks, find, sorted_runs
from .lattice import Lattice
from .stencil import Stencil


@dataclass(frozen=True)
class BoxLayer:
    """A `Layer`. Where its patches are missing, the layers under it show through."""

    lattice: Lattice
    patches: Ints  # sorted keys
    coefficients: Floats  # (patches, columns, terms)
    lengths: Floats  # (patches,)

    def blend(self, x: Floats, columns: Ints, order: int, exact: bool) -> tuple[Floats, Floats]:
        lattice, dimension = self.lattice, self.lattice.dimension
        stencil = Stencil.of(lattice)
        u = lattice.grid_coordinates(x)
        by_cell, cells, starts, counts = sorted_runs(lattice.key(u))
        slots = find(self.patches, lattice.patches_of(cells))
        index = lattice.index(cells)
        total = np.zeros((taylor.length(order, dimension), len(columns), x.shape[1]))
        weight = np.zeros((len(total) if exact else 1, x.shape[1]))
        # A cell's patches share its terms, once their polynomials are shifted to it.
        for blocks in cut_into_blocks(starts, counts * (slots >= 0).any(axis=1)):
            rows = by_cell[blocks.rows()[0]]
            here, cell, slot = (
                np.take(u, rows, axis=1),
                index[:, blocks.runs, None],
                slots[blocks.runs],
            )
            windows = lattice.windows(here, cell, order if exact else 0) * (slot.T >= 0)[..., None]
            fits = self.coefficients[slot.T[..., None], columns]
            fits = (fits.reshape(len(fits), -1, fits.shape[-1]) @ stencil.shifts).reshape(
                fits.shape
            )
            fits = fits.swapaxes(0, 1).reshape(len(rows), -1, fits.shape[-1])
            terms = stencil.basis.expansion(2 * (here - cell) - 1, order)
            values = (fits @ terms.swapaxes(1, 2)).reshape(
                len(terms), *slot.shape, len(columns), -1
            )
            if exact:
                values *= _cell_to_grid(order, dimension)[..., None, None]
                weighted = taylor.multiply(windows.swapaxes(1, 2)[:, :, :, None], values, dimension)
                total[:, :, rows] = weighted.sum(axis=2).swapaxes(1, 2)
            else:
                total[:, :, rows] = np.einsum("kbn,tbkcn->tcbn", windows[0], values)
            weight[:, rows] = windows.sum(axis=1)
        outside = np.flatnonzero(~lattice.reaches(u))
        total[:, :, outside], weight[:, outside] = 0, 0
        matrix = lattice.axes / lattice.spacing[:, None]
        return taylor.pull_back(total, matrix * (1 if exact else 2)), taylor.pull_back(
            weight, matrix
        )

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        values = np.stack([self.lengths, np.ones(len(self.patches))])
        total, weight = self.lattice.interpolate(x, self.patches, values)
        return total, weight


def _cell_to_grid(order: int, dimension: int) -> Floats:
    """Cell coordinates change twice as fast as grid coordinates."""
    return np.repeat(2.0 ** np.arange(order + 1), dimension ** np.arange(order + 1))[:, None, None]


def top_layers(layers: list[BoxLayer], x: Floats) -> Ints:
    """The last layer that has any weight at each place."""
    tops = np.zeros(x.shape[1], dtype=int)
    for index, layer in enumerate(layers):
        tops[layer.blend_lengths(x)[1] > 0] = index
    return tops
