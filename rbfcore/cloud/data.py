"""The samples as the regression wants them: in local coordinates, and sorted."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.cells import Cells
from ..numerics.runs import ranges, stable_order
from ..parallel.team import Team, spans
from .folds import FOLDS, Doubt, lots, signatures_of
from .frame import Frame, mean_and_covariance
from .samples import Samples, extent

CHUNK = 65536
PLACES = 4096  # cells by which the samples of a fold are sorted
REACH = 1.6  # of those cells, in local coordinates: a uniform line ends at √3


@dataclass(frozen=True)
class Data:
    """This rank's samples, sorted by fold and then by place, so that neighbours share a cache line.

    The user's values are `unit` times these.
    """

    points: Floats  # (d, n)
    values: Floats  # (c, n)
    weights: Floats | None  # (n,), 1 on average
    folds: Ints  # (n,)
    unit: float
    doubt: Doubt = Doubt()
    rows: Ints | None = None  # (n,): where each stood among the checked samples
    volumes: Floats | None = None  # (k, d): the centres of the cloud's volumes, if it has several
    on_curved_sheet: bool = False

    def __len__(self) -> int:
        return len(self.folds)

    def select(self, keep: Ints) -> "Data":
        """The samples of these rows. `fold_spans` needs them to be in rising order."""
        names = "points", "values", "weights", "folds", "rows"
        arrays = {name: getattr(self, name) for name in names}
        kept: Any = {k: np.take(a, keep, axis=-1) for k, a in arrays.items() if a is not None}
        return replace(self, **kept)

    def by_volume(self) -> list["Data"]:
        """The samples of each of the cloud's volumes."""
        if self.volumes is None:
            return [self]
        distances = [((self.points - centre[:, None]) ** 2).sum(axis=0) for centre in self.volumes]
        nearest, whole = np.argmin(distances, axis=0), replace(self, volumes=None)
        return [whole.select(np.flatnonzero(nearest == k)) for k in range(len(self.volumes))]

    def arrange(self, array: Floats, team: Team) -> Floats:
        """(c, n), from (rows, c) in the order of the checked samples."""
        rows, arranged = self.rows, np.empty((array.shape[1], len(self)))
        assert rows is not None

        def copy(part: slice) -> None:
            arranged[:, part] = (
                np.take(array, rows[part], 0) if array.flags.c_contiguous else array[rows[part]]
            ).T

        team.run(copy, self.chunks())
        return arranged

    def with_values(self, values: Floats, team: Team) -> "Data":
        """For `values` as `arrange` takes them."""
        return self.scaled(self.arrange(values, team), team)

    def scaled(self, values: Floats, team: Team, least: float = 0.0) -> "Data":
        """For values (c, n) of these samples, which it divides by their unit in place."""
        unit = unit_for(values, team, least)
        values /= unit
        return replace(self, values=values, unit=unit)

    def lots(self, team: Team) -> Floats:
        """(n,): a random number from 0 to 1 for each sample, which is the same on any ranks."""
        parts = team.map(lambda part: lots(self.points[:, part], self.folds[part]), self.chunks())
        return np.concatenate([np.zeros(0), *parts])

    def chunks(self, size: int = 1) -> list[slice]:
        return spans(len(self), size * CHUNK)

    def fold_spans(self) -> list[slice]:
        edges = np.searchsorted(self.folds, np.arange(FOLDS + 1, dtype=np.uint8)).tolist()
        return [slice(start, stop) for start, stop in itertools.pairwise(edges)]

    def fold_chunks(self) -> list[tuple[int, slice]]:
        """Chunks that each lie within one fold, with its number."""
        return [
            (fold, part)
            for fold, whole in enumerate(self.fold_spans())
            for part in spans(whole.stop, 2 * CHUNK, whole.start)
        ]

    def slab(self, index: int, count: int) -> Ints:
        """The rising rows of one of `count` parts that each lie together, from all the folds."""
        starts, stops = np.array(
            [(fold.start, fold.stop) for fold in self.fold_spans()], np.int64
        ).T
        low, high = (starts + (stops - starts) * k // count for k in (index, index + 1))
        return ranges(low, high - low)

    def extent(self, axes: Floats, team: Team) -> Floats:
        """(2, d): the box of all ranks' samples along the rows of `axes`."""

        def box(part: slice) -> list[Floats]:
            along = axes @ self.points[:, part]
            return [along.min(axis=1), along.max(axis=1)]

        return extent(np.reshape(team.run(box, self.chunks()), (-1, len(axes))), team)


def unit_for(values: Floats, team: Team, least: float = 0.0) -> float:
    """The power of two above the largest on any rank, so that scaling rounds nothing."""
    largest = max(team.gather(max(values.max(initial=0), -values.min(initial=0), least)))
    return float(2.0 ** np.frexp(largest)[1])


def find_signatures(samples: Samples, frame: Frame, team: Team) -> Floats:
    """Those of this rank's samples."""
    limits = extent(samples.values, team)
    unit = unit_for(limits, team)
    centre, covariance = mean_and_covariance(samples.values, limits.mean(axis=0), unit, team)
    spread = unit * np.sqrt(max(np.trace(covariance), 1e-24))
    signatures = np.empty(len(samples.points))

    def sign(part: slice) -> None:
        local = frame.to_local(samples.points[part])
        offsets = (samples.values[part] - centre) / spread
        signatures[part] = signatures_of(
            np.einsum("dn,dn->n", local, local), np.einsum("nc,nc->n", offsets, offsets)
        )

    team.run(sign, spans(len(signatures), CHUNK))
    return signatures


def sorted_sites(
    samples: Samples, rows: Ints, frame: Frame, folds: Ints, doubt: Doubt, team: Team
) -> Data:
    """The samples without their values. `rows` are their numbers."""
    count, dimension = len(samples.points), len(frame.axes)
    side = round(PLACES ** (1 / dimension))
    cells = Cells(np.full(dimension, -REACH), 2 * REACH / side, np.full(dimension, side))
    places = np.empty(count, np.int32)

    def label(part: slice) -> None:
        local = frame.to_local(samples.points[part])
        places[part] = cells.keys(local) + PLACES * folds[part].astype(np.int32)

    team.run(label, spans(count, CHUNK))
    order, points = stable_order(places), np.empty((dimension, count))

    def copy(part: slice) -> None:
        points[:, part] = frame.to_local(np.take(samples.points, order[part], axis=0))

    team.run(copy, spans(count, CHUNK))
    weights = samples.weights
    if weights is not None:
        weights = weights[order] / max(team.gather(weights.max(initial=0)))
        weights *= samples.count / team.sum(weights.sum())
    rows = rows.astype(np.min_scalar_type(rows.max(initial=0)))[order]
    return Data(points, np.empty((0, count)), weights, folds[order], 1.0, doubt, rows)
