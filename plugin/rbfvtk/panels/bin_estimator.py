"""The panel of Bin Estimator."""

from ..filters import bin_estimator
from . import groups
from .controls import Control, Groups, choices, panel

GROUPS: Groups = {
    "Particles": groups.PARTICLES,
    "Bins": [
        Control(
            "Method",
            "Gaussian weights the samples by their distance from the node, Top-Hat weights them "
            "equally, and Polynomial fits a quadratic to them.",
            choices(bin_estimator.METHODS),
        ),
        Control("BinDiameter", groups.BIN_DIAMETER),
        Control("MinimumCount", "Nodes whose bin has fewer samples are hidden.", advanced=True),
    ],
    "Sampling": groups.SAMPLING,
    "Computation": [groups.THREADS],
}


@panel(GROUPS, groups.INPUT)
class BinEstimator(bin_estimator.BinEstimator):
    pass
