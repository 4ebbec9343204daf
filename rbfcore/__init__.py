"""Turbulence statistics from scattered velocity samples."""

from .bins import bin_statistics
from .errors import InputError

__all__ = ["InputError", "bin_statistics"]
