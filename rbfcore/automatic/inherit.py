"""What a new patch takes over from the layers under it, before it looks at any samples."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..engine.layers import Layer, evaluate
from ..team import Team, spans
from .lattice import Lattice
from .stencil import Stencil
from .tune import T

# The weight of a probe with no sample near it. The coarser fits may be wild out there.
EMPTY_PROBE = 0.01


def read_probes(
    layers: Sequence[Layer], lattice: Lattice, cells: Ints, columns: int, team: Team
) -> Floats:
    """(cells, columns, probes): the layers at the cells' probes, and NaN where they end."""
    probes = Stencil.of(lattice).cell_probes

    def read(part: slice) -> Floats:
        u = lattice.index(cells[part])[:, :, None] + probes[:, None]
        values = evaluate(layers, lattice.position(u.reshape(len(u), -1)), np.arange(columns))[0]
        return values.reshape(columns, -1, probes.shape[1]).swapaxes(0, 1)

    return np.concatenate(team.share(read, spans(len(cells), 4096 // probes.shape[1])))


def project(stencil: Stencil, readings: Floats, weights: Floats) -> Floats:
    """(patches, columns, terms): least-squares polynomials through readings at the probes.

    `readings` is (patches, k, columns, probes of a cell), and `weights` (patches, probes).
    """
    missing = np.isnan(readings[:, :, 0])
    if missing.any():
        readings = np.where(missing[:, :, None], 0, readings)
        weights = np.where(missing.reshape(weights.shape), 1e-13 * weights.max(), weights)
    terms = stencil.probe_terms[0].T.reshape(*missing.shape[1:], -1)
    right = (readings @ (terms * weights.reshape(*missing.shape, 1))).sum(axis=1)
    gram = stencil.basis.gram(weights @ stencil.probe_moments)
    return np.linalg.solve(gram, right.swapaxes(1, 2)).swapaxes(1, 2)


def probe_weights(near_probes: Floats) -> Floats:
    """(patches, probes), adding up to 1, from the counts of samples near the probes."""
    weights = np.minimum(near_probes, 1) + T["out"]
    return weights / weights.sum(axis=1, keepdims=True)
