"""Holds BLAS to one thread while our own threads run, so that the two pools do not fight."""

import ctypes
import functools
import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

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
def _openblas_controls() -> list[tuple[Callable[[], int], Callable[[int], None]]]:
    """The getter and setter of each OpenBLAS in this process. ParaView has no threadpoolctl."""
    import scipy.linalg  # noqa: F401  (wheels of SciPy bring a second copy)

    try:
        lines = Path("/proc/self/maps").read_text(errors="replace").splitlines()
    except OSError:
        return []
    controls = []
    for path in {line[line.find("/") :] for line in lines if "openblas" in line}:
        try:
            library = ctypes.CDLL(path)
        except OSError:
            continue
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
            name = f"{prefix}openblas_{{}}_num_threads{suffix}"
            if hasattr(library, name.format("set")):
                controls.append((library[name.format("get")], library[name.format("set")]))
                break
    return controls  # type: ignore[return-value]
