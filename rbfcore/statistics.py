"""The mean flow and the Reynolds stress of a cloud of velocity samples."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .cloud.noise import noise_shares
from .cloud.samples import check_samples
from .constraints.kinds import Constraint, Wall
from .constraints.translate import check_constraints
from .errors import InputError, require_number
from .field import Field
from .fitting import announce
from .numerics.arrays import Bools, Floats
from .parallel.team import Progress, Team
from .regression.mean import fit_mean
from .regression.prepared import Options, prepare_cloud
from .regression.stress import binned_stress, fluctuations_of, products_of, regressed_stress
from .resolution import Resolution
from .storage.archive import write_archive
from .storage.schema import Solutions
from .summary import Summary
from .wording import option, setting

METHODS = ("bin-free", "binned-single", "binned-double")


@dataclass(frozen=True, eq=False)
class Statistics:
    """`stress` is kinematic, and packed as XX YY ZZ XY YZ XZ, or XX YY XY for two components."""

    mean: Field
    stress: Field

    @property
    def bounds(self) -> Floats:
        return self.mean.bounds

    @property
    def summary(self) -> Summary:
        return self.mean.summary

    def covers(self, x: ArrayLike) -> Bools:
        """(m,): do the samples support an answer here?"""
        return self.mean._covers(x, [self.mean, self.stress])

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file that `rbfcore.load` reads back bit for bit."""
        write_archive(Solutions(self.mean._solution, self.stress._solution), path)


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
        samples = check_samples(
            points, velocity, groups=groups, frames=frames, weights=weights, noise=noise, team=team
        )
        if samples.values.shape[1] > 3:
            raise InputError(f"velocity has shape {np.shape(velocity)}: give at most 3 components.")
        with team.stage(0, 0.1, "Sorting the samples"):
            cloud = prepare_cloud(samples, options, True, team)
            data, rms = cloud.data_of(samples.values), samples.noise
            del samples  # here and below, each step frees what the next does not need
        with team.stage(0.1, 0.45, "Fitting the mean"):
            found = fit_mean(cloud, data, listed)
        with team.stage(0.45, 0.55, "Subtracting the mean"):
            cloud = found.cloud
            data = fluctuations_of(found, resolution is None if unbiased is None else unbiased)
            if rms is not None:
                rms = data.arrange(rms, team)
                shares, warnings = noise_shares(rms, data, subtract_noise, team)
                cloud = cloud.noting(*warnings, noise_shares=shares)
            mean = cloud.solution(found.fit, found.data, 1)
            del found
        walls = [wall.at_rest() for wall in listed if isinstance(wall, Wall)]
        with team.stage(0.55, 1, "Fitting the stress"):
            if bin_diameter is None:
                data = products_of(data, rms if subtract_noise else None, team)
                stress = regressed_stress(cloud, data, walls)
            else:
                is_double = method == "binned-double"
                stress = binned_stress(cloud, data, bin_diameter, walls if is_double else None)
        stress = replace(
            stress, positive=resolution is None if positive is None else bool(positive)
        )
    announce(mean.summary, team)
    return Statistics(Field._of(mean, team.workers), Field._of(stress, team.workers))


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
