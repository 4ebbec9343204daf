"""SciPy's searches among points and links, as we use them."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .arrays import Floats, Ints


def quick_tree(points: Floats) -> cKDTree:
    """Of points (n, d). It is built several times faster than a balanced one."""
    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def linked_groups(count: int, first: Ints, second: Ints) -> Ints:
    """The connected component of each of `count` nodes, given the two ends of each link."""
    links = coo_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]
