"""The panel of RBF Mean."""

from ..filters import rbf_mean
from . import groups, quantities
from .controls import Groups, panel
from .result import RESULT

GROUPS: Groups = {
    "Particles": groups.TRACKED_PARTICLES,
    "Fit": groups.RESOLUTION,
    "Physics": groups.PHYSICS,
    "Derived Quantities": quantities.FLOW + quantities.CYLINDRICAL,
    "Sampling": groups.SAMPLING,
    "Computation": groups.COMPUTATION,
    "Result": RESULT,
}


@panel(GROUPS, groups.INPUT)
class RBFMean(rbf_mean.RBFMean):
    pass
