"""What a new patch takes over from the layers under it, before it looks at any samples."""

from collections.abc import Sequence

import numpy as np

from .. import lapack
from ..arrays import Floats, Ints
from ..engine.layers import Layer, evaluate
from ..team import Team
from .lattice import Lattice
from .stencil import Stencil

# The weight of a probe with no sample near it. The coarser fits may be wild out there.
EMPTY_PROBE = 0.01


def probe_weights(near_probes: Floats) -> Floats:
    """(patches, probes), adding up to 1, from the counts of samples near the probes."""
    weights = np.minimum(near_probes, 1) + EMPTY_PROBE
    return weights / weights.sum(axis=1, keepdims=True)


def inherit(
    layers: Sequence[Layer],
    lattice: Lattice,
    patches: Ints,
    weights: Floats,
    columns: Ints,
    team: Team,
) -> Floats:
    """(patches, columns, size): least-squares polynomials through the layers at the probes."""
    stencil = Stencil.of(lattice)
    probes = stencil.cell_probes
    cells, slots = lattice.distinct_cells(patches)

    def read(part: slice) -> Floats:
        u = lattice.index(cells[part])[:, :, None] + probes[:, None]
        values = evaluate(layers, lattice.position(u.reshape(len(u), -1)), columns)[0]
        return values.reshape(len(columns), -1, probes.shape[1]).swapaxes(0, 1)

    step = max(min(2**20 // len(columns), 32768) // probes.shape[1], 1)
    readings = team.fill((len(cells), len(columns), probes.shape[1]), read, step)
    reached = np.isfinite(readings[:, 0])
    if not reached.all():
        np.nan_to_num(readings, copy=False)
        weights = np.where(reached[slots].reshape(weights.shape), weights, 1e-13)
    terms = stencil.probe_terms[0].T.reshape(slots.shape[1], probes.shape[1], -1)

    def project(part: slice) -> Floats:
        shares = weights[part].reshape(-1, len(terms), 1, probes.shape[1])
        right = np.zeros((len(shares) * len(columns), stencil.basis.size))
        for k, corner in enumerate(slots[part].T):
            right += (readings[corner] * shares[:, k]).reshape(len(right), -1) @ terms[k]
        gram = stencil.basis.gram(weights[part] @ stencil.probe_moments)
        by_patch = right.reshape(len(gram), len(columns), -1)
        return lapack.solve(gram, by_patch.swapaxes(1, 2)).swapaxes(1, 2)

    step = int(np.clip(1024 // len(columns), 8, 64))
    return team.fill((len(patches), len(columns), stencil.basis.size), project, step)
