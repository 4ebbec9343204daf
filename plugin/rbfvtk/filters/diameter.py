"""The default bin diameter, for the samples of all ranks."""

from rbfcore.frontend import Samples, suggest_diameter

from .. import ranks


def default_diameter(samples: Samples) -> float:
    with ranks.team() as team:
        return suggest_diameter(samples.points, team)
