"""The panel of RBF Reynolds Stress."""

from ..filters import rbf_reynolds_stress
from . import further, groups, quantities
from .controls import Groups, panel
from .result import RESULT

GROUPS: Groups = {
    "Particles": groups.TRACKED_PARTICLES,
    "Fit": groups.RESOLUTION + groups.STRESS,
    "Physics": groups.PHYSICS,
    "Further Statistics": [*further.FIT, *further.OUTPUT, further.TIMES],
    "Derived Quantities": quantities.ALL,
    "Sampling": groups.SAMPLING,
    "Computation": groups.COMPUTATION,
    "Result": RESULT,
}


@panel(GROUPS, groups.INPUT)
class RBFReynoldsStress(rbf_reynolds_stress.RBFReynoldsStress):
    pass
