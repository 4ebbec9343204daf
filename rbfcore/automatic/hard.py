"""Makes the hard conditions exact.

The levels took them as penalties, so little is left to do. Over each level goes a layer of the
patches that hold its hard points, changed as little as will do. Where that is not little, smaller
patches take over, since each of those holds fewer points.
"""

import functools
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from ..engine.conditions import TOLERANCE, WILD, Rows, Unsatisfiable
from ..engine.data import Data
from ..engine.folds import FOLDS
from ..engine.layers import resolved_lengths
from ..engine.linear import inverse_cholesky
from ..team import spans
from .batch import BATCH, Batch
from .census import Census
from .inherit import inherit
from .lattice import Lattice
from .layer import BoxLayer, top_layers
from .level import Job
from .penalties import Penalties
from .stencil import Stencil

MOST_HALVINGS = 8
HARD_POINTS = {1: 4.0, 2: 4.0, 3: 3.0}  # of a surface, across one patch
BETWEEN_WEIGHT = 100.0  # of each of its other points, where the whole patch weighs 1


def enforce(job: Job, data: Data, layers: list[BoxLayer]) -> list[BoxLayer]:
    rows = job.conditions.rows[job.conditions.rows.hard]
    tops = top_layers(layers, rows.points.T)
    result: list[BoxLayer] = []
    settled = rows[:0]
    for index, layer in enumerate(layers):
        result.append(layer)
        lattice, waiting = layer.lattice, rows[tops == index]
        waiting = waiting[waiting.spaced(HARD_POINTS[lattice.dimension] / 2 * lattice.patch_matrix)]
        for halvings in range(MOST_HALVINGS + 1):
            if len(waiting) == 0:
                break
            new, failed = _exact_layer(job, data, result, lattice, waiting, settled, halvings)
            result += [new] if len(new.patches) else []
            settled = Rows.join([settled, waiting[~failed]])
            waiting, lattice = waiting[failed], lattice.halved()
        if len(waiting):
            raise Unsatisfiable(waiting.points[len(waiting) // 2])
    return result


def _exact_layer(
    job: Job,
    data: Data,
    under: list[BoxLayer],
    lattice: Lattice,
    waiting: Rows,
    settled: Rows,
    halvings: int,
) -> tuple[BoxLayer, Bools]:
    """Patches around the waiting rows that obey the settled ones too, and the rows left over."""
    stencil, team = Stencil.of(lattice), job.team
    holders = lattice.holders(waiting.points.T)
    patches = np.unique(holders[holders >= 0])
    between = Penalties.on(lattice, job.conditions).rows
    between = between[between.optional]
    between = replace(between, weights=np.full(len(between), BETWEEN_WEIGHT))
    penalties = Penalties(job.conditions, Rows.join([waiting, settled, between]), lattice)
    correct = functools.partial(_correct, penalties, stencil, halvings)
    census, columns = Census(data, lattice, team), np.arange((1 + FOLDS) * job.components)
    fits: list[Floats | None] = []
    for part in spans(len(patches), BATCH):
        weights = Batch(lattice, patches[part], census, team).weights
        inherited = inherit(under, lattice, patches[part], weights, columns, team)
        fits += team.share(correct, list(zip(patches[part], inherited, weights, strict=True)))
    good = np.array([fit is not None for fit in fits])
    coefficients = np.array([fit for fit in fits if fit is not None])
    centres = lattice.position(lattice.centres(patches[good]))
    lengths = np.fmin(resolved_lengths(under, centres), lattice.widths.max())
    layer = BoxLayer(lattice, patches[good], coefficients, lengths)
    return layer, np.isin(holders, patches[~good]).sum(axis=1) > 0


def _correct(
    penalties: Penalties, stencil: Stencil, halvings: int, work: tuple[int, Floats, Floats]
) -> Floats | None:
    patch, inherited, weights = work
    basis, scale = stencil.basis, penalties.conditions.scale
    fit = inherited.reshape(1 + FOLDS, -1, basis.size)
    moments = weights @ stencil.probe_moments
    cost = basis.gram(moments) + 0.1 * np.trace(basis.slope_grams(moments))
    spread = np.kron(np.eye(fit.shape[1]), inverse_cholesky(cost).T)
    rows = penalties.held_by(patch)
    if halvings >= 3:  # two surfaces meet here with different velocities
        rows = rows[~(rows.optional & rows.hard)]
    soft = penalties.apply(patch, rows[~rows.hard], fit, spread, moments)[0]
    exact, misfits = penalties.apply(patch, rows, fit, spread, moments)
    change = (exact - soft)[0]
    size = np.sqrt(np.vdot(change @ basis.gram(moments), change))
    # While patches can still shrink, no change may be larger than the misfit that it mends.
    before = penalties.misfits(patch, rows, fit[0]).max(initial=0)
    allowed = WILD * scale if halvings >= 5 else before + 1e-5 * scale
    if size > allowed or misfits[rows.hard].max(initial=0) > TOLERANCE * scale:
        return None
    return exact.reshape(inherited.shape)
