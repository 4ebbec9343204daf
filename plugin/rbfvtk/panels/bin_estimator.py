"""The panel of Bin Estimator."""

from ..filters import bin_estimator
from . import further, groups, quantities
from .controls import Groups, panel
from .result import RESULT

GROUPS: Groups = {
    "Particles": groups.PARTICLES,
    "Bins": [*groups.BINS, further.HIGHEST_MOMENT],
    "Derived Quantities": quantities.FLOW + quantities.TURBULENCE + quantities.CYLINDRICAL,
    "Sampling": groups.SAMPLING,
    "Computation": [groups.THREADS],
    "Result": RESULT,
}


@panel(GROUPS, groups.INPUT)
class BinEstimator(bin_estimator.BinEstimator):
    pass
