"""`fit`: the local mean of any values."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .cloud.samples import check_samples
from .constraints.kinds import Constraint
from .constraints.translate import check_constraints
from .field import Field
from .parallel.team import Progress, Team
from .regression.mean import fit_mean
from .regression.prepared import Options, prepare_cloud
from .resolution import Resolution
from .summary import Summary


def fit(
    points: ArrayLike,
    values: ArrayLike,
    *,
    resolution: Resolution | None = None,
    constraints: Constraint | Iterable[Constraint] | None = (),
    groups: ArrayLike | None = None,
    frames: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    smoothing: float = 1.0,
    reject: bool | None = False,
    progress: Progress | None = None,
    workers: int | None = None,
    comm: Any = None,
) -> Field:
    """The local mean of `values` (n,) or (n, c) at `points` (n, d), for d of 1, 2 or 3.

    The components of `values` should share a unit. `fit_statistics` describes the keywords.
    """
    with Team(workers, comm, progress) as team:
        options, listed = Options(resolution, smoothing, reject), check_constraints(constraints)
        samples = check_samples(
            points, values, groups=groups, frames=frames, weights=weights, team=team, name="values"
        )
        rank = int(np.ndim(values) > 1)
        with team.stage(0, 0.1, "Sorting the samples"):
            cloud = prepare_cloud(samples, options, rank == 1, team)
        with team.stage(0.1, 1, "Fitting"):
            cloud, data, fitted = fit_mean(cloud, cloud.data_of(samples.values), listed)
        field = Field._of(cloud.solution(fitted, data, rank), team.workers)
    announce(field.summary, team)
    return field


def announce(summary: Summary, team: Team) -> None:
    """Warns the caller of a public function, on the first rank."""
    for text in summary.warnings if team.rank == 0 else ():
        warnings.warn(text, stacklevel=3)
