"""A fitted field, which can be sampled and differentiated anywhere."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from .cloud.folds import FOLDS
from .cloud.mask.overshoot import is_extrapolated
from .cloud.samples import as_floats
from .errors import InputError
from .numerics import taylor
from .numerics.arrays import Bools, Floats, Ints
from .parallel.team import Team, even_spans, spans
from .regression.formula import Formula
from .regression.layers import evaluate, resolved_lengths, value_columns
from .regression.solution import Solution
from .storage.archive import write_archive
from .summary import Summary
from .tensors import PAIRS, SIZE_OF_TRIPLES, triple_table, unpack

CHUNK, LEAST = 40_000, 10_000  # places in one task; each layer costs it some time, however few
OFF_PLANE = 1e-4  # how far from a flat cloud a place still counts as on it, relative to its size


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
    _solution: Solution | Formula
    _workers: int | None = None

    @staticmethod
    def _of(solution: Solution | Formula, workers: int | None = None) -> "Field":
        solution.bounds.flags.writeable = False
        return Field(solution.bounds, solution.summary, solution, workers)

    def __repr__(self) -> str:
        kind, dimension = ("scalar", "vector", "tensor", "triple")[self.rank], self.bounds.shape[1]
        return f"<Field: {kind} in {dimension}D, from {self.summary.used} samples>"

    @property
    def rank(self) -> int:
        """0 for a scalar, 1 for a vector, and 2 or 3 for a symmetric tensor, which is packed."""
        return self._solution.rank

    @property
    def method(self) -> str:
        """In words."""
        return self._solution.parts[0].fit.layers[0].METHOD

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
        """(m,) for a vector, ∂R_ij/∂x_j (m, c) for the stress, and a packed ∂T_ijk/∂x_k."""
        gradient, dimension = self.gradient(x, exact), self.bounds.shape[1]
        if self.rank == 0:
            gradient = gradient[..., None, :]
        elif self.rank == 2:
            gradient = unpack(gradient.swapaxes(-1, -2)).swapaxes(-3, -2)
        elif self.rank == 3:
            packed = triple_table(SIZE_OF_TRIPLES[gradient.shape[-2]])
            gradient = gradient[..., packed[PAIRS[len(packed)]], :]
        if min(gradient.shape[-2:]) < dimension:
            raise InputError(
                f"This field has fewer components than its {dimension} coordinates, so it has no "
                "divergence: use its gradient."
            )
        return np.trace(gradient, axis1=-2, axis2=-1)

    def standard_error(self, x: ArrayLike) -> Floats:
        """(m, c): the scatter over repeated draws of the samples, without smoothing bias."""
        solution = self._solution
        result = self._at(x, lambda at: solution.standard_error(at).T, (solution.components,))
        return result[..., 0] if self.rank == 0 else result

    def replicates(self, x: ArrayLike, order: int = 0, exact: bool = False) -> list[Floats]:
        """The field as each of the 16 folds' noise moves it: (16, m, c), then its derivatives.

        The list has the values, the gradients if `order` is 1, and the Hessians too if it is 2.
        Whatever is computed from the field has the standard error √Σ_k (g_k - g)², where g_k is
        computed from replicate k. Fields of one cloud share their folds, and can be combined.
        Replicates can jump a little from place to place: take their derivatives from `order`.
        """
        if order not in (0, 1, 2):
            raise InputError(f"order is {order!r}: give 0, 1 or 2.")
        solution = self._solution
        shape = (FOLDS, solution.components, taylor.length(order, self.bounds.shape[1]))

        def moved(local: Floats) -> Floats:
            both = solution.values(local, order, exact)[:, None] + solution.noise(
                local, order, exact
            )
            return taylor.pull_back(both, solution.frame.matrix).transpose(3, 1, 2, 0)

        stacked = self._at(x, moved, shape, CHUNK // FOLDS)
        return self._by_order(np.moveaxis(stacked, -3, 0), order)

    def resolution(self, x: ArrayLike) -> Floats:
        """(m,): half the shortest wavelength that the fit follows, or the manual radius."""
        return self._at(x, self._lengths, (), 4 * CHUNK) * self._solution.frame.scale

    def _lengths(self, local: Floats) -> Floats:
        """The finest of its parts', in local units."""
        return np.min(
            [resolved_lengths(part.fit.layers, local) for part in self._solution.parts], 0
        )

    def covers(self, x: ArrayLike) -> Bools:
        """(m,): do the samples support an answer here?"""
        return self._covers(x, [self])

    def _covers(self, x: ArrayLike, fields: list["Field"]) -> Bools:
        """For several fields of this cloud at once."""
        places, lead = self._places(x)
        frame, support = self._solution.frame, self._solution.support
        result = np.zeros(len(places), dtype=bool)
        solutions = [part for one in fields for part in one._solution.parts]

        def find(part: slice) -> tuple[Ints, Floats, Ints]:
            """Marks the covered places, and returns those of them that may be extrapolated."""
            rows, local = self._near(places[part])
            kept = np.flatnonzero(support.covers(local))
            for one in solutions:
                if len(kept):
                    kept = kept[one.fit.reaches(local[:, kept])]
            result[part.start + rows[kept]] = True
            away, nearest = support.surroundings(local.T[kept])
            return part.start + rows[kept[away]], local.T[kept[away]], nearest

        with Team(self._workers) as team:
            for several in spans(len(places), 8 * CHUNK):
                parts = [
                    slice(several.start + part.start, several.start + part.stop)
                    for part in even_spans(several.stop - several.start, CHUNK, LEAST)
                ]
                rows, local, nearest = map(np.concatenate, zip(*team.run(find, parts), strict=True))
                for one in solutions:
                    if len(rows):
                        doubtful = _is_extrapolated(one, local, nearest, team)
                        result[rows[doubtful]] = False
                        rows, local, nearest = rows[~doubtful], local[~doubtful], nearest[~doubtful]
        if len(frame.axes) < self.bounds.shape[1]:
            off = frame.distance_off(np.nan_to_num(places, posinf=0, neginf=0))
            result &= off < frame.thickness + OFF_PLANE
        return result.reshape(lead)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file that `rbfcore.load` reads back bit for bit."""
        write_archive(self._solution, path)

    def _derivatives(self, x: ArrayLike, order: int, exact: bool) -> list[Floats]:
        solution = self._solution
        shape = solution.components, taylor.length(order, self.bounds.shape[1])

        def expansion(local: Floats) -> Floats:
            return taylor.pull_back(solution.values(local, order, exact), solution.frame.matrix).T

        return self._by_order(self._at(x, expansion, shape), order)

    def _by_order(self, stacked: Floats, order: int) -> list[Floats]:
        """Parts (..., c, expansion) into the value and its derivatives."""
        dimension = self.bounds.shape[1]
        stacked = stacked[..., 0, :] if self.rank == 0 else stacked
        parts = [stacked[..., taylor.of_order(k, dimension)] for k in range(order + 1)]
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
            rows, local = self._near(places[part])
            if len(rows) == part.stop - part.start:
                result[part] = work(local)
                return
            result[part] = np.nan
            if len(rows):
                result[part][rows] = work(local)

        with Team(self._workers) as team:
            team.run(run, even_spans(len(places), chunk, chunk // 4))
        return result.reshape(lead + shape)

    def _near(self, places: Floats) -> tuple[Ints, Floats]:
        """The rows that are finite and not absurdly far, and their local coordinates."""
        with np.errstate(invalid="ignore", over="ignore"):
            local = self._solution.frame.to_local(places)
            rows = np.flatnonzero(np.abs(local).max(axis=0) < 1e6)
        return rows, local if len(rows) == len(places) else local[:, rows]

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


def _is_extrapolated(solution: Solution, local: Floats, nearest: Ints, team: Team) -> Bools:
    """For local places (n, d). The fit is judged as it was made, before any unit or projection."""
    fit, components = solution.fit, solution.components

    def values(x: Floats) -> Floats:
        return evaluate(fit.layers, x, value_columns(components))[0]

    def reading(read: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        return lambda x: team.fill(
            (len(x), components), lambda part: read(x[part].T).T, CHUNK, LEAST // 4
        )

    errors = reading(solution.fitted_error)
    return is_extrapolated(solution.support, reading(values), errors, local, nearest)
