"""The settings of a fit whose resolution is set by hand."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from .errors import InputError, require_number
from .wording import option


@dataclass(frozen=True)
class Resolution:
    """Gaussians exp(-ln 2 · |x - x_k|² / radius²) on Halton points, fitted patch by patch.

    radius: the distance at which a Gaussian falls to 1/2, in the units of the points.
    bases: the number of Gaussians in the cloud's box.
    patches: the number of patches along each axis of the box, or one number for all axes.
    overlap: a patch's radius is 1 + overlap times the least that covers the box.
    max_condition: each patch's ridge is its Gram matrix's largest eigenvalue over this.

    A radius or a count of 0 is chosen by the error on held-out samples. The fit's
    `summary.resolution` has what was chosen.
    """

    radius: float = 0.0
    bases: int = 0
    patches: int | Sequence[int] = 0
    overlap: float = 0.25
    max_condition: float = 1e12

    def __post_init__(self) -> None:
        if not (isinstance(self.radius, Real) and self.radius == 0):
            require_number(self.radius, "radius", 0, np.inf, "a length, or 0 to have it chosen")
        require_number(
            self.overlap, "overlap", 0, 4, "a fraction above 0 and up to 4, such as 0.25"
        )
        require_number(self.max_condition, "max_condition", 1, 1e16, "a number above 1, up to 1e16")
        object.__setattr__(self, "bases", _count(self.bases, option("bases")))
        if isinstance(self.patches, Sequence | np.ndarray) and np.ndim(self.patches) == 1:
            counts = tuple(_count(count, f"One of {option('patches')}") for count in self.patches)
            object.__setattr__(self, "patches", counts)
        else:
            object.__setattr__(self, "patches", _count(self.patches, option("patches")))

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left to be chosen."""
        return bool(self.radius and self.bases and np.all(self.patches))


def _count(value: object, name: str) -> int:
    if not (isinstance(value, Real) and float(value) >= 0 and float(value).is_integer()):
        raise InputError(f"{name} is {value!r}: give a whole number, or 0 to have it chosen.")
    return int(float(value))
