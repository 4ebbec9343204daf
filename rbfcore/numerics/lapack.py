"""NumPy's factorisations, safe to call from our threads.

A NumPy that was built without LAPACK, as in ParaView 5.12 for Windows, falls back on a translation
from Fortran that keeps its state in static variables. Two threads in it corrupt the heap.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Routine = TypeVar("Routine", bound=Callable[..., Any])

_lock = threading.Lock()


def has_lapack(config: Any) -> bool:
    """From `numpy.__config__`, whose form depends on the build system. In doubt, no."""
    if hasattr(config, "CONFIG"):
        lapack = config.CONFIG.get("Build Dependencies", {}).get("lapack", {})
        return bool(lapack.get("found")) and lapack.get("name") not in (None, "none", "lapack-lite")
    return any(vars(config).get(f"lapack{kind}_opt_info") for kind in ("", "_ilp64"))


def _guarded(routine: Routine) -> Routine:
    if has_lapack(np.__config__):
        return routine

    @functools.wraps(routine)
    def one_at_a_time(*arguments: Any, **keywords: Any) -> Any:
        with _lock:
            return routine(*arguments, **keywords)

    return cast(Routine, one_at_a_time)


cholesky = _guarded(np.linalg.cholesky)
det = _guarded(np.linalg.det)
eigh = _guarded(np.linalg.eigh)
eigvalsh = _guarded(np.linalg.eigvalsh)
inv = _guarded(np.linalg.inv)
lstsq = _guarded(np.linalg.lstsq)
pinv = _guarded(np.linalg.pinv)
solve = _guarded(np.linalg.solve)
svd = _guarded(np.linalg.svd)
