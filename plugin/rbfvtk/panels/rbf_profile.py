"""The panel of RBF Profile."""

from ..filters import rbf_profile
from . import groups
from .controls import Control, Groups, from_input, node, panel
from .result import RESULT


def _end(number: int, mode: str, tooltip: str) -> Control:
    domain = node("BoundsDomain", from_input(), name="range", default_mode=mode)
    return Control(f"Point{number}", tooltip, [domain], function=f"Point{number}WorldPosition")


LINE = [
    _end(1, "min", "Where the line starts, in the unit of the positions."),
    _end(2, "max", "Where the line ends, in the unit of the positions."),
]
GROUPS: Groups = {"Line": LINE, "Profile": groups.PROFILE, "Result": RESULT}
DISPLAY = [
    node("View", type="XYChartView"),
    node("Representation", view="XYChartView", type="QuartileChartRepresentation"),  # it has bands
    node("Visibility", replace_input=0),
]


@panel(GROUPS, groups.FIT, hints=DISPLAY, widgets={"Line": "InteractiveLine"})
class RBFProfile(rbf_profile.RBFProfile):
    pass
