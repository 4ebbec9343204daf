"""`bin_statistics`: checks its arguments and shares the work."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cloud.samples import Samples, as_columns, check_samples, extent
from ..errors import InputError, check_order
from ..numerics.arrays import Floats, Ints
from ..parallel.limits import require_memory
from ..parallel.team import Progress, Team
from ..tensors import PAIRS, TRIPLES
from ..wording import cloud_size, option, setting
from .solve import higher_moments, solve_bins
from .sums import BinModel, bin_sums
from .tiles import batches

METHODS = ("top-hat", "gaussian", "polynomial")
LARGEST_BATCH = 8192
PAIRS_PER_BATCH = 2e7  # a fraction of a second, so that an abort is soon heard


@dataclass(frozen=True, eq=False)
class BinStatistics:
    """One row per bin, in read-only arrays."""

    mean: Floats  # (m, c)
    stress: Floats  # (m, 6): XX YY ZZ XY YZ XZ; XX YY XY for two components
    count: Ints  # (m,) samples in the bin
    used: int  # rows of the cloud that were usable
    dropped: int  # rows with NaN or infinity
    # Under an `order` of 3 or 4, and packed as in `Statistics`.
    triple: Floats | None = None
    skewness: Floats | None = None
    flatness: Floats | None = None

    def __post_init__(self) -> None:
        for array in (
            self.mean,
            self.stress,
            self.count,
            self.triple,
            self.skewness,
            self.flatness,
        ):
            if array is not None:
                array.flags.writeable = False


def bin_statistics(
    points: ArrayLike,
    velocity: ArrayLike,
    centers: ArrayLike,
    diameter: float,
    method: str = "gaussian",
    *,
    weights: ArrayLike | None = None,
    order: int = 2,
    progress: Progress | None = None,
    workers: int | None = None,
    comm: Any = None,
) -> BinStatistics:
    """Mean and Reynolds stress of the samples within `diameter` / 2 of each centre.

    `points` is (n, d), `velocity` (n, c) and `centers` (m, d), with d and c from 1 to 3.

    - "top-hat": the plain average, and the covariance about it.
    - "gaussian": the same with weights exp(-r² / 2σ²), σ = `diameter` / 3.
    - "polynomial": a quadratic is fitted. The mean is its value at the centre, and the stress
      the average product of its residuals.

    As in the literature, products are divided by the sum of the weights, so the stress of a bin
    with N samples is low by about k / N, where k is 1, or the quadratic's 3, 6 or 10 terms.
    The mean is NaN where N < k, and the stress where N <= k. Both are NaN where the quadratic's
    value at the centre is over twice as uncertain as a single sample.

    `order` 3 adds the triple correlations and the skewness, and 4 the flatness too.

    With an mpi4py `comm`, each rank gives its own samples and the same centres, and gets the
    result for all samples.
    """
    with Team(workers, comm, progress) as team, team.stage(0, 1, "Binning"):
        samples = check_samples(points, velocity, weights=weights, team=team)
        model = _model(samples, diameter, method, order, team)
        centers = _check_centers(centers, model, team)
        # Sums about a typical velocity keep small fluctuations on a fast stream accurate.
        typical = _typical(samples.values, team)
        table = np.ones((model.dimensions + model.components + 1, len(samples.points)))
        table[: model.dimensions] = samples.points.T
        np.subtract(samples.values.T, typical[:, None], out=table[model.dimensions : -1])
        if samples.weights is not None:
            table[-1] = samples.weights

        size, count = model.components, np.empty(len(centers), dtype=np.int64)
        widths = [size, len(PAIRS[size][0]), len(TRIPLES[size][0]), size, size]
        results = [np.empty((len(centers), k)) for k in widths[: order + (order > 2)]]
        groups = batches(centers, _batch_size(centers, model, samples.count))
        parts = team.map(lambda rows: bin_sums(model, centers[rows], table), groups)
        for rows, part in zip(groups, parts, strict=True):
            sums = team.sum(part)
            found = [*solve_bins(model, sums)]
            found += higher_moments(model, sums, *found) if order > 2 else []
            for result, values in zip(results, found, strict=True):
                result[rows] = values
            count[rows] = sums[-1]
    mean, stress, *higher = results
    return BinStatistics(mean + typical, stress, count, samples.count, samples.dropped, *higher)


def _model(samples: Samples, diameter: float, method: str, order: int, team: Team) -> BinModel:
    bounds = extent(samples.points, team)  # before the checks, which only some ranks may fail
    if method not in METHODS:
        raise InputError(f"method is {method!r}: give one of {', '.join(map(repr, METHODS))}.")
    if not isinstance(diameter, Real) or not 0 < float(diameter) < np.inf:
        raise InputError(
            f"{option('diameter')} is {diameter!r}: give a positive length, in the points' unit. "
            f"{cloud_size(bounds[1] - bounds[0])}"
        )
    if samples.values.shape[1] > 3:
        raise InputError(f"velocity has shape {samples.values.shape}: give 1, 2 or 3 components.")
    check_order(order)
    if order > 2 and method == "polynomial":
        raise InputError(
            f"Polynomial bins have no higher moments: choose {setting('method', 'gaussian')}, or "
            f"{setting('order', 2)}."
        )
    return BinModel(
        dimensions=samples.points.shape[1],
        components=samples.values.shape[1],
        radius=float(diameter) / 2,
        degree=2 if method == "polynomial" else 0,
        gaussian=method == "gaussian",
        order=order,
    )


def _check_centers(centers: ArrayLike, model: BinModel, team: Team) -> Floats:
    centers = as_columns(centers, "centers")
    if centers.shape[1] != model.dimensions or len(centers) == 0:
        raise InputError(
            f"centers has shape {centers.shape}: give one row per bin, "
            f"with {model.dimensions} coordinates like the points."
        )
    require_memory(
        200.0 * len(centers), f"{len(centers):,} bins", f"Give fewer {option('centers')}."
    )
    if not np.isfinite(centers).all():
        raise InputError("centers holds NaN or infinity: give finite positions.")
    if len(set(team.gather((model, len(centers), np.arange(len(centers)) @ centers[:, 0])))) > 1:
        raise InputError("The ranks differ in centers, diameter or method: give all the same.")
    return centers


def _typical(values: Floats, team: Team) -> Floats:
    """A rough median, which one wild vector cannot move."""
    return np.median(np.concatenate(team.gather(values[:: len(values) // 500 + 1])), axis=0)


def _batch_size(centers: Floats, model: BinModel, samples: int) -> int:
    diameter = 2 * model.radius
    per_bin = samples * np.prod([diameter / (np.ptp(x) + diameter) for x in centers.T])
    return int(np.clip(PAIRS_PER_BATCH / (per_bin + 1), 16, LARGEST_BATCH))
