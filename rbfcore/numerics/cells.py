"""Sorts points into the cells of a regular grid."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints

# What `padded` adds below and above, relative to the size. It is far over the rounding of
# coordinates, and split in the golden ratio, which is the farthest from all simple fractions.
PADDING = 1e-4 * np.array([[5**0.5 - 3], [5**0.5 - 1]]) / 2


@dataclass(frozen=True)
class Cells:
    """A cell's *key* is its number in C order. Points outside count to the nearest cell."""

    low: Floats  # (d,): the corner
    size: Floats | float  # of a cell, along each axis or along all
    shape: Ints

    @staticmethod
    def over(box: Floats, size: float) -> "Cells":
        """Cubes from the low corner of the box (2, d), as many as cover it."""
        return Cells(box[0], size, ((box[1] - box[0]) / size).astype(np.int64) + 1)

    @property
    def count(self) -> int:
        return int(self.shape.prod())

    def index(self, x: Floats) -> Ints:
        """(d, n), for x (d, n)."""
        steps = np.subtract(x, self.low[:, None], order="C")
        steps /= np.reshape(self.size, (-1, 1))
        return clip_to_grid(steps, self.shape).astype(np.int64)

    def keys(self, x: Floats) -> Ints:
        return keys_of(self.index(x), self.shape)

    def centres(self, index: Ints) -> Floats:
        return self.low[:, None] + np.reshape(self.size, (-1, 1)) * (index + 0.5)


def clip_to_grid(index: Floats, shape: Ints) -> Floats:
    """In place, for (d, n). Bounds that broadcast would take several times as long."""
    for along, count in zip(index, shape.tolist(), strict=True):
        along.clip(0.0, count - 1.0, out=along)
    return index


def keys_of(index: Ints, shape: Ints) -> Ints:
    """`np.ravel_multi_index` for an index (d, ...), without its slow checks."""
    keys = index[0].astype(np.int64)
    for along, count in zip(index[1:], shape[1:], strict=True):
        keys *= count
        keys += along
    return keys


def padded(box: Floats) -> Floats:
    """A slightly larger box (2, d), off centre, to be cut into cells.

    In the box itself, the outermost samples and those of a regular grid lie on the faces of cells,
    and rounding would decide which cell they are in.
    """
    return box + PADDING * (box[1] - box[0])


def even_side(lengths: Floats, cells: float) -> float:
    """The side of cubes that fill a box in about that number."""
    # An axis shorter than one side still takes a whole cell, so try without the shortest ones.
    longest = np.sort(lengths)[::-1]
    return max((longest[:n].prod() / cells) ** (1 / n) for n in range(1, len(lengths) + 1))
