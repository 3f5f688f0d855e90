"""Compiles the two simplex kernels on demand. numba is loaded only then, and keeps the result on disk."""

import inspect
import os
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hubflow.instances import tolerances as tol

Kernel = Callable[..., int]

# The kernels allocate nothing, so they can do without reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_compiled: dict[Kernel, Any] = {}
_lock = threading.Lock()


def compiled(kernel: Kernel) -> Kernel:
    """The kernel's first call compiles it, with the private functions of its module."""
    with _lock:
        if kernel not in _compiled:
            from numba import njit
            from numba.extending import register_jitable

            for name, helper in inspect.getmembers(sys.modules[kernel.__module__], inspect.isfunction):
                if name.startswith("_"):
                    register_jitable(forceinline=True, **_OPTIONS)(helper)
            try:
                with _cache_outside_the_package():
                    _compiled[kernel] = njit(nogil=True, cache=True, **_OPTIONS)(kernel)
            except RuntimeError:  # nowhere to keep the cache
                _compiled[kernel] = njit(nogil=True, **_OPTIONS)(kernel)
    ready: Kernel = _compiled[kernel]
    return ready


def is_compiled(kernel: Kernel) -> bool:
    return kernel in _compiled and bool(_compiled[kernel].signatures)


@contextmanager
def _cache_outside_the_package() -> Iterator[None]:
    """numba's own choice is beside the source, where its files outlive an uninstall and hide the next install."""
    from numba import config
    from numba.misc.appdirs import user_cache_dir

    # numba watches only the kernel's own file, and the tolerances are compiled in as well.
    version = zlib.crc32(repr([item for item in vars(tol).items() if item[0].isupper()]).encode())
    chosen = config.CACHE_DIR
    config.CACHE_DIR = os.path.join(chosen or user_cache_dir("hubflow"), f"{version:08x}")
    try:
        yield
    finally:
        config.CACHE_DIR = chosen
