"""Turbulence statistics from scattered velocity samples."""

from .bins import bin_statistics
from .errors import InputError
from .readers import Cloud, can_read, read

__all__ = ["Cloud", "InputError", "bin_statistics", "can_read", "read"]
