"""A grid of cells, turned and stretched to the flow, with one patch around each inner node."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from ...numerics import taylor
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.cells import clip_to_grid, keys_of, padded
from ...numerics.runs import compact

MARGIN = 0.25  # how many cells a lattice reaches beyond its box
MOST_CELLS = 2**17  # along one axis, so that a cell's key is exact as a float


@dataclass(frozen=True)
class Lattice:
    """A patch spans the two cells on either side of its node, or the whole of an unsplit axis.

    It has the key of its highest cell. Grid coordinates u count cells from the low corner.
    Within a cell or a patch, coordinates run from -1 to 1.
    """

    axes: Floats  # (d, d), orthonormal rows
    low: Floats
    spacing: Floats
    shape: Ints  # cells along each axis: 1, or at least 3
    degree: int  # of the patches' polynomials

    @staticmethod
    def over(axes: Floats, box: Floats, widths: Floats, degree: int = 0) -> "Lattice":
        """Fills the box (2, d) with patches about as wide as `widths`.

        A level's degree is set later, as it depends on how many patches are tried.
        """
        low, high = padded(box)  # which also takes `rint` off the halves
        size = high - low
        shape = np.clip(np.rint(2 * size / widths), 1, MOST_CELLS).astype(np.int64)
        shape[shape == 2] = 1
        return Lattice(axes, low, size / shape, shape, degree)

    @property
    def dimension(self) -> int:
        return len(self.shape)

    @property
    def split(self) -> Bools:
        return self.shape > 1

    @property
    def widths(self) -> Floats:
        """Of a patch."""
        return self.spacing * (1 + self.split)

    @property
    def patch_matrix(self) -> Floats:
        """The derivative of patch coordinates with respect to x."""
        return 2 * self.axes / self.widths[:, None]

    @functools.cached_property
    def corners(self) -> Ints:
        """(k, d): the steps from a cell to the patches that hold it."""
        return np.array(
            list(itertools.product(*[range(1 + s) for s in self.split.astype(np.int64)]))
        )

    @functools.cached_property
    def _strides(self) -> Floats:
        return np.append(np.cumprod(self.shape[:0:-1])[::-1], 1.0)

    @property
    def box(self) -> Floats:
        return np.array([self.low, self.low + self.shape * self.spacing])

    def halved(self) -> "Lattice":
        return Lattice.over(self.axes, self.box, self.widths / 2, self.degree)

    def grid_coordinates(self, x: Floats) -> Floats:
        u = (self.axes / self.spacing[:, None]) @ x
        u -= (self.low / self.spacing)[:, None]
        return u

    def position(self, u: Floats) -> Floats:
        return self.axes.T @ (u * self.spacing[:, None] + self.low[:, None])

    def key(self, u: Floats) -> Ints:
        """Of the nearest cell."""
        return (self._strides @ self.low_corner(u)).astype(np.int64)

    def low_corner(self, u: Floats) -> Floats:
        """(d, n): the nearest cell's index, as floats."""
        return clip_to_grid(np.floor(u), self.shape)

    def index(self, keys: Ints) -> Ints:
        """(d, ...) from keys (...)."""
        return np.array(np.unravel_index(keys.ravel(), self.shape)).reshape(
            self.dimension, *keys.shape
        )

    def reaches(self, u: Floats) -> Bools:
        margin = MARGIN / (2 - self.split[:, None])
        return ((u >= -margin) & (u <= self.shape[:, None] + margin)).all(axis=0)

    def centres(self, patches: Ints) -> Floats:
        """In grid coordinates."""
        return self.index(patches) + 0.5 * ~self.split[:, None]

    def patch_coordinates(self, x: Floats, patch: int) -> Floats:
        offsets = self.grid_coordinates(x) - self.centres(np.array([patch]))
        return offsets * (2 - self.split[:, None])

    def cells_of(self, patches: Ints) -> Ints:
        """(patches, k), in the order of `corners`."""
        return patches[:, None] - keys_of(self.corners.T, self.shape)

    def distinct_cells(self, patches: Ints) -> tuple[Ints, Ints]:
        """The cells of these patches, and where each patch's cells stand among them."""
        cells, slots = compact(self.cells_of(patches).ravel(), int(self.shape.prod()))
        return cells, slots.reshape(len(patches), len(self.corners))

    def patches_of(self, cells: Ints) -> Ints:
        """(cells, k), in the order of `corners`, and -1 for the nodes on the box's faces."""
        inner = np.ones((len(self.corners), len(cells)), dtype=bool)
        for index, steps, count in zip(self.index(cells), self.corners.T, self.shape, strict=True):
            if count > 1:
                inner &= np.array([index > 0, index < count - 1])[steps]
        return np.where(inner, cells + keys_of(self.corners.T, self.shape)[:, None], -1).T

    def holders(self, x: Floats) -> Ints:
        """(n, k): `patches_of` the cells of the places x (d, n)."""
        return self.patches_of(self.key(self.grid_coordinates(x)))

    def windows(self, u: Floats, cells: Ints, order: int) -> Floats:
        """(expansion, k, ...): Ω of (3), for a cell's patches at u (d, ...), which add up to 1.

        They are products of smooth steps, and constant across the outermost cells.
        """
        dimension, length = self.dimension, taylor.length(order, self.dimension)
        inner = np.clip(u, 1.0, (self.shape - 1.0).reshape(-1, *[1] * (u.ndim - 1)))
        s = inner - cells
        pairs = (np.zeros if order else np.empty)((dimension, length, 2, *s.shape[1:]))
        np.multiply(s * s, 3 - 2 * s, out=pairs[:, 0, 1])
        axes = np.arange(dimension)
        if order > 0:
            pairs[axes, 1 + axes, 1] = 6 * s * (1 - s)
        if order > 1:
            pairs[axes, (1 + dimension) * (1 + axes), 1] = (6 - 12 * s) * (inner == u)
        one = np.eye(length, 1).reshape(length, *[1] * (s.ndim - 1))
        np.subtract(one, pairs[:, :, 1], out=pairs[:, :, 0])
        factors = [pairs[axis] for axis in np.flatnonzero(self.split)]
        weights = factors[0] if factors else one[:, None] * np.ones(s.shape[1:])
        for factor in factors[1:]:
            weights = taylor.multiply(weights[:, :, None], factor[:, None], dimension)
            weights = weights.reshape(length, 2 * weights.shape[1], *s.shape[1:])
        return weights
