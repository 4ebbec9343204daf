"""`load`."""

from os import PathLike
from typing import Any

from .field import Field
from .regression.turbulence import Solutions
from .statistics import Statistics
from .storage.archive import read_archive


def load(path: str | PathLike[str]) -> Any:
    """The `Statistics` or `Field` that its `save` wrote. Nothing in the file is run."""
    saved = read_archive(path)
    if isinstance(saved, Solutions):
        return Statistics._of(saved)
    return Field._of(saved)
