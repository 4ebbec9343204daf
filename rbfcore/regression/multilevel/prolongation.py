"""The start (4) of a new patch: what it takes over from the layers under it."""

from collections.abc import Sequence

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Floats, Ints
from ...parallel.team import Team
from ..layers import Layer, evaluate
from . import tuning
from .lattice import Lattice
from .reference import ReferencePatch

UNREACHED = 1e-13  # the weight of a node beyond all layers: none, but the system stays regular


def node_weights(near_nodes: Floats) -> Floats:
    """(patches, nodes): ν, adding up to 1, from the counts of samples near the nodes."""
    weights = np.minimum(near_nodes, 1) + tuning.EMPTY_NODE
    return weights / weights.sum(axis=1, keepdims=True)


def prolong(
    layers: Sequence[Layer],
    lattice: Lattice,
    patches: Ints,
    weights: Floats,
    columns: Ints,
    team: Team,
) -> Floats:
    """(patches, columns, size): least-squares polynomials through the layers at the nodes."""
    reference = ReferencePatch.of(lattice)
    nodes = reference.cell_nodes
    cells, slots = lattice.distinct_cells(patches)

    def read(part: slice) -> Floats:
        u = lattice.index(cells[part])[:, :, None] + nodes[:, None]
        values = evaluate(layers, lattice.position(u.reshape(len(u), -1)), columns)[0]
        return values.reshape(len(columns), -1, nodes.shape[1]).swapaxes(0, 1)

    step = max(min(2**20 // len(columns), 32768) // nodes.shape[1], 1)
    readings = team.fill((len(cells), len(columns), nodes.shape[1]), read, step)
    reached = np.isfinite(readings[:, 0])
    if not reached.all():
        np.nan_to_num(readings, copy=False)
        weights = np.where(reached[slots].reshape(weights.shape), weights, UNREACHED)
    terms = reference.node_terms[0].T.reshape(slots.shape[1], nodes.shape[1], -1)

    def project(part: slice) -> Floats:
        shares = weights[part].reshape(-1, len(terms), 1, nodes.shape[1])
        right = np.zeros((len(shares) * len(columns), reference.basis.size))
        for k, corner in enumerate(slots[part].T):
            right += (readings[corner] * shares[:, k]).reshape(len(right), -1) @ terms[k]
        gram = reference.basis.gram(weights[part] @ reference.node_moments)
        by_patch = right.reshape(len(gram), len(columns), -1)
        return lapack.solve(gram, by_patch.swapaxes(1, 2)).swapaxes(1, 2)

    step = int(np.clip(1024 // len(columns), 8, 64))
    return team.fill((len(patches), len(columns), reference.basis.size), project, step)
