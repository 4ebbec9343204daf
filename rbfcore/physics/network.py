"""The paths along which the pressure is integrated: all over the mask, and never through a wall."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.csgraph import dijkstra

from ..cloud.mask.support import Support
from ..constraints.walls.sides import Sides
from ..errors import InputError
from ..numerics import lapack
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.search import linked_groups
from ..parallel.team import Team
from .momentum import CHUNK, Balance
from .tree import Tree, grow_tree

# A cell is as wide as this share of the fit's resolution, and within these many radii of the mask's
# balls: a wider one would miss narrow passages, and a narrower one finds nothing that samples saw.
RESOLVED_SHARE, RADII = 0.6, (0.25, 2.0)
# By the dimension. The fewest keep a clean flow's error under 0.1%, and the most bound the time.
NODES = {2: (8_000, 120_000), 3: (12_000, 50_000)}
MOST_TRIES, COUNTED = 4, 13  # at a tree within those, of whose leaves one in so many is tested
CLEARANCE = 1 / 16  # of a cell's side: what a path keeps from the walls
# Where a node's edges nearly lie in a plane, they may magnify a slope across it by 1 / √ of this.
FLATTEST = 0.2
CRUMB, MOST_PARTS = 0.003, 24  # a part with a smaller share of the nodes is left out


@dataclass(frozen=True)
class Network:
    """A node in each leaf of a tree, and an edge across each face. In local coordinates."""

    tree: Tree
    nodes: Floats  # (d, n): a leaf's centre, or where that is not covered, a place near it that is
    first: Ints  # (edges,): the node in the finer leaf
    second: Ints
    clearances: Floats  # (n,): from the walls
    left_out: float = 0.0  # the share of the mask's volume that is in crumbs

    def __len__(self) -> int:
        return len(self.tree)

    @functools.cached_property
    def parts(self) -> Ints:
        """The number of each node's connected part, from the largest down."""
        labels = linked_groups(len(self), self.first, self.second)
        return np.argsort(np.argsort(-np.bincount(labels, self.volumes), kind="stable"))[labels]

    @functools.cached_property
    def volumes(self) -> Floats:
        """A leaf whose centre is not covered is a quarter full, on average."""
        is_centred = (self.nodes == self.tree.centres).all(axis=0)
        return self.tree.sides ** len(self.nodes) * np.where(is_centred, 1, 0.25)

    @functools.cached_property
    def steps(self) -> Floats:
        """(d, edges)."""
        return self.nodes[:, self.second] - self.nodes[:, self.first]

    @functools.cached_property
    def areas(self) -> Floats:
        """Of the faces."""
        return self.tree.sides[self.first] ** (len(self.nodes) - 1)

    @functools.cached_property
    def ends(self) -> csr_matrix:
        """(n, edges): sums over the edges that meet at each node."""
        return abs(self.differences).T.tocsr()

    @functools.cached_property
    def differences(self) -> csr_matrix:
        """(edges, n): the value at the second node less that at the first."""
        count = len(self.first)
        columns = np.column_stack([self.first, self.second]).ravel()
        entries = np.tile([-1.0, 1.0], count), columns, 2 * np.arange(count + 1)
        return csr_matrix(entries, shape=(count, len(self)))

    @functools.cached_property
    def is_at_rim(self) -> Bools:
        """Whether a node lacks a neighbour, for the rim of the mask or for a wall."""
        sides, dimension = self.tree.sides, len(self.nodes)
        return self.ends @ self.areas < (1 - 1e-9) * 2 * dimension * sides ** (dimension - 1)

    def with_neighbours(self, chosen: Bools) -> Bools:
        """The chosen nodes, and those that share an edge with one."""
        return self.ends @ (self.ends.T @ chosen) > 0

    def laplacian(self, weights: Floats) -> csr_matrix:
        """(n, n): the matrix of Σ_edges w (v_j - v_i)²."""
        return (self.differences.T @ diags(weights) @ self.differences).tocsr()

    def slopes(self, rises: Floats) -> Floats:
        """(n, k, d): the gradient at each node that best explains its edges' rises (edges, k)."""
        pulls, inverse = self._least_squares
        return np.stack([self.ends @ (pull[:, None] * rises) for pull in pulls], -1) @ inverse

    @functools.cached_property
    def _least_squares(self) -> tuple[Floats, Floats]:
        """The weighted steps (d, edges), and the inverse of each node's normal equations."""
        steps, dimension = self.steps, len(self.steps)
        pulls = steps * self.areas / (steps**2).sum(axis=0)
        normal = self.ends @ (pulls[:, None] * steps).reshape(dimension**2, -1).T
        values, axes = lapack.eigh(normal.reshape(-1, dimension, dimension))
        values = np.maximum(values, FLATTEST * values[:, -1:])
        return pulls, axes / values[:, None] @ axes.swapaxes(1, 2)

    def volumes_in(self, box: Floats) -> Floats:
        """Of the leaves' parts in the samples' box, beyond which the mask reaches a little."""
        half, centres = self.tree.sides / 2, self.tree.centres
        lengths = np.minimum(centres + half, box[1, :, None]) - np.maximum(
            centres - half, box[0, :, None]
        )
        return np.minimum(np.maximum(lengths, 1e-3 * half).prod(axis=0), self.volumes)

    def depths(self) -> Floats:
        """How far each node is from the rim of the mask or a wall, along the edges."""
        sides, dimension = self.tree.sides, len(self.nodes)
        rim, lengths = np.flatnonzero(self.is_at_rim), np.linalg.norm(self.steps, axis=0)
        graph = csr_matrix((lengths, (self.first, self.second)), shape=(len(self),) * 2)
        depths, _, sources = dijkstra(graph, False, rim, return_predecessors=True, min_only=True)
        return np.minimum(
            depths + self.volumes[sources] / sides[sources] ** (dimension - 1) / 2, self.clearances
        )

    def select(self, kept: Bools, left_out: float) -> "Network":
        """With these nodes, and the edges between them."""
        numbers, edges = np.cumsum(kept) - 1, kept[self.first] & kept[self.second]
        ends = numbers[self.first[edges]], numbers[self.second[edges]]
        tree = self.tree.select(np.flatnonzero(kept))
        return Network(tree, self.nodes[:, kept], *ends, self.clearances[kept], left_out)


