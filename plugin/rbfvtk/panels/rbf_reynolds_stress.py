"""The panel of RBF Reynolds Stress."""

from ..filters import rbf_reynolds_stress
from ..filters.rbf_reynolds_stress import BIN_FREE, METHODS, POSITIVE
from . import groups, rbf_mean
from .controls import Control, choices, panel, when

STRESS = [
    Control(
        "StressMethod",
        "Bin-Free regresses the products of the fluctuations. Binned Single averages them in "
        "bins, and Binned Double regresses those averages.",
        choices(METHODS),
        advanced=True,
    ),
    Control(
        "BinDiameter",
        groups.BIN_DIAMETER,
        shown=when("StressMethod", BIN_FREE, inverse=True),
    ),
    Control(
        "PositiveStress",
        "Keep every stress tensor positive semi-definite. "
        "Automatic is on under automatic resolution and off under manual.",
        choices(POSITIVE),
        advanced=True,
    ),
]


@panel({**rbf_mean.GROUPS, "Fit": groups.RESOLUTION + STRESS}, groups.INPUT)
class RBFReynoldsStress(rbf_reynolds_stress.RBFReynoldsStress):
    pass
