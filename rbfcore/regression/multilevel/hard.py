"""Makes the hard conditions exact.

The levels took them as penalties, so little is left to do. Over each level goes a layer of the
patches that hold its hard points, changed as little as will do. Where that is not little, smaller
patches take over, since each of those holds fewer points.
"""

import functools
from dataclasses import replace

import numpy as np

from ...cloud.folds import FOLDS
from ...constraints.conditions import TOLERANCE, WILD, Rows, Unsatisfiable
from ...numerics.arrays import Bools, Floats
from ...numerics.linear import inverse_cholesky
from ...parallel.team import spans
from ..layers import resolved_lengths
from ..rough import is_quadric, is_rough, on_surfaces
from . import tuning
from .cell_sums import seen_nodes
from .footprint import Footprint
from .lattice import Lattice
from .layer import BoxLayer, top_layers
from .patch_sums import BATCH
from .penalties import Penalties
from .problem import Problem
from .prolongation import node_weights, prolong_noise, prolong_values
from .reference import ReferencePatch
from .sorted_samples import SortedSamples

MOST_HALVINGS = 8
ROUNDING = 1e-5  # of the values: a change this small is always allowed


def enforce(problem: Problem, layers: list[BoxLayer]) -> list[BoxLayer]:
    rows = problem.conditions.rows[problem.conditions.rows.hard]
    tops = top_layers(layers, rows.points.T)
    result: list[BoxLayer] = []
    settled = rows[:0]
    for index, layer in enumerate(layers):
        result.append(layer)
        lattice, waiting = layer.lattice, rows[tops == index]
        waiting = waiting[
            waiting.spaced(tuning.HARD_POINTS[lattice.dimension] / 2 * lattice.patch_matrix)
        ]
        for halvings in range(MOST_HALVINGS + 1):
            if len(waiting) == 0:
                break
            new, failed = _exact_layer(problem, result, lattice, waiting, settled, halvings)
            result += [new] if len(new.patches) else []
            settled = Rows.join([settled, waiting[~failed]])
            waiting, lattice = waiting[failed], lattice.halved()
        if len(waiting):
            raise Unsatisfiable(waiting.points[len(waiting) // 2])
    return result


def _exact_layer(
    problem: Problem,
    under: list[BoxLayer],
    lattice: Lattice,
    waiting: Rows,
    settled: Rows,
    halvings: int,
) -> tuple[BoxLayer, Bools]:
    """Patches around the waiting rows that obey the settled ones too, and the rows left over."""
    reference, team = ReferencePatch.of(lattice), problem.team
    holders = lattice.holders(waiting.points.T)
    patches = np.unique(holders[holders >= 0])
    between = Penalties.on(lattice, problem.conditions).rows
    between = between[between.optional]
    between = replace(between, weights=np.full(len(between), tuning.BETWEEN_WEIGHT))
    penalties = Penalties(problem.conditions, Rows.join([waiting, settled, between]), lattice)
    correct = functools.partial(_correct, penalties, reference, halvings)
    samples, components = SortedSamples(problem.data, lattice, team), problem.components
    fits: list[Floats | None] = []
    for part in spans(len(patches), BATCH):
        footprint = Footprint(lattice, patches[part])
        seen = seen_nodes(samples, footprint.cells, reference)
        starts = [
            p(under, footprint, seen, components, team) for p in (prolong_values, prolong_noise)
        ]
        weights = node_weights(seen[footprint.slots].reshape(len(footprint.slots), -1))
        work = patches[part], np.concatenate(starts, axis=1), weights
        fits += team.share(correct, list(zip(*work, strict=True)))
    good = np.array([fit is not None for fit in fits])
    coefficients = np.array([fit for fit in fits if fit is not None])
    centres = lattice.position(lattice.centres(patches[good]))
    lengths = np.fmin(resolved_lengths(under, centres), lattice.widths.max())
    # Not condensed, so that the folds' noise obeys the conditions exactly too.
    layer = BoxLayer(lattice, patches[good], coefficients, lengths)
    return layer, np.isin(holders, patches[~good]).sum(axis=1) > 0


def _correct(
    penalties: Penalties, reference: ReferencePatch, halvings: int, work: tuple[int, Floats, Floats]
) -> Floats | None:
    patch, start, weights = work
    basis, scale = reference.basis, penalties.conditions.scale
    fit = start.reshape(1 + FOLDS, -1, basis.size)
    moments = weights @ reference.node_moments
    cost = basis.gram(moments) + tuning.SLOPE_COST * np.trace(basis.slope_grams(moments))
    spread = np.kron(np.eye(fit.shape[1]), inverse_cholesky(cost).T)
    rows = penalties.held_by(patch)
    if halvings >= tuning.HALVINGS_AT_CORNERS:
        rows = rows[~(rows.optional & rows.hard)]
    soft = penalties.apply(patch, rows[~rows.hard], fit, spread, moments)[0]
    exact, misfits = penalties.apply(patch, rows, fit, spread, moments)
    if not is_quadric(rows.points[surface := on_surfaces(rows)]):
        each = tuning.ROUGH_WEIGHT * fit.shape[1] / np.count_nonzero(surface)
        loose = replace(rows, weights=np.where(surface, each, rows.weights))
        mild, left = penalties.apply(patch, loose, fit, spread, moments)
        if is_rough(rows[surface], penalties.terms(patch, rows[surface]), mild[0], exact[0]):
            rows, exact, misfits = loose, mild, left
            soft = penalties.apply(patch, rows[~rows.hard], fit, spread, moments)[0]
    change = (exact - soft)[0]
    size = np.sqrt(np.vdot(change @ basis.gram(moments), change))
    # While patches can still shrink, no change may be larger than the misfit that it mends.
    before = penalties.misfits(patch, rows, fit[0]).max(initial=0)
    allowed = WILD * scale if halvings >= tuning.HALVINGS_TO_FORCE else before + ROUNDING * scale
    if size > allowed or misfits[rows.hard].max(initial=0) > TOLERANCE * scale:
        return None
    return exact.reshape(start.shape)
