"""Turbulence statistics from scattered velocity samples."""

from . import versions  # noqa: F401 (first, as it refuses a NumPy or SciPy that is too old)
from .bins import bin_statistics
from .constraints.kinds import CurlFree, Dirichlet, DivergenceFree, Neumann, Wall
from .errors import InputError
from .field import Field
from .fitting import fit, fit_statistics
from .loading import load
from .physics.budget import tke_budget
from .physics.loads import Loads, surface_loads
from .physics.pressure import Pressure, mean_pressure
from .physics.shear import wall_shear
from .readers import Cloud, can_read, read
from .resolution import Resolution
from .statistics import Scalar, Statistics
from .wave import Wave

__all__ = [
    "Cloud",
    "CurlFree",
    "Dirichlet",
    "DivergenceFree",
    "Field",
    "InputError",
    "Loads",
    "Neumann",
    "Pressure",
    "Resolution",
    "Scalar",
    "Statistics",
    "Wall",
    "Wave",
    "bin_statistics",
    "can_read",
    "fit",
    "fit_statistics",
    "load",
    "mean_pressure",
    "read",
    "surface_loads",
    "tke_budget",
    "wall_shear",
]
