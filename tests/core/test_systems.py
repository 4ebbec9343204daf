"""The branches for other systems and other builds of NumPy, as far as they can be run here."""

import ctypes
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rbfcore import InputError
from rbfcore.cloud.folds import scramble
from rbfcore.numerics import lapack
from rbfcore.parallel import blas
from rbfcore.parallel.limits import require_memory

MAPS = Path("/proc/self/maps")


def meson(**found):
    return SimpleNamespace(CONFIG={"Build Dependencies": {"lapack": found}})


@pytest.mark.parametrize(
    ("config", "answer"),
    [
        (np.__config__, True),
        (SimpleNamespace(lapack_opt_info={}, lapack_info={}), False),
        (SimpleNamespace(lapack_ilp64_opt_info={"libraries": ["openblas64_"]}), True),
        (meson(name="none"), False),
        (meson(name="auto", found=False), False),
        (meson(name="accelerate", found=True), True),
    ],
)
def test_a_numpy_without_lapack_is_recognised(config, answer):
    assert lapack.has_lapack(config) is answer


def test_without_lapack_threads_take_turns(monkeypatch):
    monkeypatch.setattr(np, "__config__", SimpleNamespace(lapack_opt_info={}))
    inside = []

    def routine(item):
        inside.append(item)
        time.sleep(0.002)
        return inside.pop() == item and not inside

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(lapack._guarded(routine), range(20)))


def test_folds_do_not_depend_on_the_size_of_the_default_integer():
    """It has 32 bits on Windows, before NumPy 2."""
    narrow, wide = (scramble(np.arange(-3, 4, dtype=kind)) for kind in (np.int32, np.int64))
    np.testing.assert_array_equal(narrow, wide)


def test_windows_tells_the_memory_through_its_own_call(monkeypatch):
    def status(pointer):
        words = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))
        is_valid = words[0] == 64  # the call checks the length of its structure
        words[1] = 2 * 10**9
        return is_valid

    monkeypatch.delattr(os, "sysconf", raising=False)
    kernel = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", kernel, raising=False)
    require_memory(1.4e9, "This", "Give less.")
    with pytest.raises(InputError, match="this machine has 2 GB"):
        require_memory(1.6e9, "This", "Give less.")


@pytest.mark.parametrize("search", ["_extension_modules", "_bundled_libraries"])
def test_either_search_finds_the_openblas_that_is_loaded(search, monkeypatch):
    paths = getattr(blas, search)()
    if sys.platform == "win32" and search == "_extension_modules":
        pytest.skip("on Windows, a search in a module does not reach its libraries")
    if not paths or (sys.platform == "linux" and "openblas" not in MAPS.read_text()):
        pytest.skip("this NumPy has no OpenBLAS, or none of its own")
    found = list(filter(None, map(blas._controls_in, paths)))
    before = [get() for get, _ in found]
    try:
        for _, set_threads in found:
            set_threads(2)
        with blas.single_threaded_blas():
            assert found and [get() for get, _ in found] == [1] * len(found)
        assert [get() for get, _ in found] == [2] * len(found)
    finally:
        for (_, set_threads), count in zip(found, before, strict=True):
            set_threads(count)
