"""The mean flow and the Reynolds stress of a cloud of velocity samples."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import tensors
from .arrays import Bools, Floats
from .binned import BinLayer, binned_products
from .cloud.noise import with_noise_shares
from .constraints import Constraint, Wall
from .engine.data import Data
from .engine.layers import Fit
from .engine.residuals import residuals
from .errors import InputError
from .field import Field, Summary
from .fitting import Fitter, Options, announce
from .resolution import Resolution, require_number
from .samples import check_samples
from .team import Progress, Team
from .translate import check_constraints
from .wording import option, setting

METHODS = ("bin-free", "binned-single", "binned-double")
# Less of the products' signal passes the filters, so their error bars need less allowance.
STRESS_ERROR_FACTOR = 1.1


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
        from .storage import save

        save(self, path)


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
        options = Options(resolution, check_constraints(constraints), smoothing, reject)
        _check_method(method, bin_diameter)
        if noise is not None and subtract_noise and method != "bin-free":
            raise InputError(
                f"Bins cannot subtract noise: choose {setting('method', 'bin-free')}, "
                f"or {setting('subtract_noise', False)}."
            )
        samples = check_samples(
            points, velocity, groups=groups, frames=frames, weights=weights, noise=noise, team=team
        )
        components = samples.values.shape[1]
        if components > 3:
            raise InputError(f"velocity has shape {np.shape(velocity)}: give at most 3 components.")
        cloud = Fitter(samples, options, team)
        del samples
        with team.stage(0.1, 0.45, "Fitting the mean"):
            fitted = cloud.fit_mean()
        with team.stage(0.45, 0.55, "Subtracting the mean"):
            unbiased = resolution is None if unbiased is None else unbiased
            data = _fluctuations(cloud.data, fitted, unbiased, team)
            cloud.summary = with_noise_shares(cloud.summary, data, subtract_noise, team)
            mean = cloud.field(fitted, np.full(components, cloud.data.unit), "vector")
            data = data if subtract_noise else replace(data, noise=None)
            cloud.data = replace(data, values=np.empty((0, len(data))))  # frees the velocities
        units = data.unit**2 / tensors.norm_weights(components * (components + 1) // 2)
        radius = (bin_diameter or 0) / 2 / cloud.frame.scale
        walls: list[Constraint] = [w.at_rest() for w in options.constraints if isinstance(w, Wall)]
        with team.stage(0.55, 1, "Fitting the stress"):
            if method == "binned-single":
                fitted = Fit((BinLayer.of(data, radius, team),))
            else:
                data = (
                    binned_products(data, cloud.box, radius, cloud.frame.scale, team)
                    if radius
                    else _products(data, team)
                )
                with team.stage(cloud.settle_resolution(data), 1):
                    fitted = cloud.regress(data, walls)
                fitted = replace(fitted, error_factor=min(fitted.error_factor, STRESS_ERROR_FACTOR))
        positive = resolution is None if positive is None else bool(positive)
        stress = cloud.field(fitted, units, "tensor", positive)
    announce(mean.summary, team)
    return Statistics(mean, stress)


def _check_method(method: str, bin_diameter: float | None) -> None:
    if method not in METHODS:
        raise InputError(f"method is {method!r}: give one of {', '.join(map(repr, METHODS))}.")
    if method != "bin-free":
        require_number(bin_diameter, "bin_diameter", 0, np.inf, f"a length above zero for {method}")
    elif bin_diameter is not None:
        raise InputError(
            f"{option('bin_diameter')} is given, but the method has no bins: choose a binned one."
        )


def _fluctuations(data: Data, mean: Fit, unbiased: bool, team: Team) -> Data:
    """In a unit of their own, because they may be tiny beside the mean."""
    values = residuals(data, mean.layers, team, unbiased)
    largest = max(team.gather(max(values.max(initial=0), -values.min(initial=0), 1e-12)))
    scale = float(2.0 ** np.frexp(largest)[1])
    values /= scale
    return replace(data, values=values, unit=data.unit * scale)


def _products(fluctuations: Data, team: Team) -> Data:
    """Scaled so that their norm is that of the tensor."""
    entries = len(tensors.PAIRS[len(fluctuations.values)][0])
    products = np.empty((entries, len(fluctuations)))

    def multiply(part: slice) -> None:
        plain = tensors.products(fluctuations.values[:, part].T)
        if fluctuations.noise is not None:  # it is independent between components
            plain[:, : len(fluctuations.noise)] -= (
                fluctuations.noise[:, part].T / fluctuations.unit
            ) ** 2
        products[:, part] = (plain * tensors.norm_weights(entries)).T

    team.run(multiply, fluctuations.chunks())
    return replace(fluctuations, values=products, unit=fluctuations.unit**2, noise=None)
