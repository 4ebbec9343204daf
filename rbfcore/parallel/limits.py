"""Refuses work that cannot fit in memory, before any of it is allocated."""

import ctypes
import os
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

ASSUMED_MEMORY = 16 * 2**30  # where the system does not tell


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raises InputError past 3/4 of the machine's memory. `remedy` is a sentence."""
    memory = _machine_memory()
    if not n_bytes <= 0.75 * memory:
        raise InputError(
            f"Needs {n_bytes / 1e9:.3g} GB of memory: {remedy[0].lower()}{remedy[1:]} "
            f"{what} would take that, and this machine has {memory / 1e9:.3g} GB."
        )


def _machine_memory() -> int:
    memory = ASSUMED_MEMORY
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if hasattr(ctypes, "windll"):
        status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            memory = status.physical
    with suppress(OSError, ValueError):  # a container may allow less
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )
