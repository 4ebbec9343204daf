"""The force and the moment on a body, from the momentum balance of the fluid around it.

    F / ρ = ∫ T·∇φ dV,    M / ρ = ∫ (x - x₀) × T·∇φ dV                                      (8)

T = UU + R + pI/ρ - ν(∇U + ∇Uᵀ) is the flux of momentum. φ is 1 around the body, 0 at the rim of the
mask and at all other walls, and harmonic in between. Each of its contours bounds a control volume,
and (8) is the average over them. Of all such φ, the harmonic one takes up the least of an evenly
spread noise. The integral is a sum over the faces of the pressure's network.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..numerics.multigrid import Multigrid
from ..numerics.search import linked_groups, quick_tree
from ..parallel.team import Team, spans
from .integration import integrate
from .momentum import NOISE_CHUNK, ON_WALL, Balance
from .network import Network
from .panels import Panels

# The contours within so many resolved lengths of the body are left out, as the fit is biased there.
# With 1, a thinly seeded sphere's drag is 3% high. At least the given share of them stays.
MARGIN, LEAST_SHARE = 2.0, 0.5
TOLERANCE = 1e-3  # of φ. Any φ gives the same loads, so it need not be solved for exactly


@dataclass(frozen=True)
class ControlVolumes:
    """The network outside the innermost of them, and φ at its nodes."""

    network: Network
    phi: Floats

    def loads(self, balance: Balance, pivot: Floats, team: Team) -> tuple[Floats, Floats]:
        """∫ T·∇φ dV (2, 1 + folds, c), and ∫ (x - x₀)_a T·∇φ dV (d, 2, 1 + folds, c).

        The two are for the inner and the outer half of the contours, and (8) is their average.
        The pressure is integrated anew, since a path close to the body would carry the fit's bias
        there into all contours. Through a thin body that is no wall, that is 15% of the lift.
        """
        nodes, halves = self.network.nodes, np.clip([2 * self.phi - 1, 2 * self.phi], 0, 1)
        weights = np.array([self._gradient(half) for half in halves]) @ balance.axes
        weights *= balance.frame.scale ** (len(nodes) - 1)
        arms = np.column_stack([np.ones(nodes.shape[1]), balance.frame.to_world(nodes) - pivot])
        with team.stage(0, 0.7):
            pressure = integrate(balance, self.network, team).values

        def work(part: slice) -> Floats:
            flux = np.nan_to_num(balance.flux(nodes[:, part]))  # a bin can be empty
            flux += np.eye(balance.components)[:, :, None] * pressure[part].T[:, None, None]
            return np.einsum("na,kijn,hnj->ahki", arms[part], flux, weights[:, part], optimize=True)

        with team.stage(0.7, 1):
            sums = np.sum(team.share(work, spans(len(arms), NOISE_CHUNK)), axis=0)
        return sums[0], sums[1:]

    def _gradient(self, phi: Floats) -> Floats:
        """(nodes, d): ∇φ dV. Each face's A n Δφ is shared so as to interpolate T to the face."""
        network, tree = self.network, self.network.tree
        first, second, centres = network.first, network.second, tree.centres
        steps = centres[:, second] - centres[:, first]
        normals = np.sign(steps) * (np.abs(steps) == np.abs(steps).max(axis=0))
        shares = tree.sides[second] / (tree.sides[first] + tree.sides[second])
        return np.column_stack(
            [
                np.bincount(first, shares * jump, len(phi))
                + np.bincount(second, (1 - shares) * jump, len(phi))
                for jump in normals * network.areas * (network.differences @ phi)
            ]
        )


def control_volumes(
    balance: Balance, network: Network, panels: Panels, side: float, team: Team
) -> ControlVolumes | str:
    """Around panels up to `side` long, or else why there are none: empty for an open surface.

    φ is constant over each connected border of the network, which is two nodes thick. So an
    opening in the mask that is apart from the body stays outside, whatever it may hide.
    """
    if not panels.is_closed:
        return ""
    search, feet = quick_tree(network.nodes.T), panels.centres[panels.sites]
    nearest = search.query(feet)[1]
    border = network.is_at_rim.copy()
    border[nearest] = True
    border = network.with_neighbours(border)
    links = border[network.first] & border[network.second]
    borders = linked_groups(len(network), network.first[links], network.second[links])
    inner = np.isin(borders, borders[nearest])
    # The first node of each part along an axis is on that part's outer rim.
    order = np.argsort(network.nodes[0])
    if inner[order[np.unique(network.parts[order], return_index=True)[1]]].any():
        return "Samples do not surround the body"
    if balance.walls is not None:
        enclosed = balance.walls.marks[inner[search.query(balance.walls.marks)[1]]]
        reach = side + ON_WALL * balance.mean._solution.support.typical_radius
        if (quick_tree(panels.centres).query(enclosed)[0] > reach).any():
            return "Another wall is too near to the body"
    phi = _harmonic(network, inner, ~border, team)
    margin = MARGIN * np.nanmedian(balance.resolution(network.nodes[:, nearest], mean_only=True))
    innermost = np.median(phi[search.query(feet + margin * panels.normals[panels.sites])[1]])
    phi = np.minimum(phi / np.clip(innermost, LEAST_SHARE, 1), 1)
    kept = network.with_neighbours(phi < 1)
    return ControlVolumes(network.select(kept, network.left_out), phi[kept])


def _harmonic(network: Network, is_one: Bools, is_free: Bools, team: Team) -> Floats:
    """Solves Laplace's equation at the free nodes. The others are 1 or 0."""
    tree, phi = network.tree, is_one.astype(float)
    laplacian = network.laplacian(2 * network.areas / (network.ends.T @ tree.sides))[is_free]
    solver = Multigrid(laplacian[:, is_free], np.vstack([tree.levels, tree.index])[:, is_free])
    phi[is_free] = solver.solve(-(laplacian @ phi[:, None]), TOLERANCE, team.report)[:, 0]
    return phi
