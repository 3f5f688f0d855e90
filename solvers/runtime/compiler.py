"""Compiles the kernels on demand. numba is loaded only then, and keeps the result on disk."""

import inspect
import os
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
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

            module = sys.modules[kernel.__module__]
            for name, helper in inspect.getmembers(module, inspect.isfunction):
                if name.startswith("_"):
                    # A sum vectorises only if it may be reordered.
                    liberties = (
                        {"reassoc", "nsz"} if name in getattr(module, "SUMS_IN_ANY_ORDER", ()) else False
                    )
                    register_jitable(forceinline=True, fastmath=liberties, **_OPTIONS)(helper)
            dispatcher = njit(nogil=True, **_OPTIONS)(kernel)
            if dispatcher is not kernel:  # which it is under NUMBA_DISABLE_JIT
                with suppress(RuntimeError, OSError), _cache_outside_the_package():  # nowhere to keep it
                    dispatcher.enable_caching()
                    # numba has no public way to survive a fault in its cache.
                    dispatcher._cache = _CheckedCache(dispatcher._cache, kernel.__name__)
            _compiled[kernel] = dispatcher
    ready: Kernel = _compiled[kernel]
    return ready


def is_compiled(kernel: Kernel) -> bool:
    return bool(getattr(_compiled.get(kernel), "signatures", ()))


class _CheckedCache:
    """numba's cache of one kernel. It only saves time, so whatever goes wrong with it means compiling again.

    Damaged machine code would crash the process, so each file has its checksum beside it.
    """

    def __init__(self, cache: Any, name: str) -> None:
        self._inner, self._pattern = cache, f"*.{name}-*.nb[ic]"
        self._sound = True

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            for file, seal in self._files():
                if not seal.exists() or seal.read_bytes() != _checksum(file):
                    file.unlink(missing_ok=True)
            return self._inner.load_overload(signature, context)
        except OSError:
            self._sound = False  # or saving would seal a file that could not be checked or removed
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self._inner.flush()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._sound:
            with suppress(Exception):
                self._inner.save_overload(signature, result)
                for file, seal in self._files():
                    seal.write_bytes(_checksum(file))

    def _files(self) -> list[tuple[Path, Path]]:
        return [(file, Path(f"{file}.crc")) for file in Path(self._inner.cache_path).glob(self._pattern)]


def _checksum(file: Path) -> bytes:
    return b"%08x" % zlib.crc32(file.read_bytes())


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
