"""Tracks and piles of samples, with their averages.

Lengths are in cells of a grid that has about one cell for each sample.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.cells import Cells
from ...numerics.runs import compact
from ...numerics.search import linked_groups
from ...parallel.team import Team, spans
from ..data import CHUNK
from ..samples import Samples, extent

MOST_CELLS = 2048  # along an axis, like a camera's pixels: finer cells would cut up the jitter
BLOCK_CELLS = 64  # in a block, whose average tells cheaply what is usual nearby
SPOT = 2.0  # the gap that parts two particles; over the dimension, the largest radius of one
POINT, TINY = 1e-3, 1e-9  # a radius and a speed that are as good as zero
PILE_CONTRAST = 3  # a pile's cells hold this many times the usual samples
PILE_EDGE = 4  # times a pile's typical radius and speed, to take in all of Gaussian jitter
FEWEST_TRACKS = 50  # fewer groups cannot supply the votes, and may well be blocks of frames
FEWEST_SAMPLES = 20  # of a stuck particle or a knot; fewer are mere spurious vectors


@dataclass(frozen=True)
class Particles:
    """Averages over the samples of each track or pile, on all ranks."""

    count: Floats
    centre: Floats  # (m, d)
    radius: Floats  # rms
    drift: Floats  # (m, d), the mean velocity
    speed: Floats  # rms
    labels: Ints  # the particle of each of the rows that were averaged

    @property
    def resting(self) -> Bools:
        """Whether its velocities are noise about zero, within 3.5 standard errors."""
        error = self.speed / np.sqrt(np.maximum(self.count, 1))
        return (self.count >= FEWEST_SAMPLES) & (norm(self.drift) <= 3.5 * error + TINY)


class ScaledCloud:
    """The samples, (d, n), in units of the top velocity and of cells that hold one on average."""

    def __init__(self, samples: Samples, team: Team) -> None:
        self.team, self.count = team, samples.count
        low, high = extent(samples.points, team)
        sides = np.sort(high - low)[::-1] / (high - low).max()
        # The largest of these leaves out the axes along which the cloud is thinner than a cell.
        sizes = (np.cumprod(sides) / self.count) ** (1 / np.arange(1, len(sides) + 1))
        self.size = max(sizes.max(), 1 / MOST_CELLS) * (high - low).max()
        self.dimension = int(sizes.argmax()) + 1
        self.side = round(BLOCK_CELLS ** (1 / self.dimension))
        self.origin = low - self.size / np.pi  # so that gridded data avoid the cells' faces
        self.shape = ((high - self.origin) / self.size + 1e-6).astype(np.int64) + 1
        speed = np.abs(extent(samples.values, team)).max() or 1.0
        self.x, self.u = (np.empty(a.shape[::-1]) for a in (samples.points, samples.values))
        self.cell = np.empty(len(samples.points), dtype=np.int64)

        def scale(part: slice) -> None:
            np.subtract(samples.points[part].T, self.origin[:, None], out=self.x[:, part])
            self.x[:, part] /= self.size
            np.divide(samples.values[part].T, speed, out=self.u[:, part])
            self.cell[part] = Cells(0 * low, 1.0, self.shape).keys(self.x[:, part])

        team.run(scale, spans(len(self.cell), CHUNK))

    def sums(self, labels: Ints, size: int, columns: list[Floats | None]) -> Floats:
        return self.team.sum([np.bincount(labels, c, size).astype(float) for c in columns])

    def average(self, rows: Ints | slice, labels: Ints, size: int) -> Particles:
        x, u = self.x[:, rows], self.u[:, rows]
        squares = (np.einsum("dn,dn->n", a, a) for a in (u, x))
        sums = self.sums(labels, size, [None, *squares, *x, *u])
        means = sums / np.maximum(sums[0], 1)
        centre, drift = np.split(means[3:].T, 2, axis=1)
        radius = np.sqrt(np.maximum(means[2] - norm(centre) ** 2, POINT**2))
        return Particles(sums[0], centre, radius, drift, np.sqrt(means[1]), labels)


def find_piles(cloud: ScaledCloud) -> Particles:
    """Joins the cells that are far fuller than their block, and than the median occupied cell."""
    counts = cloud.team.sum(np.bincount(cloud.cell, minlength=cloud.shape.prod()))
    occupied = np.cumsum(np.bincount(counts)[1:])
    median = 1 + np.searchsorted(occupied, occupied[-1] / 2)  # so a grid's nodes are no piles
    cells = np.flatnonzero(counts >= PILE_CONTRAST * (median + 1))
    corners = np.array(np.unravel_index(cells, cloud.shape))
    blocks = counts.reshape(cloud.shape)
    for axis, length in reversed(list(enumerate(cloud.shape))):
        blocks = np.add.reduceat(blocks, np.arange(0, length, cloud.side), axis)
    full = counts[cells] >= PILE_CONTRAST * (blocks[tuple(corners // cloud.side)] / BLOCK_CELLS + 1)
    table = np.full(len(counts), -1, np.int32)
    table[cells[full]] = clusters(corners.T[full], 1.8)  # cells that share a corner
    rows, size = np.flatnonzero(table[cloud.cell] >= 0), table.max() + 1
    for _ in range(3):  # Sheds the tracers that cross the pile: they barely move geometric means.
        labels = table[cloud.cell[rows]]
        offsets = cloud.x[:, rows].T - cloud.average(rows, labels, size).centre[labels]
        logs = np.log([norm(cloud.u[:, rows].T) + TINY, norm(offsets) + POINT])
        sums = cloud.sums(labels, size, [None, *logs])[:, labels]
        rows = rows[(logs <= sums[1:] / sums[0] + np.log(PILE_EDGE)).all(axis=0)]
    return cloud.average(rows, table[cloud.cell[rows]], size)


def find_tracks(cloud: ScaledCloud, groups: Ints | None) -> Particles | None:
    if groups is None:
        return None
    if groups.min(initial=0) >= 0:
        own, slots = compact(groups, int(groups.max(initial=0)) + 1)
    else:
        own, slots = np.unique(groups, return_inverse=True)
    ids = own if cloud.team.size == 1 else np.unique(np.concatenate(cloud.team.gather(own)))
    if not FEWEST_TRACKS <= len(ids) < cloud.count:
        return None
    return cloud.average(slice(None), np.searchsorted(ids, own)[slots], len(ids))


def clusters(places: Floats, reach: float) -> Ints:
    pairs = cKDTree(places).query_pairs(reach, output_type="ndarray")
    return linked_groups(len(places), *pairs.T)


def norm(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
