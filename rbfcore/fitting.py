"""`fit` and `fit_statistics`, with the checks of their arguments."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .cloud.samples import as_floats, check_samples
from .constraints.kinds import Constraint
from .constraints.translate import check_constraints
from .errors import InputError, check_order, require_number
from .field import Field
from .parallel.team import Progress, Team
from .regression.mean import fit_mean, with_outlier_hint
from .regression.prepared import Options, prepare_cloud
from .regression.turbulence import Wishes, fit_turbulence
from .resolution import Resolution
from .statistics import Statistics
from .wording import option, setting

METHODS = ("bin-free", "binned-single", "binned-double")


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
            cloud = prepare_cloud(samples, options, listed, rank == 1, team)
        with team.stage(0.1, 1, "Fitting"):
            mean = fit_mean(cloud, cloud.data_of(samples.values), listed)
            # At manual resolution, the residuals would have to be evaluated for this alone.
            cloud, data, fitted, _ = with_outlier_hint(mean) if resolution is None else mean
        field = Field._of(cloud.solution(fitted, data, rank), team.workers)
    team.announce(field.summary.warnings)
    return field


def fit_statistics(
    points: ArrayLike,
    velocity: ArrayLike,
    *,
    resolution: Resolution | None = None,
    constraints: Constraint | Iterable[Constraint] | None = (),
    groups: ArrayLike | None = None,
    frames: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    subtract_noise: bool = True,
    order: int = 2,
    scalars: Mapping[str, ArrayLike] | None = None,
    phase: ArrayLike | None = None,
    period: float | None = None,
    smoothing: float = 1.0,
    reject: bool | None = False,
    positive: bool | None = None,
    unbiased: bool | None = None,
    method: str = "bin-free",
    bin_diameter: float | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
    comm: Any = None,
) -> Statistics:
    """Regresses `velocity` (n, c) at `points` (n, d), and then the products of the fluctuations.

    Both c and d are 1, 2 or 3. Rows with NaN or infinity are dropped and counted in `summary`.

    resolution: a `Resolution`, or None to find it from the data. What a `Resolution` leaves at 0
        is chosen for the mean and the stress apart.
    constraints: on the mean. A `Wall` also makes the stress vanish.
    groups: (n,) labels, such as track ids. Samples with the same label may be correlated.
    frames: (n,) frame numbers or times. What is independent is found from these, the groups, the
        order of the rows and the samples themselves, and stated in `summary.grouping`.
    weights: (n,) relative weights of the samples.
    noise: (c,) or (n, c), the rms of the velocities' measurement noise. It is taken out of the
        normal stresses, or only reported in `summary.noise_shares` if `subtract_noise` is off.
    order: 3 adds the triple correlations and the skewness, and 4 the flatness too.
    scalars: (n,) values by name, which get a mean, a variance and a flux. NaN means not measured.
    phase: (n,) in radians, for a periodic flow. Or give its `period`, in the unit of `frames`.
    smoothing: over 1 for a smoother fit than the automatic one, under 1 for a sharper one.
    reject: whether to leave out spurious vectors and stuck particles.
    positive: whether to make every stress tensor positive semi-definite.
    unbiased: whether to restore the variance that the mean takes from its own samples.
        By default both are on under automatic resolution, and off, as in the paper, otherwise.
    method: "bin-free"; "binned-single", which averages the products in bins of `bin_diameter`;
        or "binned-double", which regresses those averages.
    progress: called as progress(fraction, text) on this thread. An exception in it ends the fit.
    workers: the number of threads. It changes the time only.
    comm: an mpi4py communicator. Each rank passes its own samples, and all get the whole result.
    """
    with Team(workers, comm, progress) as team:
        options, listed = Options(resolution, smoothing, reject), check_constraints(constraints)
        _check_method(method, bin_diameter, noise is not None and subtract_noise)
        check_order(order)
        columns: Any = {"groups": groups, "frames": frames, "weights": weights, "noise": noise}
        phase, scalars = _phase_of(phase, period, frames), _check_scalars(scalars)
        samples = check_samples(
            points, velocity, **columns, phase=phase, scalars=scalars, team=team
        )
        if samples.values.shape[1] > 3:
            raise InputError(f"velocity has shape {np.shape(velocity)}: give at most 3 components.")
        wishes = Wishes(
            constraints=listed,
            unbiased=resolution is None if unbiased is None else bool(unbiased),
            positive=resolution is None if positive is None else bool(positive),
            subtract_noise=subtract_noise,
            bin_diameter=bin_diameter,
            regresses_bins=method == "binned-double",
            order=int(order),
            scalars=list(scalars),
        )
        holder = [samples]
        del samples, phase
        stats = Statistics._of(fit_turbulence(holder.pop(), options, wishes, team), team.workers)
    team.announce(stats.summary.warnings)
    return stats


def _phase_of(
    phase: ArrayLike | None, period: float | None, frames: ArrayLike | None
) -> ArrayLike | None:
    if period is None:
        return phase
    require_number(period, "period", 0, np.inf, "a number above zero, in the unit of the frames")
    if phase is not None:
        raise InputError(f"Both {option('phase')} and {option('period')} are given: give one.")
    if frames is None or np.asarray(frames).dtype.kind in "mM":
        raise InputError(f"{option('period')} needs frames: give {option('frames')}, as numbers.")
    with np.errstate(invalid="ignore"):
        return 2 * np.pi * (as_floats(frames, "frames") / period % 1)


def _check_scalars(scalars: Mapping[str, ArrayLike] | None) -> Mapping[str, ArrayLike]:
    if scalars is None:
        return {}
    if not (isinstance(scalars, Mapping) and all(isinstance(name, str) for name in scalars)):
        raise InputError(f'scalars is {scalars!r:.60}: give arrays by name, as in {{"T": values}}.')
    return scalars


def _check_method(method: str, bin_diameter: float | None, subtracts_noise: bool) -> None:
    if method not in METHODS:
        raise InputError(f"method is {method!r}: give one of {', '.join(map(repr, METHODS))}.")
    if method != "bin-free":
        require_number(bin_diameter, "bin_diameter", 0, np.inf, f"a length above zero for {method}")
    elif bin_diameter is not None:
        raise InputError(
            f"{option('bin_diameter')} is given, but the method has no bins: choose a binned one."
        )
    if subtracts_noise and method != "bin-free":
        raise InputError(
            f"Bins cannot subtract noise: choose {setting('method', 'bin-free')}, "
            f"or {setting('subtract_noise', False)}."
        )
