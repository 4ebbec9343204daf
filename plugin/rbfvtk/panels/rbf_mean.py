"""The panel of RBF Mean."""

from ..filters import rbf_mean
from . import groups
from .controls import Groups, panel

GROUPS: Groups = {
    "Particles": groups.TRACKED_PARTICLES,
    "Fit": groups.RESOLUTION,
    "Physics": groups.PHYSICS,
    "Sampling": groups.SAMPLING,
    "Computation": groups.COMPUTATION,
}


@panel(GROUPS, groups.INPUT)
class RBFMean(rbf_mean.RBFMean):
    pass
