"""Readers of particle-tracking files. docs/formats.md is their manual."""

from .cloud import Cloud
from .formats import can_read
from .reading import read

__all__ = ["Cloud", "can_read", "read"]
