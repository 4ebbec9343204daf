"""Finds the harmonics of the phase that residuals still hold.

For harmonic k, let S be the sum of w r exp(i k φ) over one fold's samples in one cell. Turbulence
is independent between folds, so P_fg = Σ_cells Re(S_f · S̄_g) is 0 on average for f ≠ g, and a wave
makes it positive. Cells of each size are tried, as the wavelength is not known.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, identity

from ..numerics.arrays import Floats, Ints
from ..numerics.cells import Cells, keys_of
from ..numerics.runs import find
from ..parallel.team import Team
from .data import Data
from .folds import FOLDS, self_normalised
from .mask.support import Support
from .phases import MOST_HARMONICS, Cycle, harmonic_terms

MOST_CELLS = 12_000
AGREEMENT = 5.0  # in standard deviations of chance, which has about 200 tries
REACHABLE = 0.8  # of the agreement that few groups can reach, if that is less
STRONG = 0.15  # of the strongest one's energy: weaker ones are judged once that is out of the way
UNEVEN = 0.002  # the mean square of the ripple in the phases' density that counts


def coherent_harmonics(
    data: Data, phase: Floats, cycle: Cycle, support: Support, least: float, team: Team
) -> list[int]:
    """Those that the `cycle` lacks, with a mean square over `least`, from the strongest down."""
    most = min(MOST_CELLS, float(team.sum(len(data))) / FOLDS)
    cells, merges = _nested_cells(data, support, most)
    slots, count = cells * FOLDS + data.folds, merges[0].shape[0] * FOLDS
    masses = team.sum(np.bincount(slots, data.weights, count).astype(float)).reshape(-1, FOLDS)
    needed = min(AGREEMENT, REACHABLE * float(self_normalised(np.outer(*[masses.sum(axis=0)] * 2))))
    weighted = data.values * (1 if data.weights is None else data.weights)

    def sums(term: Floats) -> Floats:
        """(slots, c)."""
        return np.column_stack([np.bincount(slots, term * r, count) for r in weighted]).astype(
            float
        )

    def of_harmonic(number: int) -> Floats:
        return np.array([sums(term) for term in harmonic_terms([number], phase)])

    fitted = np.concatenate([[sums(np.ones(len(phase)))], *team.map(of_harmonic, cycle.numbers)])
    numbers, energies = [k for k in range(1, MOST_HARMONICS + 1) if k not in cycle.numbers], {}
    for number, own in zip(numbers, team.map(of_harmonic, numbers), strict=True):
        # With uneven phases, what the fitted terms have left would show in the others too.
        own = np.hstack([*np.tensordot(cycle.new_part(number), np.concatenate([fitted, own]), 1)])
        table = np.dstack([masses, team.sum(own).reshape(*masses.shape, -1)])
        # Locked phases make some harmonics equal, and of those the lowest is meant.
        energies[number] = _energy(table, merges, needed) * (1 - 1e-3 * number)
    least = max(STRONG * max(energies.values(), default=0), least)
    return sorted((k for k in numbers if energies[k] > least), key=lambda k: -energies[k])


def is_uneven(sites: Data, phase: Floats, support: Support, team: Team) -> bool:
    """Whether the phases crowd somewhere in spite of the weights, or all over the cloud."""
    cycle = Cycle.of(phase, sites.weights, team)
    ones = replace(sites, values=np.ones((1, len(sites))))
    everywhere = 2 * np.abs(cycle.moments[1:3]).max() ** 2 > UNEVEN
    return bool(everywhere or coherent_harmonics(ones, phase, cycle, support, UNEVEN, team))


def _energy(table: Floats, merges: list[csr_matrix], needed: float) -> float:
    """The wave's mean square in the cells that show most of it, or 0 if the folds never agree.

    `table` (cells, folds, 1 + 2 c) holds the weights and the sums.
    """
    energy = 0.0
    for merge in merges:
        table = (merge @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])
        masses = table[:, :, 0].sum(axis=1)
        sums = (table[:, :, 1:] / np.sqrt(masses + 1e-300)[:, None, None]).swapaxes(0, 1)
        sums = sums.reshape(FOLDS, -1)
        products = sums @ sums.T
        if self_normalised(products) > needed:
            energy = max(energy, (products.sum() - np.trace(products)) / masses.sum())
    return energy


def _nested_cells(data: Data, support: Support, most: float) -> tuple[Ints, list[csr_matrix]]:
    """Each sample's cell, and the sums over ever larger cells. The first is the identity."""
    voxels = Cells(support.low, support.voxel, support.shape)
    cells = np.maximum(find(support.keys, voxels.keys(data.points)), 0)
    index = np.array(np.unravel_index(support.keys, support.shape))
    merges = [identity(index.shape[1], format="csr")]
    while index.any():
        _, first, owners = np.unique(keys_of(index >> 1, support.shape), True, True)
        if len(owners) > most:
            cells, merges = owners[cells], [identity(len(first), format="csr")]
        else:
            merges.append(csr_matrix((np.ones(len(owners)), (owners, np.arange(len(owners))))))
        index = index[:, first] >> 1
    return cells, merges
