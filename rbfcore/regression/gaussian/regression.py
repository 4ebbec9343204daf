"""The paper's regression: one ridge problem in each patch, with samples weighted by its window."""

import numpy as np

from ...cloud.data import Data
from ...cloud.folds import FOLDS, deviations
from ...cloud.frame import Frame
from ...constraints.conditions import Conditions
from ...errors import InputError
from ...numerics import lapack
from ...numerics.arrays import Floats
from ...numerics.linear import inverse_cholesky
from ...numerics.polynomials import Polynomials
from ...parallel.limits import require_memory
from ...parallel.team import Team, spans
from ...resolution import Resolution
from ...wording import option
from ..layers import Fit
from .bases import Gaussians, Projected
from .layer import SphereLayer
from .layout import lay_out
from .penalties import Penalties
from .spheres import Buckets, wendland
from .sums import GaussianSums, Members, PolynomialSums

CACHE_BYTES = 3e8
PatchFit = tuple[int, Floats, Floats]  # the patch, its Gaussians' sites, its coefficients


class EmptyPatch(InputError):
    """All ranks raise it together."""


class GaussianRegression:
    """Fits any values at the same samples; later fits reuse the first one's factorisations."""

    def __init__(
        self, data: Data, box: Floats, frame: Frame, resolution: Resolution, team: Team
    ) -> None:
        components = len(data.values)
        self.layout = layout = lay_out(resolution, frame, box, max(components, 6))
        self._points, self._resolution, self._team = data.points, resolution, team
        self._weights = data.weights
        self._samples = Buckets(data.points, layout.centres, layout.radius)
        self._sites = Buckets(layout.sites, layout.centres, layout.radius)
        self._spreads: dict[int, Floats] = {}
        self._cache = 8 * len(layout.centres) * layout.terms**2 / team.size < CACHE_BYTES
        self._window_sums, counts = self._samples.window_sums(layout.centres, team)
        self._patches = np.flatnonzero(team.sum(counts)).tolist()
        if not all(len(self._sites.around(layout.centres[patch])[0]) for patch in self._patches):
            raise EmptyPatch(
                f"Some patches are without a Gaussian: give more bases or fewer patches. "
                f"{option('bases')} is {resolution.bases}, for {len(layout.centres)} patches."
            )

    def serves(self, data: Data, resolution: Resolution) -> bool:
        is_same = data.points is self._points and data.weights is self._weights
        return is_same and resolution == self._resolution

    def fit(self, data: Data, conditions: Conditions) -> Fit:
        layout, team = self.layout, self._team
        if conditions:
            unknowns = len(data.values) * layout.terms
            require_memory(
                48 * unknowns**2 * team.workers,
                f"Constraints on patches of about {unknowns:.0f} unknowns",
                "Give fewer bases, more patches or a larger radius.",
            )
        penalties = Penalties(conditions, layout, int(team.sum(len(data))), team)

        def fit_patch(work: tuple[int, list[Members] | None]) -> PatchFit:
            patch, parts = work
            return self._fit_patch(patch, _join(parts or [self._members(data, patch)]), penalties)

        if team.size == 1:
            fits = team.run(fit_patch, [(patch, None) for patch in self._patches])
        else:
            fits = []
            # Each rank gets the samples of only a few patches at a time.
            for batch in spans(len(self._patches), 4 * team.size):
                patches = self._patches[batch]
                members = list(team.map(lambda patch: self._members(data, patch), patches))
                parcels = team.send([members[rank :: team.size] for rank in range(team.size)])
                own = zip(patches[team.rank :: team.size], *parcels, strict=True)
                with team.stage(*(end / len(self._patches) for end in (batch.start, batch.stop))):
                    fits += team.map(fit_patch, [(patch, parts) for patch, *parts in own])
            fits = sorted((fit for rank in team.gather(fits) for fit in rank), key=lambda f: f[0])
        kept, sites, coefficients = zip(*fits, strict=True)
        edges = np.cumsum([0] + [part.shape[1] for part in coefficients])
        degree = -1 if layout.degree is None else layout.degree
        common = layout.centres[list(kept)], layout.radius, layout.sharpness, degree
        return Fit((SphereLayer(*common, np.hstack(sites), edges, np.hstack(coefficients)),))

    def _members(self, data: Data, patch: int) -> Members:
        rows, offsets = self._samples.around(self.layout.centres[patch])
        order = np.argsort(data.folds[rows], kind="stable")
        rows, offsets = rows[order], np.take(offsets, order, axis=1)
        weights = (wendland(offsets)[0] / self._window_sums[rows]) ** 2
        if data.weights is not None:
            weights *= data.weights[rows]
        return Members(offsets, np.take(data.values, rows, axis=1), weights, data.folds[rows])

    def _fit_patch(self, patch: int, members: Members, penalties: Penalties) -> PatchFit:
        layout = self.layout
        gaussians = Gaussians(self._sites.around(layout.centres[patch])[1], layout.sharpness)
        sums: GaussianSums | PolynomialSums
        basis: Gaussians | Projected
        if layout.degree is None:
            basis, sums, sites = gaussians, GaussianSums(gaussians, members), gaussians.sites
        else:
            basis = Projected(Polynomials.of(len(members.offsets), layout.degree))
            sums, sites = PolynomialSums(basis.basis, members), gaussians.sites[:, :0]
        spread = self._spreads.get(patch)
        if spread is None:
            projection = gaussians.projection(basis.basis) if isinstance(basis, Projected) else None
            spread = _ridge_spread(sums.gram, projection, self._resolution.max_condition)
            if self._cache:
                self._spreads[patch] = spread
        fit = spread @ (spread.T @ sums.right)
        fold_weights = np.bincount(members.folds, members.weights, FOLDS)
        noise = deviations(sums.residual_sums(fit), fold_weights)
        # Residuals are smaller than the noise, by the share of it that the fit has followed.
        followed = layout.modes ** len(sites) / (1, 1.3, 3)[len(sites) - 1] / len(members.folds)
        noise /= np.sqrt(1 - min(followed, 0.8))
        columns = np.vstack([fit.T, noise.swapaxes(1, 2).reshape(-1, len(fit)) @ spread @ spread.T])
        if penalties.conditions:
            columns = penalties.apply(patch, basis, sums, spread, columns)
        return patch, sites, columns


