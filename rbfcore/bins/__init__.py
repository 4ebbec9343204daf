"""The classic estimators: statistics of the samples inside spherical bins."""

from .diameter import suggest_diameter
from .differences import grid_gradient
from .estimate import BinStatistics, bin_statistics

__all__ = ["BinStatistics", "bin_statistics", "grid_gradient", "suggest_diameter"]
