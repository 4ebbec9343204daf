"""The samples as the regression wants them: in local coordinates, and sorted."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..samples import Samples, extent
from ..team import Team, spans
from .blocks import stable_order
from .folds import FOLDS, signatures_of
from .frame import Frame, mean_and_covariance

CHUNK = 65536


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
    noise: Floats | None = None  # (c, n): the rms of the measurement noise, in the user's units
    # Over 1 where the folds are known not to be independent: about how many times the true
    # variance of an average is that which they show.
    understatement: float = 1.0
    is_doubtful: bool = False  # whether they are suspected of that
    # Where the folds are tracks in no known order: the most variance that shared eddies may add to
    # an average over the cloud, over that which the folds show.
    unseen_eddies: float = 0.0

    def __len__(self) -> int:
        return len(self.folds)

    def select(self, keep: Ints) -> "Data":
        """The samples of these rows. `fold_spans` needs them to be in rising order."""
        points, values = (np.take(a, keep, axis=1) for a in (self.points, self.values))
        weights = None if self.weights is None else self.weights[keep]
        noise = None if self.noise is None else np.take(self.noise, keep, axis=1)
        folds = self.folds[keep]
        return replace(
            self, points=points, values=values, weights=weights, folds=folds, noise=noise
        )

    def chunks(self, size: int = 1) -> list[slice]:
        return spans(len(self), size * CHUNK)

    def fold_spans(self) -> list[slice]:
        edges = np.searchsorted(self.folds, np.arange(FOLDS + 1, dtype=np.uint8)).tolist()
        return [slice(start, stop) for start, stop in itertools.pairwise(edges)]

    def fold_chunks(self) -> list[tuple[int, slice]]:
        """Chunks that each lie within one fold, with its number."""
        return [
            (fold, slice(whole.start + part.start, whole.start + part.stop))
            for fold, whole in enumerate(self.fold_spans())
            for part in spans(whole.stop - whole.start, 2 * CHUNK)
        ]

    def extent(self, axes: Floats, team: Team) -> Floats:
        """(2, d): the box of all ranks' samples along the rows of `axes`."""

        def box(part: slice) -> list[Floats]:
            along = axes @ self.points[:, part]
            return [along.min(axis=1), along.max(axis=1)]

        return extent(np.reshape(team.run(box, self.chunks()), (-1, len(axes))), team)


def find_signatures(samples: Samples, frame: Frame, team: Team) -> tuple[Floats, float]:
    """Those of this rank's samples, and a unit for the values."""
    limits = extent(samples.values, team)
    # A power of two, so that scaling rounds nothing.
    unit = float(2.0 ** np.frexp(np.abs(limits).max())[1])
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
    return signatures, unit


def prepare(samples: Samples, frame: Frame, unit: float, folds: Ints, team: Team) -> Data:
    count, dimension = len(samples.points), len(frame.axes)
    places = np.empty(count, np.int32)

    def label(part: slice) -> None:
        local = frame.to_local(samples.points[part])
        places[part] = _coarse_place(local) + 4096 * folds[part].astype(np.int32)

    team.run(label, spans(count, CHUNK))
    order = stable_order(places)
    points, values = np.empty((dimension, count)), np.empty((samples.values.shape[1], count))

    def copy(part: slice) -> None:
        points[:, part] = frame.to_local(np.take(samples.points, order[part], axis=0))
        np.divide(np.take(samples.values, order[part], axis=0).T, unit, out=values[:, part])

    team.run(copy, spans(count, CHUNK))
    weights = samples.weights
    if weights is not None:
        weights = weights[order] / max(team.gather(weights.max(initial=0)))
        weights *= samples.count / team.sum(weights.sum())
    noise = None if samples.noise is None else np.take(samples.noise.T, order, axis=1)
    return Data(points, values, weights, folds[order], unit, noise)


def _coarse_place(local: Floats) -> Ints:
    """The number of a cell among 4096."""
    side = round(4096 ** (1 / len(local)))
    cells = np.clip((local + 1.6) * (side / 3.2), 0, side - 1).astype(np.int32)
    return np.ravel_multi_index(tuple(cells), (side,) * len(local))
