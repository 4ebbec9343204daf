"""The regular grid on which results are sampled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from numbers import Integral

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import Floats, Ints, cloud_size, even_side, option, require_memory, setting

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


@dataclass(frozen=True)
class Scatter:
    """Any points, which can be sampled like a grid."""

    points: Floats  # (m, 3)

    @property
    def size(self) -> int:
        return len(self.points)

    def nodes(self, span: slice = slice(None)) -> Floats:
        return self.points[span]


Places = Grid | Scatter


def make_grid(settings: GridSettings, cloud_bounds: Floats) -> Grid:
    """`cloud_bounds` is (2, 3). Where the cloud is flat, so is the grid, in the cloud's plane."""
    low, high = cloud_bounds
    if not settings.use_input_bounds:
        low, high = np.where(high > low, _custom_bounds(settings, cloud_bounds), cloud_bounds)
    shape = _shape(settings.sampling_dimensions, high - low)
    extends = shape > 1
    spacing = (high - low) / np.maximum(shape - 1, 1)
    spacing[~extends] = spacing[extends].min() if extends.any() else 1.0
    return Grid(tuple(shape.tolist()), np.where(extends, low, 0.5 * (low + high)), spacing)


def _custom_bounds(settings: GridSettings, cloud_bounds: Floats) -> Floats:
    bounds = np.reshape(settings.sampling_bounds, (3, 2)).T.astype(float)
    if not np.isfinite(bounds).all() or (bounds[0] > bounds[1]).any():
        raise InputError(
            f"{option('sampling_bounds')} is no box: give each minimum, then its maximum. It is "
            f"{settings.sampling_bounds}, for x, y and z; {setting('use_input_bounds', True)} "
            f"samples the whole cloud. {cloud_size(np.ptp(cloud_bounds, axis=0))}"
        )
    return bounds


def _shape(requested: tuple[int, ...], lengths: Floats) -> Ints:
    if not all(isinstance(count, Integral) and count >= 0 for count in requested):
        raise InputError(
            f"{option('sampling_dimensions')} is {requested}: "
            "give whole numbers, or 0 to have them chosen."
        )
    shape = np.where(lengths > 0, requested, 1).astype(float)
    free, given = shape == 0, shape > 1
    if free.any():
        if given.any():
            step = (lengths[given] / (shape[given] - 1)).min()
        else:
            step = even_side(lengths[free], DEFAULT_NODES[int(free.sum())])
        shape[free] = np.maximum(np.round(lengths[free] / step), 1) + 1
    require_memory(
        BYTES_PER_NODE * shape.prod(),
        f"A grid of {' x '.join(f'{count:.0f}' for count in shape)} nodes",
        f"Lower {option('sampling_dimensions')}.",
    )
    return shape.astype(np.int64)
