"""The controls of the higher moments, the scalars and the wave."""

from ..filters.rbf_reynolds_stress import PHASE_UNITS
from ..settings import NONE
from .controls import Control, Fixture, choices, documentation, node, when

HIGHEST_MOMENT = Control(
    "HighestMoment",
    "2 gives the Reynolds stress. 3 adds the triple correlations and the skewness, and 4 the "
    "flatness too.",
    [node("IntRangeDomain", name="range", min=2, max=4)],
    advanced=True,
)

FIT = [
    HIGHEST_MOMENT,
    Control(
        "ScalarArrays",
        "What the particles carry, such as a temperature: the names of arrays, with commas "
        "between. Each gets a mean, a variance and a turbulent flux.",
        advanced=True,
    ),
    Control(
        "PhaseArray",
        "For a periodic flow, the phase of each sample. The wave is then parted from the "
        "turbulence, and the output's time is the phase in degrees.",
        listed=True,
        advanced=True,
    ),
    Control(
        "PhaseUnit",
        "The unit of the Phase Array.",
        choices(PHASE_UNITS),
        shown=when("PhaseArray", NONE, True),
    ),
    Control(
        "Period",
        "Instead of a Phase Array: the length of a cycle, in the unit of the Frame Array, or in "
        "time steps. 0 means none.",
        advanced=True,
        shown=when("PhaseArray", NONE),
    ),
]

OUTPUT = [
    Control(
        "PhaseShift", "Degrees to add to the time, for the phase that is shown.", advanced=True
    ),
    Control("PhaseSteps", "The number of time steps in a cycle.", advanced=True),
    Control(
        "ComputeBudget",
        "Add the terms of the TKE budget. It needs a Highest Moment of 3 or 4.",
        advanced=True,
    ),
    Control(
        "BudgetViscosity",
        "The kinematic viscosity for the budget, in the cloud's units.",
        shown=when("ComputeBudget", 1),
    ),
    Control(
        "ComputeFurtherGradients",
        "Add the gradients of the higher moments, the scalars' variances and fluxes, and the "
        "coherent stress.",
        advanced=True,
    ),
]

# ParaView's clock learns of time steps only through a property of this name.
TIMES = Fixture(
    "TimestepValues",
    node(
        "DoubleVectorProperty",
        node("TimeStepsInformationHelper"),
        documentation("The phases of a periodic flow, in degrees, which are its time steps."),
        name="TimestepValues",
        repeatable=1,
        information_only=1,
        panel_visibility="never",
    ),
)