def _join(parts: list[Members]) -> Members:
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(np.concatenate([part.folds for part in parts]), kind="stable")
    arrays = zip(*(vars(part).values() for part in parts), strict=True)
    return Members(*(np.concatenate(same, axis=-1)[..., order] for same in arrays))


def _ridge_spread(gram: Floats, projection: Floats | None, max_condition: float) -> Floats:
    """R, such that R Rᵀ turns right-hand sides into the ridge solution's coefficients."""
    if projection is None:
        projection, reduced = np.eye(len(gram)), gram.copy()
    else:
        reduced = projection.T @ gram @ projection
    ridge = _largest_eigenvalue(reduced) / max_condition
    reduced[np.diag_indices_from(reduced)] += ridge
    try:
        return projection @ inverse_cholesky(reduced).T
    except np.linalg.LinAlgError:  # a ridge as small as the rounding errors
        values, vectors = lapack.eigh(reduced)
        return projection @ vectors / np.sqrt(np.maximum(values, max(ridge, -2 * values[0])))


def _largest_eigenvalue(matrix: Floats) -> float:
    """By power iteration. SciPy's routines for one eigenvalue hold the GIL."""
    vector, value = matrix[np.argmax(matrix.diagonal())] + matrix.mean(axis=0), 0.0
    for _ in range(1000):
        vector = matrix @ (vector / np.abs(vector).max())
        previous, value = value, np.abs(vector).max()
        if abs(value - previous) <= 1e-7 * value:
            break
    vector /= value
    return float(vector @ matrix @ vector / (vector @ vector))
