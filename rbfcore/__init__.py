"""Turbulence statistics from scattered velocity samples."""

from .errors import InputError

__all__ = ["InputError"]
