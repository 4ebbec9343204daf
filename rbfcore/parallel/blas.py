"""Holds BLAS to one thread while our own threads run, so that the two pools do not fight."""

import ctypes
import functools
import itertools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

Controls = tuple[Any, Any]  # the C functions that get and set the number of threads

_lock = threading.Lock()
_users = 0
_restore = ExitStack()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The thread count is global to the process, so the last user to leave restores it."""
    global _users
    with _lock:
        if _users == 0:
            _limit(_restore)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _restore.close()


def _limit(restore: ExitStack) -> None:
    controls = _openblas_controls()
    for get_threads, set_threads in controls:
        restore.callback(set_threads, get_threads())
        set_threads(1)
    if not controls:
        try:
            from threadpoolctl import threadpool_limits
        except ImportError:
            return
        restore.enter_context(threadpool_limits(1, user_api="blas"))


@functools.cache
def _openblas_controls() -> list[Controls]:
    """Of each OpenBLAS that NumPy and SciPy use. ParaView has no threadpoolctl."""
    found = filter(None, map(_controls_in, [*_extension_modules(), *_bundled_libraries()]))
    # By address, as NumPy and SciPy may share one library.
    return list({ctypes.cast(pair[1], ctypes.c_void_p).value: pair for pair in found}.values())


def _extension_modules() -> list[str]:
    """Except on Windows, a search for a name in one goes on through the libraries that it uses."""
    names = "numpy.linalg._umath_linalg", "scipy.linalg.cython_blas"
    return [str(import_module(name).__file__) for name in names]


def _bundled_libraries() -> list[str]:
    """Those that came in the wheels."""
    packages = [Path(str(import_module(name).__file__)).parent for name in ("numpy", "scipy")]
    folders = [f for p in packages for f in (p.with_suffix(".libs"), p / ".libs", p / ".dylibs")]
    return [str(path) for folder in folders for path in sorted(folder.glob("*openblas*"))]


def _controls_in(path: str) -> Controls | None:
    try:
        library = ctypes.CDLL(path)
    except OSError:
        return None
    for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
        name = f"{prefix}openblas_{{}}_num_threads{suffix}"
        if hasattr(library, name.format("set")):
            return library[name.format("get")], library[name.format("set")]
    return None