def build_network(balance: Balance, team: Team) -> Network:
    support = balance.mean._solution.support
    walls = balance.walls
    solid = balance.covers(support.centres.T.astype(float))
    if not solid.any():
        raise _crumbs("No place is covered.")
    centres, radii = support.centres[solid].astype(float), support.radii[solid].astype(float)
    team.report(0.2)
    tree = _suitable_tree(support, centres, radii, balance.resolution(centres.T))
    team.report(0.4)
    tree, nodes, clearances = _place_nodes(tree, centres.T, balance)
    team.report(0.6)
    first, second = tree.faces()
    middles = (nodes[:, first] + nodes[:, second]) / 2
    with team.stage(0.7, 1):
        covered = team.fill(
            (len(first),), lambda part: support.covers(middles[:, part]), CHUNK, 4096
        )
    kept = np.flatnonzero(covered)
    if walls is not None:
        start, end = ((nodes[:, k[kept]].T, clearances[k[kept]]) for k in (first, second))
        kept = kept[walls.lets_pass(start, end, CLEARANCE * tree.sides[first[kept]])]
    return _without_crumbs(Network(tree, nodes, first[kept], second[kept], clearances))


def _suitable_tree(support: Support, centres: Floats, radii: Floats, resolution: Floats) -> Tree:
    """For the covered balls, with the fit's resolution at each."""
    dimension = centres.shape[1]
    wanted = np.clip(RESOLVED_SHARE * np.fmin(resolution, np.inf), *np.outer(RADII, radii))
    # A ball stands for its voxel, and for the empty ones around it where the seeding is thin.
    count = np.sum((np.maximum(support.voxel, radii / 2) / wanted) ** dimension)
    goal = np.clip(count, *NODES[dimension])
    for _ in range(MOST_TRIES):
        wanted *= (count / goal) ** (1 / dimension)
        tree = grow_tree(centres, radii, wanted, support.covers)
        count = COUNTED * (support.is_among(tree.centres.T[::COUNTED]).sum() + 1)
        if count < 1.1 * NODES[dimension][1]:
            break
    return tree


def _place_nodes(tree: Tree, spots: Floats, balance: Balance) -> tuple[Tree, Floats, Floats]:
    """The leaves that have a node, the nodes and their clearances. `spots` (d, m) are covered."""
    nodes = tree.centres
    placed = balance.covers(nodes)
    # A cloud may be thinner than a cell, and pass between the centres.
    inner = np.clip(nodes, *balance.mean._solution.support.box[:, :, None])
    shifts = np.abs(inner - nodes).max(axis=0)
    rows = np.flatnonzero(~placed & (shifts > 0) & (shifts < tree.sides / 2))
    nodes[:, rows], placed[rows] = inner[:, rows], balance.covers(inner[:, rows])
    clearances = _clearances(balance.walls, nodes, tree.sides)
    placed &= clearances > 2 * CLEARANCE * tree.sides
    leaves = tree.holders(spots)
    spots, leaves = (
        spots[:, (leaves >= 0) & ~placed[leaves]],
        leaves[(leaves >= 0) & ~placed[leaves]],
    )
    free = _clearances(balance.walls, spots, tree.sides[leaves])
    order = np.argsort(np.linalg.norm(spots - nodes[:, leaves], axis=0), kind="stable")
    order = order[(free > 2 * CLEARANCE * tree.sides[leaves])[order]]
    moved, nearest = np.unique(leaves[order], return_index=True)
    nodes[:, moved], clearances[moved] = spots[:, order[nearest]], free[order[nearest]]
    placed[moved] = True
    return tree.select(np.flatnonzero(placed)), nodes[:, placed], clearances[placed]


def _clearances(walls: Sides | None, x: Floats, sides: Floats) -> Floats:
    """Infinite beyond a few sides."""
    if walls is None:
        return np.full(x.shape[1], np.inf)
    return walls.clearances(x.T, 2 * np.sqrt(len(x)) * sides)


def _without_crumbs(network: Network) -> Network:
    sizes = np.bincount(network.parts)
    whole = sizes >= max(CRUMB * len(network), 2)
    left_out = 1 - network.volumes[whole[network.parts]].sum() / max(network.volumes.sum(), 1e-300)
    if left_out > 0.5 or np.count_nonzero(whole) > MOST_PARTS:
        raise _crumbs(f"It falls into {len(sizes):,} parts, which no path connects.")
    return network.select(whole[network.parts], float(left_out))


def _crumbs(finding: str) -> InputError:
    return InputError(
        f"The mask is in crumbs: give more samples, or clip the cloud to its dense part. {finding} "
        "The pressure is integrated along paths among the samples."
    )
