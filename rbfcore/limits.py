"""Refuses work that cannot fit in memory, before any of it is allocated."""

import os
from contextlib import suppress
from pathlib import Path

from .errors import InputError

ASSUMED_MEMORY = 16 * 2**30  # where the system does not tell


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raises "<what> would take ... of memory ... <remedy>" past 3/4 of the machine's memory."""
    memory = _machine_memory()
    if not n_bytes <= 0.75 * memory:
        raise InputError(
            f"{what} would take {n_bytes / 1e9:.3g} GB of memory, "
            f"and this machine has {memory / 1e9:.3g} GB. {remedy}"
        )


def _machine_memory() -> int:
    memory = ASSUMED_MEMORY
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # a container may allow less
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory
