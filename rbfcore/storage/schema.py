"""The records of a saved fit, and the classes that they are read into.

The names and keys here are the file's, and never change. An attribute that is renamed gets a
`Conversion`. A new key needs a default in its class, which stands for it in older files,
and a new array needs its shape in `shapes`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..cloud.frame import Frame
from ..cloud.mask.support import Support
from ..constraints.walls.sides import Sides
from ..regression.binned import BinLayer
from ..regression.formula import Formula
from ..regression.gaussian.layer import SphereLayer
from ..regression.harmonics import Harmonics
from ..regression.layers import Fit
from ..regression.multilevel.lattice import Lattice
from ..regression.multilevel.layer import BoxLayer
from ..regression.multilevel.noise import CellNoise, RoundedNoise
from ..regression.scalars import Carried
from ..regression.solution import Solution
from ..regression.turbulence import Solutions
from ..resolution import Resolution
from ..summary import Summary
from .integers import deflate, inflate

VERSION = 3
KINDS = ("scalar", "vector", "tensor")  # by rank


class Conversion(NamedTuple):
    attribute: str
    write: Callable[[Any], Any] = lambda value: value
    read: Callable[[Any], Any] = lambda value: value


@dataclass(frozen=True)
class Record:
    kind: type
    keys: str  # with spaces between
    conversions: Mapping[str, Conversion] = field(
        default_factory=dict
    )  # where a key is no attribute

    def items(self) -> list[tuple[str, Conversion]]:
        return [(key, self.conversions.get(key, Conversion(key))) for key in self.keys.split()]


# The only types that a file can make.
RECORDS = {
    "statistics": Record(Solutions, "mean stress cumulants scalars wave"),
    "scalar": Record(Carried, "name mean variance flux"),
    "wave": Record(Harmonics, "numbers table terms"),
    "formula": Record(Formula, "name parts table"),
    "field": Record(
        Solution,
        "bounds summary frame support fit units kind positive level",
        {"kind": Conversion("rank", KINDS.__getitem__, KINDS.index)},
    ),
    "summary": Record(
        Summary,
        "used dropped strays rejected grouping correlation_time effective_samples warnings "
        "noise_shares resolution harmonics",
    ),
    "resolution": Record(Resolution, "radius bases patches overlap max_condition"),
    "frame": Record(Frame, "origin axes scale thickness"),
    "support": Record(Support, "box low voxel shape keys folds centres radii sides checks_rim"),
    "sides": Record(
        Sides, "origins axes shapes marks owners site_of sites normals skins depths radii dry"
    ),
    "fit": Record(Fit, "layers error_factor error_floor roots"),
    "box layer": Record(BoxLayer, "lattice patches coefficients lengths noise"),
    "noise": Record(CellNoise, "dimension degree coefficients"),
    "rounded noise": Record(
        RoundedNoise,
        "dimension degree digits steps",
        {"digits": Conversion("digits", deflate, inflate)},
    ),
    "lattice": Record(Lattice, "axes low spacing shape degree"),
    "sphere layer": Record(SphereLayer, "centres radius sharpness degree sites edges coefficients"),
    "bin layer": Record(BinLayer, "radius table folds"),
}


def name_of(item: Any) -> str | None:
    """The type of the record that holds this object, if one does."""
    return next((name for name, record in RECORDS.items() if record.kind is type(item)), None)
