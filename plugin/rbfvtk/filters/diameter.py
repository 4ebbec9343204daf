"""The default bin diameter, for the samples of all ranks."""

from rbfcore.bins import suggest_diameter
from rbfcore.samples import Samples

from .. import ranks


def default_diameter(samples: Samples) -> float:
    with ranks.team() as team:
        return suggest_diameter(samples.points, team)
