"""The default bin diameter, the same however the samples are ordered or shared among ranks."""

import numpy as np

from rbfcore.bins import suggest_diameter
from rbfcore.readers.groups import place_codes
from rbfcore.samples import Samples

from .. import ranks

MOST_GATHERED = 100_000


def default_diameter(samples: Samples) -> float:
    with ranks.team() as team:
        drawn = place_codes(samples.points) < 2.0**52 * MOST_GATHERED / samples.count
        points = np.concatenate(team.gather(samples.points[drawn]))
        points = points[np.argsort(place_codes(points))]
        # The suggested bin holds a share of the samples that falls as one over their root.
        shrinkage = (len(points) / samples.count) ** (0.5 / points.shape[1])
        return team.gather(suggest_diameter(points) * shrinkage)[0]
