"""A bin size to start from."""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats
from ..errors import InputError

FEWEST_PER_BIN = 40
PROBES = 1000


def suggest_diameter(points: Floats) -> float:
    """The diameter at which a bin around a typical one of n finite points holds √n / 4 of them.

    More samples thus give both finer bins and less noise. The flow is not looked at.
    """
    per_bin = min(max(int(np.sqrt(len(points)) / 4), FEWEST_PER_BIN), len(points))
    probes = points[np.random.default_rng(0).integers(len(points), size=PROBES)]
    tree = cKDTree(points, leafsize=256, balanced_tree=False, compact_nodes=False)
    radius = float(np.median(tree.query(probes, k=[per_bin])[0]))
    if radius == 0:
        raise InputError(
            f"Most points share their place with {per_bin - 1} others or more, "
            "so they suggest no bin size: give a bin diameter."
        )
    return 2 * radius
