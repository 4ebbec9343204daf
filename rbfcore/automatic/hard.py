"""Makes the hard conditions exact.

The levels took them as strong penalties, so little is left to do. Over each level goes a layer of
the patches that hold its hard points, changed as little as will do. Where that is not little,
smaller patches take over, since each of those holds fewer points.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..engine.conditions import TOLERANCE, WILD, Rows, Unsatisfiable
from ..engine.data import Data
from ..engine.folds import FOLDS
from ..engine.layers import resolved_lengths
from ..team import spans
from .census import Census
from .inherit import probe_weights, project, read_probes
from .lattice import Lattice
from .layer import BoxLayer
from .level import BATCH, Job
from .penalties import Penalties
from .stencil import Stencil

MOST_HALVINGS = 8
SURFACE_POINTS = {1: 4.0, 2: 4.0, 3: 3.0}  # hard points of a surface across one patch
AMPLIFICATION = 10  # how much larger than the misfit a correction may be, while patches can shrink


def enforce(job: Job, data: Data, layers: list[BoxLayer]) -> list[BoxLayer]:
    rows = job.conditions.rows[job.conditions.rows.hard]
    tops = top_layers(layers, rows.points.T)
    result: list[BoxLayer] = []
    settled = rows[:0]
    for index, layer in enumerate(layers):
        result.append(layer)
        lattice, waiting = layer.lattice, rows[tops == index]
        across = SURFACE_POINTS[lattice.dimension] / 2
        waiting = waiting[waiting.spaced(across * lattice.patch_matrix)]
        for halvings in range(MOST_HALVINGS + 1):
            if len(waiting) == 0:
                break
            held = Rows.join([waiting, settled])
            new, failed = _exact_layer(job, data, result, lattice, held, len(waiting), halvings)
            result += [new] if len(new.patches) else []
            # A settled point under a failed patch may lie under new patches too, but they obey it.
            settled = Rows.join([settled, waiting[~failed]])
            waiting, lattice = waiting[failed], lattice.halved()
        if len(waiting):
            raise Unsatisfiable(waiting.points[len(waiting) // 2])
    return result


def top_layers(layers: list[BoxLayer], x: Floats) -> Ints:
    """The last layer that has any weight at each place."""
    tops = np.zeros(x.shape[1], dtype=int)
    for index, layer in enumerate(layers):
        tops[layer.blend_lengths(x)[1] > 0] = index
    return tops


def _exact_layer(
    job: Job,
    data: Data,
    under: list[BoxLayer],
    lattice: Lattice,
    rows: Rows,
    new: int,
    halvings: int,
) -> tuple[BoxLayer, Bools]:
    """Patches around the first `new` rows that obey all rows, and which of those are left over."""
    stencil, team = Stencil.of(lattice), job.team
    holders = lattice.patches_of(lattice.key(lattice.grid_coordinates(rows.points[:new].T)))
    patches = np.unique(holders[holders >= 0])
    census, penalties = Census(data, lattice, team), Penalties(job.conditions, rows, lattice)
    fits: list[Floats | None] = []
    for part in spans(len(patches), BATCH):
        cells, slots = lattice.distinct_cells(patches[part])
        weights = probe_weights(census.sums(cells).near_probes[slots].reshape(len(slots), -1))
        readings = read_probes(under, lattice, cells, (1 + FOLDS) * job.components, team)
        correct = _corrector(penalties, stencil, halvings)
        work = list(zip(patches[part], slots, weights, strict=True))
        fits += team.share(lambda w, r=readings, f=correct: f(w[0], r[w[1]], w[2]), work)  # type: ignore[misc]
    good = np.array([fit is not None for fit in fits])
    shape = (-1, (1 + FOLDS) * job.components, stencil.basis.size)
    coefficients = np.reshape([fit for fit in fits if fit is not None], shape)
    centres = lattice.position(lattice.centres(patches[good]))
    lengths = np.fmin(resolved_lengths(under, centres), lattice.widths.max())
    layer = BoxLayer(lattice, stencil.basis.degree, patches[good], coefficients, lengths)
    return layer, np.isin(holders, patches[~good]).any(axis=1)


def _corrector(
    penalties: Penalties, stencil: Stencil, halvings: int
) -> Callable[[int, Floats, Floats], Floats | None]:
    basis, scale = stencil.basis, penalties.conditions.scale

    def correct(patch: int, readings: Floats, weights: Floats) -> Floats | None:
        fit = project(stencil, readings[None], weights[None]).reshape(1 + FOLDS, -1, basis.size)
        moments = weights @ stencil.probe_moments
        cost = basis.gram(moments) + 0.1 * np.trace(basis.slope_grams(moments))
        spread = np.kron(np.eye(fit.shape[1]), np.linalg.inv(np.linalg.cholesky(cost)).T)
        rows = penalties.rows[penalties.held_by(patch)]
        if halvings >= 3:  # two surfaces meet here with different velocities
            rows = rows[~rows.optional]
        free = penalties.apply(patch, rows[:0], fit, spread, moments)[0]
        exact, misfits = penalties.apply(patch, rows, fit, spread, moments)
        change = (exact - free)[0]
        size = np.sqrt(np.vdot(change @ basis.gram(moments), change))
        before = penalties.misfits(patch, rows, free[0]).max(initial=0)
        allowed = WILD * scale if halvings >= 5 else AMPLIFICATION * before + 1e-5 * scale
        return exact if size <= allowed and misfits.max(initial=0) <= TOLERANCE * scale else None

    return correct
