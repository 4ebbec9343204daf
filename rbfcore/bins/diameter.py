"""A bin size to start from."""

import numpy as np
from scipy.spatial import cKDTree

from ..cloud.samples import place_codes
from ..errors import InputError
from ..numerics.arrays import Floats
from ..parallel.team import Team

FEWEST_PER_BIN = 40
PROBES = 1000
MOST_GATHERED = 100_000


def suggest_diameter(points: Floats, team: Team | None = None) -> float:
    """The diameter at which a bin around a typical one of n finite points holds √n / 4 of them.

    More samples thus give both finer bins and less noise. The flow is not looked at,
    and neither the order of the rows nor their division among ranks matters.
    """
    team = team or Team()
    count = int(team.sum(len(points)))
    drawn = place_codes(points) < 2.0**52 * MOST_GATHERED / count
    points = np.concatenate(team.gather(points[drawn]))
    points = points[np.argsort(place_codes(points))]
    per_bin = min(max(int(np.sqrt(len(points)) / 4), FEWEST_PER_BIN), len(points))
    probes = points[np.random.default_rng(0).integers(len(points), size=PROBES)]
    tree = cKDTree(points, leafsize=256, balanced_tree=False, compact_nodes=False)
    radius = float(np.median(tree.query(probes, k=[per_bin])[0]))
    if radius == 0:
        raise InputError(
            f"Most points share their place with others: give a bin diameter. With {per_bin - 1} "
            "others or more in one place, they suggest no bin size."
        )
    # The share of the samples in a bin falls as one over their root.
    return 2 * radius * (len(points) / count) ** (0.5 / points.shape[1])
