"""One level (2): polynomials on some of a lattice's patches."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...cloud.folds import FOLDS
from ...numerics import taylor
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.polynomials import Polynomials
from ...numerics.runs import BATCH, Bundle, bundled, cut_into_blocks, sorted_runs
from ...parallel.team import Team
from ..layers import NEGLIGIBLE, Blend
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

    def blend(self, x: Floats, columns: Ints, order: int, shares: Floats) -> Iterator[Blend]:
        held, u, slots = self.footprint.locate(x, shares[0] > NEGLIGIBLE)
        if len(held) == 0:
            return
        by_cell, slots, starts, counts = sorted_runs(slots)
        length, own = (
            taylor.length(order, len(x)),
            np.count_nonzero(columns < self.coefficients.shape[1]),
        )
        width = (len(self.footprint.owners) * own + len(columns) - own) * length
        batch = int(np.clip(CACHED // (width + self._basis.size), 512, BATCH))
        for batches in bundled(
            cut_into_blocks(starts, counts, batch), CACHED // (16 + length * len(columns))
        ):
            bundle = Bundle(batches)
            order_of = by_cell[bundle.rows]
            rows, places, cells = held[order_of], np.take(u, order_of, axis=1), slots[bundle.runs]
            corners = self.lattice.low_corner(places)
            windows = self.lattice.windows(places, corners, order if len(shares) > 1 else 0)
            windows = taylor.pull_back(windows, self.lattice.axes / self.lattice.spacing[:, None])
            windows = taylor.multiply(np.take(shares, rows, axis=1)[:, None], windows, len(x))
            yield Blend(
                rows,
                *self._blended(bundle, cells, 2 * (places - corners) - 1, windows, columns, order),
            )

    @property
    def _basis(self) -> Polynomials:
        return ReferencePatch.of(self.lattice).basis

    def _blended(
        self,
        bundle: Bundle,
        cells: Ints,
        inside: Floats,
        windows: Floats,
        columns: Ints,
        order: int,
    ) -> tuple[Floats, Floats]:
        """Σ Ω p and Σ Ω, at places `inside` the cells of the bundle's blocks."""
        own = columns[columns < self.coefficients.shape[1]]
        noisy = columns[len(own) :] - self.coefficients.shape[1]
        present = (self.footprint.owners[:, cells].T >= 0).astype(float)
        weight = np.empty((len(windows), inside.shape[1]))
        for some, of_batch, out in zip(
            bundle.by_batch(present), bundle.by_block(windows), bundle.by_block(weight), strict=True
        ):
            np.einsum("bk,ekbn->ebn", some, of_batch, out=out)
        parts = [self._of_patches(bundle, cells, inside, windows, own, order)] if len(own) else []
        parts += [self._of_noise(bundle, cells, inside, weight, noisy, order)] if len(noisy) else []
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1), weight

    def _of_patches(
        self,
        bundle: Bundle,
        cells: Ints,
        inside: Floats,
        windows: Floats,
        columns: Ints,
        order: int,
    ) -> Floats:
        """Σ Ω p (expansion, columns, rows)."""
        basis, owners = self._basis, self.footprint.owners[:, cells]
        # A cell's patches share its terms, once their polynomials are shifted to it.
        fits = self.coefficients[owners[..., None], columns]
        fits[owners < 0] = 0
        fits = fits.reshape(len(owners), -1, basis.size) @ ReferencePatch.of(self.lattice).shifts
        fits = fits.reshape(*owners.shape, -1).swapaxes(0, 1).reshape(len(cells), -1, basis.size)
        total = np.empty((taylor.length(order, len(inside)), len(columns), inside.shape[1]))
        arrays = bundle.by_batch(fits), *map(bundle.by_block, (inside, windows, total))
        for polynomials, places, window, out in zip(*arrays, strict=True):
            terms, shape = basis.values(places).swapaxes(0, 1), (len(owners), len(columns), -1)
            values = []  # for each order, (blocks, k, columns, derivatives, n)
            for part in basis.derivatives(polynomials, order):
                flat = part.reshape(len(terms), -1, part.shape[-1]) @ terms[:, : part.shape[-1]]
                values.append(flat.reshape(len(terms), *shape, terms.shape[2]))
            if len(windows) > 1:
                each = self._along_x(np.concatenate(values, axis=3).transpose(3, 1, 2, 0, 4))
                out[:] = taylor.multiply(window[:, :, None], each, basis.dimension).sum(axis=1)
                continue
            for k, part in enumerate(values):
                np.einsum(
                    "kbn,bkctn->tcbn", window[0], part, out=out[taylor.of_order(k, len(inside))]
                )
        return total if len(windows) > 1 else self._along_x(total)

    def _of_noise(
        self, bundle: Bundle, cells: Ints, inside: Floats, weight: Floats, columns: Ints, order: int
    ) -> Floats:
        """The same for the folds' noise: Σ Ω times the cell's polynomial."""
        assert self.noise is not None
        basis, table = self.noise.basis, self.noise.coefficients
        # With the columns last in memory, as `evaluate` wants them.
        total = np.empty(
            (taylor.length(order, len(inside)), inside.shape[1], len(columns))
        ).swapaxes(1, 2)
        arrays = bundle.by_batch(cells), *map(bundle.by_block, (inside, weight, total))
        for some, places, factor, out in zip(*arrays, strict=True):
            if order == 0:
                terms = basis.values(places, times=factor[0])[None]
            else:
                terms = self._along_x(basis.expansion(places, order))
                terms = taylor.multiply(factor[:, None], terms, basis.dimension)
            fits = table[some] if len(columns) == table.shape[1] else table[some[:, None], columns]
            fits = fits.astype(float, copy=False).swapaxes(1, 2)
            np.matmul(terms.transpose(0, 2, 3, 1), fits, out=out.transpose(0, 2, 3, 1))
        return total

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
