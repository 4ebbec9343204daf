"""The panel of RBF Reynolds Stress."""

from ..filters import rbf_reynolds_stress
from . import groups, quantities, rbf_mean
from .controls import Groups, panel

GROUPS: Groups = {
    **rbf_mean.GROUPS,
    "Fit": groups.RESOLUTION + groups.STRESS,
    "Derived Quantities": quantities.ALL,
}


@panel(GROUPS, groups.INPUT)
class RBFReynoldsStress(rbf_reynolds_stress.RBFReynoldsStress):
    pass
