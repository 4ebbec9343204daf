"""The start (4) of a new patch: what it takes over from the layers under it."""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.linear import inverse_cholesky
from ...parallel.team import Team, spans
from ..layers import Layer, evaluate, noise_columns, value_columns
from . import tuning
from .footprint import Footprint
from .reference import ReferencePatch

UNREACHED = 1e-11  # the weight of a node beyond all layers: none, but the system stays regular
# Of a cell. A node can lie on the face of a coarser cell, where the noise jumps, and rounding would
# choose the side.
OFF_FACES = 1e-5 * np.sqrt(2)
GATHERED = 2**16  # readings that fit the cache


def node_weights(seen: Bools) -> Floats:
    """(patches, nodes): ν, adding up to 1, from which nodes have samples near them."""
    weights = seen + tuning.EMPTY_NODE
    return weights / weights.sum(axis=1, keepdims=True)


def prolong_values(
    layers: Sequence[Layer], footprint: Footprint, seen: Bools, components: int, team: Team
) -> Floats:
    """(patches, c, size), from the `seen` nodes (cells, nodes) of the footprint's cells."""
    reference = ReferencePatch.of(footprint.lattice)
    return _prolong(layers, footprint, reference, seen, value_columns(components), team)


def prolong_noise(
    layers: Sequence[Layer], footprint: Footprint, seen: Bools, components: int, team: Team
) -> Floats:
    """(patches, folds × c, size), through fewer nodes."""
    reference = ReferencePatch.of(footprint.lattice)
    sparse = reference.for_noise
    seen = seen[:, reference.nearest_node(2 * sparse.cell_nodes - 1)]
    return _prolong(layers, footprint, sparse, seen, noise_columns(components), team, OFF_FACES)


def _prolong(
    layers: Sequence[Layer],
    footprint: Footprint,
    reference: ReferencePatch,
    seen: Bools,
    columns: Ints,
    team: Team,
    shift: float = 0.0,
) -> Floats:
    """Least-squares polynomials through the layers at the nodes."""
    nodes, terms = reference.cell_nodes + shift, reference.node_terms[0]

    def read(part: slice) -> Floats:
        """(cells, nodes, 1 + columns): the weights, and the weighted readings."""
        u = (footprint.index[:, part, None] + nodes[:, None]).reshape(len(nodes), -1)
        values = evaluate(layers, footprint.lattice.position(u), columns)[0].T
        weighted, unreached = np.empty((len(values), 1 + len(columns))), np.isnan(values[:, 0])
        weighted[:, 0] = np.where(unreached, UNREACHED, seen[part].ravel() + tuning.EMPTY_NODE)
        values[unreached] = 0
        np.multiply(values, weighted[:, :1], out=weighted[:, 1:])
        return weighted.reshape(-1, nodes.shape[1], weighted.shape[1])

    step = max(min(2**21 // len(columns), 65536) // nodes.shape[1], 1)
    readings = team.fill((len(seen), nodes.shape[1], 1 + len(columns)), read, step, step // 8 + 1)

    def project(part: slice) -> Floats:
        slots = footprint.slots[part]
        weights = np.empty((len(slots), terms.shape[1]))
        right = np.empty((len(slots), len(columns), len(terms)))
        for few in spans(len(slots), max(GATHERED // (terms.shape[1] * len(columns)), 1)):
            gathered = np.take(readings, slots[few], axis=0).reshape(*weights[few].shape, -1)
            weights[few] = gathered[:, :, 0]
            np.matmul(gathered[:, :, 1:].swapaxes(1, 2), terms.T, out=right[few])
        whiten = inverse_cholesky(reference.basis.gram(weights @ reference.node_moments))
        return right @ whiten.swapaxes(1, 2) @ whiten

    return team.fill((len(footprint.slots), len(columns), len(terms)), project, 96, 16)
