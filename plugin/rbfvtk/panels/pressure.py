"""The controls of RBF Pressure, which are also options of the command."""

from ..filters.rbf_pressure import AVERAGE, BOX, POINT, REFERENCES
from ..filters.sampler import WALL_TYPES
from ..fluid import CUSTOM, FLUIDS
from .controls import Control, Port, choices, from_input, node, when

FLUID = [
    Control("Fluid", "Water and air are at 20 °C and 1 atm.", choices(FLUIDS)),
    Control("Density", "The density of the fluid, in kg/m³.", shown=when("Fluid", CUSTOM)),
    Control(
        "KinematicViscosity",
        "In m²/s: the dynamic viscosity over the density.",
        shown=when("Fluid", CUSTOM),
    ),
    Control(
        "AssumeLaminar",
        "Leave the Reynolds stress out: in a steady laminar flow, it is only measurement noise.",
    ),
    Control(
        "LengthScale",
        "The unit of the positions in metres, such as 0.001 for mm. 0 takes what the reader found.",
    ),
    Control(
        "VelocityScale",
        "The unit of the velocities in m/s. For velocities per frame, it is the length times the "
        "frame rate. 0 takes what the reader found.",
    ),
]

LEVEL = [
    Control(
        "Reference",
        "The flow gives only differences of pressure. This sets the level: a zero average over "
        "all the samples' volume, or a known pressure at a point or on average in a box.",
        choices(REFERENCES),
    ),
    Control("ReferencePoint", "A place among the samples.", shown=when("Reference", POINT)),
    Control(
        "ReferenceBounds",
        "The minimum and maximum of x, y and z. Make a pair equal to get a plane.",
        [node("BoundsDomain", from_input(), name="bounds")],
        shown=when("Reference", BOX),
    ),
    Control(
        "ReferencePressure", "The pressure there, in Pa.", shown=when("Reference", AVERAGE, True)
    ),
    Control(
        "ReferenceSpeed",
        "Adds PressureCoefficient for this speed, in the unit of the velocities. 0 does not.",
    ),
]

BODY: list[Control | Port] = [
    Port(
        "Surface",
        "The body on which to find the wall shear, the force and the moment. "
        "With none, it is the Walls of the fit.",
        WALL_TYPES,
        index=1,
    ),
    Control("MomentOrigin", "The point about which the moment is taken.", advanced=True),
]
