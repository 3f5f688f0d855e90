"""Compiles the two simplex kernels on demand. numba is loaded only then, and keeps the result on disk."""

import inspect
import sys
import threading
from collections.abc import Callable
from typing import Any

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
                _compiled[kernel] = njit(nogil=True, cache=True, **_OPTIONS)(kernel)
            except RuntimeError:  # nowhere to keep the cache
                _compiled[kernel] = njit(nogil=True, **_OPTIONS)(kernel)
    ready: Kernel = _compiled[kernel]
    return ready


def is_compiled(kernel: Kernel) -> bool:
    return kernel in _compiled and bool(_compiled[kernel].signatures)
