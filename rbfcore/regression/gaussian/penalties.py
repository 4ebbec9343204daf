"""The conditions on spherical patches."""

import numpy as np

from ...cloud.folds import FOLDS
from ...constraints.conditions import TOLERANCE, WILD, Conditions, Unsatisfiable
from ...numerics.arrays import Floats
from ...parallel.team import Team
from ..kkt import obey
from ..rough import is_quadric, is_rough, on_surfaces
from .bases import Gaussians, Projected
from .layout import Layout
from .spheres import Buckets, wendland
from .sums import GaussianSums, PolynomialSums

SURFACE_WEIGHT = 1000  # of the soft points of a surface in a patch, over that of its samples
ROUGH_SURFACE_WEIGHT = 3  # the same for all the points of a rough one


class Penalties:
    """The conditions, patch by patch."""

    def __init__(self, conditions: Conditions, layout: Layout, count: int, team: Team) -> None:
        self.conditions, self._layout = conditions, layout
        rows = conditions.rows
        # The paper's divergence penalty weighs 1 in units of twice the Gaussians' radius.
        self._length = 2 * layout.gaussian_radius
        if len(rows):
            # A surface is hard at fewer points than the basis has modes, and soft in between.
            density = 2 if len(layout.sites) == 3 else 4
            per_length = np.eye(len(layout.sites)) * layout.modes / (2 * layout.radius)
            rows = rows[rows.spaced(density * per_length)]
            self._rows, self._between = rows, ~rows.spaced(0.45 * per_length)
            self._buckets = Buckets(rows.points.T, layout.centres, layout.radius)
            self._window_sums = self._buckets.window_sums(layout.centres, team)[0]
            surface_points = (0.7 * density * layout.modes) ** (len(layout.sites) - 1)
            self._surface_weight = SURFACE_WEIGHT * count / len(layout.centres) / surface_points

    def apply(
        self,
        patch: int,
        basis: Gaussians | Projected,
        sums: GaussianSums | PolynomialSums,
        spread: Floats,
        columns: Floats,
    ) -> Floats:
        conditions, layout = self.conditions, self._layout
        dimension, components = len(layout.sites), len(columns) // (1 + FOLDS)
        rows, offsets, weights = conditions.rows[:0], np.zeros((dimension, 0)), np.zeros(0)
        windows = weights
        if len(conditions.rows):
            held, offsets = self._buckets.around(layout.centres[patch])
            rows = self._rows[held]
            windows = (wendland(offsets)[0] / self._window_sums[held]) ** 2
            weights = np.where(self._between[held], self._surface_weight, rows.weights) * windows
        penalty = None
        if conditions.form is not None:
            matrix = np.eye(dimension) / layout.radius
            penalty = conditions.penalty(sums.slope_grams(), matrix, self._length)
        elif len(rows) == 0:
            return columns
        terms = basis.expansion(offsets, 1)
        terms[1:] /= layout.radius
        spread, system = np.kron(np.eye(components), spread), rows.system(terms, self._length)
        free = columns.reshape(1 + FOLDS, -1)
        fit, misfits = obey(free, spread, penalty, system, weights, conditions.scale)
        if not is_quadric(rows.points[surface := on_surfaces(rows)]):
            each = self._surface_weight * ROUGH_SURFACE_WEIGHT / SURFACE_WEIGHT
            loose = np.where(surface, each * windows, weights)
            mild, left = obey(free, spread, penalty, system, loose, conditions.scale)
            # The rim of a patch has no say in the field.
            core = surface & (windows >= np.median(windows[surface]))
            terms[1:] *= layout.gaussian_radius
            fits = (p[0].reshape(components, -1) for p in (mild, fit))
            if is_rough(rows[core], terms[:, :, core], *fits):
                fit, misfits, weights = mild, left, loose
        fit, hard = fit.reshape(columns.shape), np.isinf(weights)
        if hard.any():
            change = (fit - columns)[:components]
            ones = sums.gram.diagonal().max()
            wild = np.vdot(change @ sums.gram, change) > (WILD * conditions.scale) ** 2 * ones
            if wild or misfits[hard].max() > TOLERANCE * conditions.scale:
                raise Unsatisfiable(rows.points[np.argmax(np.where(hard, misfits, -1))])
        return fit
