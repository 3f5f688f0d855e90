"""What Pyomo changes for the whole process, made safe for threads."""

import gc
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# Pyomo's interfaces redirect the process's output and share one stack of temporary files, and its
# generate_standard_repn keeps its mode in a global.
PYOMO_TURN = threading.RLock()


class _Quiet:
    """The first caller in silences Pyomo, and the last one out restores it."""

    def __init__(self) -> None:
        self._lock, self._callers, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                logger = logging.getLogger("pyomo")
                self._undo.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
                self._undo.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", module="pyomo")
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._undo.close()


_quiet = _Quiet()


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Every outcome is read and reported by hubflow, so Pyomo's own remarks would only repeat it."""
    with _quiet:
        yield


@contextmanager
def paused_gc() -> Iterator[None]:
    """Pyomo's own PauseGC raises when two threads leave it in another order than they came."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
