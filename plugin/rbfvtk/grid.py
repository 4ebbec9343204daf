"""The regular grid on which results are sampled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from numbers import Integral

import numpy as np

from rbfcore import InputError
from rbfcore.arrays import Floats, Ints
from rbfcore.limits import require_memory
from rbfcore.wording import option, setting

# By the number of axes along which the grid extends.
DEFAULT_NODES = {0: 1, 1: 1024, 2: 256**2, 3: 64**3}
BYTES_PER_NODE = 500


@dataclass(frozen=True)
class GridSettings:
    sampling_dimensions: tuple[int, ...] = (0, 0, 0)  # 0: chosen for near-cubic cells
    use_input_bounds: bool = True
    sampling_bounds: tuple[float, ...] = (0.0, 1.0, 0.0, 1.0, 0.0, 1.0)


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, ...]
    origin: Floats
    spacing: Floats
    first: tuple[int, ...] = (0, 0, 0)  # where a part starts in the whole, whose origin it keeps

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def extent(self) -> list[int]:
        return [end for along in self.slices for end in (along.start, along.stop - 1)]

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(i, i + n) for i, n in zip(self.first, self.shape, strict=True))

    def part(self, extent: Sequence[int]) -> "Grid":
        first = np.array(extent[::2])
        shape = np.maximum(np.array(extent[1::2]) - first + 1, 0)
        return replace(self, shape=tuple(shape.tolist()), first=tuple(first.tolist()))

    def ids_of(self, part: "Grid") -> Ints:
        """The ids that the nodes of a part have in this, the whole grid."""
        steps = np.ix_(*(np.arange(along.start, along.stop) for along in part.slices))
        return np.ravel_multi_index(steps, self.shape, order="F").ravel(order="F")

    def nodes(self, span: slice = slice(None)) -> Floats:
        """(m, 3) positions in VTK's order: x varies fastest."""
        if self.size == 0:
            return np.empty((0, 3))
        ids = np.arange(*span.indices(self.size))
        steps = np.column_stack(np.unravel_index(ids, self.shape, order="F"))
        return self.origin + self.spacing * (steps + self.first)


def make_grid(settings: GridSettings, cloud_bounds: Floats) -> Grid:
    """`cloud_bounds` is (2, 3). Where the cloud is flat, so is the grid, in the cloud's plane."""
    low, high = cloud_bounds
    if not settings.use_input_bounds:
        low, high = np.where(high > low, _custom_bounds(settings.sampling_bounds), cloud_bounds)
    shape = _shape(settings.sampling_dimensions, high - low)
    extends = shape > 1
    spacing = (high - low) / np.maximum(shape - 1, 1)
    spacing[~extends] = spacing[extends].min() if extends.any() else 1.0
    return Grid(tuple(shape.tolist()), np.where(extends, low, 0.5 * (low + high)), spacing)


def _custom_bounds(values: tuple[float, ...]) -> Floats:
    bounds = np.reshape(values, (3, 2)).T.astype(float)
    if not np.isfinite(bounds).all() or (bounds[0] > bounds[1]).any():
        raise InputError(
            f"{option('sampling_bounds')} is {values}: give a finite minimum and maximum for "
            f"x, y and z, or {setting('use_input_bounds', True)}."
        )
    return bounds


def _shape(requested: tuple[int, ...], lengths: Floats) -> Ints:
    if not all(isinstance(count, Integral) and count >= 0 for count in requested):
        raise InputError(
            f"{option('sampling_dimensions')} is {requested}: "
            "give whole numbers of nodes, or 0 for automatic."
        )
    shape = np.where(lengths > 0, requested, 1).astype(float)
    free, given = shape == 0, shape > 1
    if free.any():
        if given.any():
            step = (lengths[given] / (shape[given] - 1)).min()
        else:
            step = _even_step(lengths[free])
        shape[free] = np.maximum(np.round(lengths[free] / step), 1) + 1
    require_memory(
        BYTES_PER_NODE * shape.prod(),
        f"A grid of {' x '.join(f'{count:.0f}' for count in shape)} nodes",
        f"Lower {option('sampling_dimensions')}.",
    )
    return shape.astype(int)


def _even_step(lengths: Floats) -> float:
    """The side of cubic cells that fill the box with about the default number of nodes."""
    cells = DEFAULT_NODES[len(lengths)]
    # An axis shorter than one step still takes a whole cell, so try without the shortest ones.
    longest = np.sort(lengths)[::-1]
    return max((longest[:n].prod() / cells) ** (1 / n) for n in range(1, len(lengths) + 1))
