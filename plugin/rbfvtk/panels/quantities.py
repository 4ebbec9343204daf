"""The check boxes of the derived quantities."""

from .controls import Control, when

FLOW = [
    Control("ComputeVorticity", "Add Vorticity, the curl of the mean velocity.", advanced=True),
    Control(
        "ComputeQCriterion",
        "Add QCriterion, positive where rotation outweighs strain.",
        advanced=True,
    ),
]

TURBULENCE = [
    Control(
        "ComputeProduction",
        "Add TKEProduction, the rate at which the mean feeds the TKE.",
        advanced=True,
    ),
    Control(
        "ComputeTurbulenceIntensity",
        "Add TurbulenceIntensity, the rms fluctuation over the local mean speed.",
        advanced=True,
    ),
    Control(
        "ComputeAnisotropy",
        "Add Anisotropy, LumleyInvariants and BarycentricColor. It needs all three components.",
        advanced=True,
    ),
]

STRESS_GRADIENT = Control(
    "ComputeStressGradient",
    "Add ReynoldsStressGradient, the derivatives of the six stresses along x, y and z.",
    advanced=True,
)

_ABOUT_AN_AXIS = when("ComputeCylindricalComponents", 1)
CYLINDRICAL = [
    Control(
        "ComputeCylindricalComponents",
        "Add the radial, azimuthal and axial components of the results, about an axis.",
        advanced=True,
    ),
    Control(
        "AxisOrigin", "A point on the axis of the cylindrical components.", shown=_ABOUT_AN_AXIS
    ),
    Control("AxisDirection", "The direction of that axis, of any length.", shown=_ABOUT_AN_AXIS),
]

ALL = [*FLOW, *TURBULENCE, STRESS_GRADIENT, *CYLINDRICAL]
