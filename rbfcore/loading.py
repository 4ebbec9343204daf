"""`load`."""

from os import PathLike
from typing import Any

from .field import Field
from .statistics import Statistics
from .storage.archive import read_archive
from .storage.schema import Solutions


def load(path: str | PathLike[str]) -> Any:
    """The `Statistics` or `Field` that its `save` wrote. Nothing in the file is run."""
    saved = read_archive(path)
    if isinstance(saved, Solutions):
        return Statistics(Field._of(saved.mean), Field._of(saved.stress))
    return Field._of(saved)
