"""The blend (2) of one level's polynomials, for many places at once."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from ...numerics import taylor
from ...numerics.arrays import Floats, Ints
from ...numerics.polynomials import Polynomials
from ...numerics.runs import BATCH, Bundle, bundled, cut_into_blocks, sorted_runs
from ..layers import NEGLIGIBLE
from .footprint import Footprint, Located
from .reference import ReferencePatch

CACHED = 2**20  # numbers in the arrays of one batch of places, and in those of one bundle
PLACE_NUMBERS = 16  # that a bundle holds for each place, besides the result


class Places:
    """A bundle of blocks that each lie in one cell, so that a block is one matrix product.

    Results have the shape (expansion, columns, places), with derivatives along x.
    """

    def __init__(
        self, footprint: Footprint, bundle: Bundle, found: Located, shares: Floats, order: int
    ) -> None:
        """`found` has the places of the bundle's rows, and the cells of its blocks."""
        self._lattice = lattice = footprint.lattice
        self._bundle, self._order, self._length = bundle, order, taylor.length(order, len(found.u))
        self.rows, self._cells = found.rows, found.slots
        self._owners = footprint.owners[:, self._cells]
        corners = lattice.low_corner(found.u)
        self._inside = 2 * (found.u - corners) - 1
        windows = lattice.windows(found.u, corners, order if len(shares) > 1 else 0)
        windows = taylor.pull_back(windows, lattice.axes / lattice.spacing[:, None])
        shares = np.take(shares, self.rows, axis=1)
        self._windows = taylor.multiply(shares[:, None], windows, lattice.dimension)
        self.weight = np.empty(shares.shape)  # Σ Ω
        is_present = (self._owners.T >= 0).astype(float)
        for present, own, out in bundle.each(is_present, self._windows, self.weight):
            np.einsum("bk,ekbn->ebn", present, own, out=out)

    @staticmethod
    def among(
        x: Floats, footprint: Footprint, shares: Floats, order: int, columns: tuple[int, int]
    ) -> Iterator["Places"]:
        """Those in the footprint, cut to suit so many `columns` of the patches and of the cells."""
        rows, u, slots = footprint.locate(x, shares[0] > NEGLIGIBLE)
        if len(rows) == 0:
            return
        by_cell, slots, starts, counts = sorted_runs(slots)
        length, terms = (
            taylor.length(order, len(x)),
            ReferencePatch.of(footprint.lattice).basis.size,
        )
        width = length * (len(footprint.owners) * columns[0] + columns[1]) + terms
        batches = cut_into_blocks(starts, counts, min(max(CACHED // width, 512), BATCH))
        for bundle in map(
            Bundle, bundled(batches, CACHED // (PLACE_NUMBERS + length * sum(columns)))
        ):
            own = by_cell[bundle.rows]
            found = Located(rows[own], np.take(u, own, axis=1), slots[bundle.runs])
            yield Places(footprint, bundle, found, shares, order)

    def blend_patches(self, coefficients: Floats, columns: Ints, dtype: DTypeLike) -> Floats:
        """Σ Ω p, from the patches' `coefficients` (patches, all columns, terms)."""
        basis, is_exact = ReferencePatch.of(self._lattice).basis, len(self._windows) > 1
        total = np.empty((self._length, len(columns), len(self.rows)), dtype)
        shifted = self._shifted(coefficients, columns, dtype)
        arrays = (a.astype(dtype, copy=False) for a in (self._inside, self._windows))
        for fits, inside, windows, out in self._bundle.each(shifted, *arrays, total):
            terms = basis.values(inside).swapaxes(0, 1)
            values = []  # for each order, (blocks, k, columns, derivatives, n)
            for part in basis.derivatives(fits, self._order):
                flat = part.reshape(len(fits), -1, part.shape[-1]) @ terms[:, : part.shape[-1]]
                values.append(flat.reshape(*part.shape[:-1], -1))
            if is_exact:
                each = self._along_x(np.concatenate(values, axis=3).transpose(3, 1, 2, 0, 4))
                out[:] = taylor.multiply(windows[:, :, None], each, basis.dimension).sum(axis=1)
                continue
            for order, part in enumerate(values):
                derivatives = out[taylor.of_order(order, basis.dimension)]
                np.einsum("kbn,bkctn->tcbn", windows[0], part, out=derivatives)
        return total if is_exact else self._along_x(total)

    def blend_cells(
        self, basis: Polynomials, coefficients: Floats, columns: Ints, dtype: DTypeLike
    ) -> Floats:
        """Σ Ω times the cell's polynomial, from `coefficients` (cells, all columns, terms)."""
        # With the columns last in memory, as `evaluate` wants them.
        total = np.empty((self._length, len(self.rows), len(columns)), dtype).swapaxes(1, 2)
        is_all = len(columns) == coefficients.shape[1]
        arrays = (a.astype(dtype, copy=False) for a in (self._inside, self.weight))
        for cells, inside, weight, out in self._bundle.each(self._cells, *arrays, total):
            if self._order == 0:
                terms = basis.values(inside, times=weight[0])[None]
            else:
                terms = self._along_x(basis.expansion(inside, self._order))
                terms = taylor.multiply(weight[:, None], terms, basis.dimension)
            fits = coefficients[cells] if is_all else coefficients[cells[:, None], columns]
            fits = fits.astype(dtype, copy=False).swapaxes(1, 2)
            np.matmul(terms.transpose(0, 2, 3, 1), fits, out=out.transpose(0, 2, 3, 1))
        return total

    def _shifted(self, coefficients: Floats, columns: Ints, dtype: DTypeLike) -> Floats:
        """(blocks, k, columns, terms): a cell's patches in its coordinates, to share its terms."""
        fits = coefficients[self._owners[..., None], columns].astype(dtype, copy=False)
        fits[self._owners < 0] = 0
        shifts = ReferencePatch.of(self._lattice).shifts.astype(dtype, copy=False)
        flat = fits.reshape(len(fits), -1, fits.shape[-1]) @ shifts
        return np.ascontiguousarray(flat.reshape(fits.shape).swapaxes(0, 1))

    def _along_x(self, expansion: Floats) -> Floats:
        """From derivatives along a cell's coordinates."""
        return taylor.pull_back(expansion, 2 * self._lattice.axes / self._lattice.spacing[:, None])
