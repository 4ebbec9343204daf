"""The panel of RBF Pressure."""

from dataclasses import replace

from ..filters import rbf_pressure
from . import groups, pressure
from .controls import Groups, panel
from .result import RESULT

DIMENSIONS = "The number of nodes along x, y and z. All 0 takes the grid of the input."
GROUPS: Groups = {
    "Fluid and Units": pressure.FLUID,
    "Level": pressure.LEVEL,
    "Body": pressure.BODY,
    "Sampling": [replace(groups.SAMPLING[0], tooltip=DIMENSIONS), *groups.SAMPLING[1:]],
    "Result": RESULT,
}


@panel(GROUPS, groups.FIT, outputs=("Field", "Body"))
class RBFPressure(rbf_pressure.RBFPressure):
    pass
