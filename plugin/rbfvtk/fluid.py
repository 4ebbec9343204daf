"""The fluid's properties, and the factors that bring a cloud's units to SI."""

from dataclasses import dataclass
from math import isfinite

from rbfcore import InputError
from rbfcore.frontend import option, setting

from .arrays import Findings
from .settings import choose

CUSTOM = "Custom"
# The density in kg/m³ and the kinematic viscosity in m²/s, at 20 °C and 1 atm.
FLUIDS = {CUSTOM: None, "Water": (998.2, 1.004e-6), "Air": (1.204, 1.516e-5)}


@dataclass(frozen=True)
class FluidSettings:
    fluid: str = CUSTOM
    density: float = 0.0  # 0, here and below: not given
    kinematic_viscosity: float = 0.0
    assume_laminar: bool = False
    length_scale: float = 0.0  # metres in the unit of the positions
    velocity_scale: float = 0.0  # m/s in the unit of the velocities


@dataclass(frozen=True)
class Fluid:
    density: float
    viscosity: float
    length: float
    speed: float
    assumption: str  # a warning, or empty where the units are known

    @property
    def cloud_viscosity(self) -> float:
        return self.viscosity / (self.length * self.speed)

    @property
    def cloud_density(self) -> float:
        """With it, rbfcore's pressures are in Pa."""
        return self.density * self.speed**2

    def findings(self) -> Findings:
        return {
            "Density": self.density,
            "KinematicViscosity": self.viscosity,
            "LengthScale": self.length,
            "VelocityScale": self.speed,
            "PressureUnit": "assumed Pa" if self.assumption else "Pa",
        }


def fluid_of(settings: FluidSettings, found: Findings) -> Fluid:
    """`found` has the cloud's units, where a reader knew them."""
    density, viscosity = properties_of(settings)
    return Fluid(density, viscosity, *_scales(settings, found))


def properties_of(settings: FluidSettings) -> tuple[float, float]:
    """The density and the viscosity."""
    for name, value in vars(settings).items():
        if name != "fluid" and not (isfinite(value) and value >= 0):
            raise InputError(f"{option(name)} is {value}: give a number above zero.")
    preset = choose("fluid", settings.fluid, FLUIDS)
    density, viscosity = preset or (settings.density, settings.kinematic_viscosity)
    for name, value, unit in (
        ("kinematic_viscosity", viscosity, "m²/s"),
        ("density", density, "kg/m³"),
    ):
        if not value:
            raise InputError(
                f"{option(name)} is missing: give it in {unit}, or choose "
                f"{setting('fluid', 'Water')} or {setting('fluid', 'Air')}."
            )
    return density, viscosity


def _scales(settings: FluidSettings, found: Findings) -> tuple[float, float, str]:
    length_unit, speed_unit = (str(found.get(k, "unknown")) for k in ("LengthUnit", "VelocityUnit"))
    distance, _, time = speed_unit.partition("/")
    length, assumed, remedies = settings.length_scale or 1.0, [], []
    if not settings.length_scale and length_unit != "m":
        assumed.append("a pixel as 1 m" if length_unit == "px" else "the positions as m")
        remedies.append(option("length_scale"))
    speed = settings.velocity_scale or (1.0 if distance == "m" != length_unit else length)
    if not settings.velocity_scale and time != "s":
        if not time and length != 1:
            raise InputError(
                f"The velocities' unit is not known: give {option('velocity_scale')} too. It is "
                f"1 for m/s, and {length:g} for the positions' unit per second."
            )
        assumed.append("a frame as 1 s" if time else "the velocities as m/s")
        remedies.append(option("velocity_scale"))
    if not assumed:
        return length, speed, ""
    warning = (
        f"The cloud's units are not all known: for Pa, give {' and '.join(remedies)}. This takes "
        f"{' and '.join(assumed)}, which is right only if that is so, or if the density and the "
        "viscosity are given in the cloud's own units."
    )
    return length, speed, warning
