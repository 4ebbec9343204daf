"""A fitted field, which can be sampled and differentiated anywhere."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats
from .engine import taylor
from .engine.folds import FOLDS
from .engine.frame import Frame
from .engine.layers import Fit, evaluate, noise_columns, resolved_lengths, value_columns
from .errors import InputError
from .positive import make_positive
from .resolution import Resolution
from .samples import as_floats, finite_rows
from .support import Support
from .team import Team, even_spans
from .tensors import unpack

CHUNK = 32768
OFF_PLANE = 1e-4  # how far from a flat cloud a place still counts as on it, relative to its size


@dataclass(frozen=True)
class Summary:
    """What became of the rows, and how much they can tell.

    Rows of zero weight are in none of the counts. The defaults stand for what a saved fit of
    format version 1 does not say.
    """

    used: int
    dropped: int  # for NaN or infinity
    strays: int  # far from all the others
    rejected: int  # as spurious vectors, or as those of stuck particles
    grouping: str = "not recorded"  # what was treated as independent, in words
    correlation_time: float | None = None  # in frames: 0 for independent ones, None without any
    effective_samples: float | None = None  # as many independent ones would tell as much
    warnings: tuple[str, ...] = ()
    # For each component, the variance of the given noise over that of the measured fluctuations.
    noise_shares: tuple[float, ...] | None = None
    resolution: Resolution | None = None  # the hand-set one, with what was chosen filled in


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """Made by `fit` and `fit_statistics`.

    The methods take places x (m, d) and give NaN where no patch reaches. Patches reach beyond the
    samples, so ask `covers` which values to trust. A field fitted to values of shape (n,) has no
    component axis. Derivatives blend those of the patches, as in the paper; `exact=True` adds the
    terms from the windows' own derivatives, which gives the derivatives of the blended field.
    """

    bounds: Floats  # (2, d): the box of the samples that were not strays
    summary: Summary
    _frame: Frame
    _support: Support
    _fit: Fit
    _units: Floats  # (c,): the user's values over the engine's
    _kind: str  # "scalar", "vector" or "tensor"
    _positive: bool
    _workers: int | None = field(default=None, metadata={"saved": False})

    def __post_init__(self) -> None:
        self.bounds.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Field: {self._kind} in {self.bounds.shape[1]}D, from {self.summary.used} samples>"

    def __call__(self, x: ArrayLike) -> Floats:
        """(m, c)."""
        return self._derivatives(x, 0, False)[0]

    def gradient(self, x: ArrayLike, exact: bool = False) -> Floats:
        """(m, c, d), with [:, i, j] = ∂u_i/∂x_j. Across a flat cloud it is zero."""
        return self._derivatives(x, 1, exact)[1]

    def value_and_gradient(self, x: ArrayLike, exact: bool = False) -> tuple[Floats, Floats]:
        """Both, for the cost of the gradient."""
        value, gradient = self._derivatives(x, 1, exact)
        return value, gradient

    def hessian(self, x: ArrayLike, exact: bool = False) -> Floats:
        """(m, c, d, d), with [:, i, j, k] = ∂²u_i/∂x_j∂x_k."""
        return self._derivatives(x, 2, exact)[2]

    def divergence(self, x: ArrayLike, exact: bool = False) -> Floats:
        """(m,) for a vector, and ∂R_ij/∂x_j (m, c) for the stress."""
        gradient, dimension = self.gradient(x, exact), self.bounds.shape[1]
        if self._kind == "scalar":
            gradient = gradient[..., None, :]
        elif self._kind == "tensor":
            gradient = unpack(gradient.swapaxes(-1, -2)).swapaxes(-3, -2)
        if min(gradient.shape[-2:]) < dimension:
            raise InputError(
                f"This field has fewer components than its {dimension} coordinates, so it has no "
                "divergence: use its gradient."
            )
        return np.trace(gradient, axis1=-2, axis2=-1)

    def standard_error(self, x: ArrayLike) -> Floats:
        """(m, c): the scatter over repeated draws of the samples, without smoothing bias."""
        components = len(self._units)

        def error(local: Floats) -> Floats:
            noise = evaluate(self._fit.layers, local, noise_columns(components))
            noise = noise.reshape(FOLDS, components, -1)
            variances = np.einsum("kcn,kcn->nc", noise, noise) + self._fit.error_floor**2
            return np.sqrt(variances) * self._fit.error_factor * self._units

        result = self._at(x, error, (components,), CHUNK // 4)
        return result[..., 0] if self._kind == "scalar" else result

    def resolution(self, x: ArrayLike) -> Floats:
        """(m,): half the shortest wavelength that the fit follows, or the hand-set radius."""
        return (
            self._at(x, lambda local: resolved_lengths(self._fit.layers, local), ())
            * self._frame.scale
        )

    def covers(self, x: ArrayLike) -> Bools:
        """(m,): do the samples support an answer here?"""
        return self._covers(x, [self])

    def _covers(self, x: ArrayLike, fields: list["Field"]) -> Bools:
        """For several fields of this cloud at once."""

        def covered(local: Floats) -> Bools:
            rows = np.flatnonzero(self._support.covers(local))
            for one in fields:
                if len(rows):
                    rows = rows[one._fit.layers[0].blend_lengths(local[:, rows])[1] > 0.5]
                rows = rows[~one._overshoots(local[:, rows])]
            return np.isin(np.arange(local.shape[1]), rows)

        result = self._at(x, covered, ()) == 1
        if len(self._frame.axes) < self.bounds.shape[1]:
            places = np.nan_to_num(self._places(x)[0], posinf=0, neginf=0)
            result &= (self._frame.distance_off(places) < OFF_PLANE).reshape(result.shape)
        return result

    def _overshoots(self, local: Floats) -> Bools:
        columns = value_columns(len(self._units))
        return self._support.overshoots(lambda x: evaluate(self._fit.layers, x, columns)[0], local)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file that `rbfcore.load` reads back bit for bit."""
        from .storage import save

        save(self, path)

    def _derivatives(self, x: ArrayLike, order: int, exact: bool) -> list[Floats]:
        components, dimension = len(self._units), self.bounds.shape[1]

        def expand(local: Floats) -> Floats:
            result = evaluate(self._fit.layers, local, value_columns(components), order, exact)
            result *= self._units[:, None]
            if self._positive:
                result = make_positive(result, len(local))
            return taylor.pull_back(result, self._frame.matrix).T

        stacked = self._at(x, expand, (components, taylor.length(order, dimension)))
        stacked = stacked[..., 0, :] if self._kind == "scalar" else stacked
        ends = [taylor.length(k, dimension) for k in range(-1, order + 1)]
        parts = [stacked[..., start:stop] for start, stop in itertools.pairwise(ends)]
        return [part.reshape(part.shape[:-1] + (dimension,) * k) for k, part in enumerate(parts)]

    def _at(
        self,
        x: ArrayLike,
        work: Callable[[Floats], Floats],
        shape: tuple[int, ...],
        chunk: int = CHUNK,
    ) -> Floats:
        """Runs `work` on chunks of local coordinates."""
        places, lead = self._places(x)
        result = np.empty((len(places), *shape))

        def run(part: slice) -> None:
            with np.errstate(invalid="ignore", over="ignore"):
                local = self._frame.to_local(places[part])
                near = finite_rows(local.T) & (np.abs(local).max(axis=0) < 1e6)
            if near.all():
                result[part] = work(local)
                return
            result[part] = np.nan
            if near.any():
                result[part][near] = work(local[:, near])

        with Team(self._workers) as team:
            team.run(run, even_spans(len(places), chunk, chunk // 8))
        return result.reshape(lead + shape)

    def _places(self, x: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """As (m, d), and the shape that the caller gave them."""
        x, dimension = as_floats(x, "x"), self.bounds.shape[1]
        if dimension == 1 and x.ndim < 2:
            x = x[..., None]
        if x.shape[-1:] != (dimension,):
            raise InputError(
                f"x has shape {x.shape}, but the field was fitted in {dimension}D: "
                f"give places of shape (m, {dimension})."
            )
        return x.reshape(-1, dimension), x.shape[:-1]
