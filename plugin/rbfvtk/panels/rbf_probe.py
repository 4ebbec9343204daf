"""The panel of RBF Probe."""

from ..filters import rbf_probe
from ..filters.sampler import PARTICLE_TYPES
from . import groups
from .controls import Groups, Port, in_render_view, panel
from .result import RESULT

GEOMETRY = Port(
    "Geometry",
    "Where to evaluate the fit: a slice, a surface, a mesh, or particles. "
    "With none, it is evaluated at the particles of the fit's own input.",
    PARTICLE_TYPES,
    index=1,
)
GROUPS: Groups = {"Probe": [GEOMETRY], "Result": RESULT}
# The one that can draw every kind of geometry, as the kind may change while it is shown.
DISPLAY = in_render_view("GeometryRepresentation")


@panel(GROUPS, groups.FIT, hints=DISPLAY)
class RBFProbe(rbf_probe.RBFProbe):
    pass
