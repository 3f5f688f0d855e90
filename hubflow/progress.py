"""One line that says how long work is going, in a terminal, a log or a notebook."""

import math
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hubflow.instances.errors import MethodError
from hubflow.instances.text import number, plain
from hubflow.solvers.runtime.run import Step

Progress = bool | Callable[[Step], None]

QUIET_SECONDS = 2.0  # work shorter than this shows nothing
_LOG_SECONDS = 10.0


@contextmanager
def observer(progress: Progress, label: str) -> Iterator[Callable[[Step], None] | None]:
    """What a method should call at each step. A thread keeps the line going through long solver calls."""
    if callable(progress):
        yield lambda step: progress(step) if "step" in step else None
    elif progress is False:
        yield None
    elif progress is True:
        line = _Line(plain(label))
        line.start()
        try:
            yield line.note
        finally:
            line.finish()
    else:
        raise MethodError(f"progress must be True, False or a function; got {progress!r}.")


class _Line(threading.Thread):
    def __init__(self, label: str) -> None:
        super().__init__(daemon=True)
        self._label, self._latest, self._began = label, "working", time.perf_counter()
        self._over, self._stream, self._shown = threading.Event(), sys.stderr, False
        self._in_notebook = "ipykernel" in type(self._stream).__module__
        self._in_place = self._in_notebook or (self._stream is not None and self._stream.isatty())
        self._cell: Any = None

    def note(self, step: Step) -> None:
        if "activity" in step:
            self._latest = step["activity"]
        elif math.isnan(step["cost"]):
            self._latest = f"step {step['step']}, bound {number(step['bound'], 8)}, no plan yet"
        else:
            gap = "" if math.isnan(step["gap"]) else f", gap {step['gap']:.1e}"
            self._latest = f"step {step['step']}, cost {number(step['cost'], 8)}{gap}"
            if "nodes" in step:
                cost, bound = number(step["cost"], 8), number(step["bound"], 8)
                self._latest = f"{step['nodes']:,} nodes, cost {cost}, bound {bound}{gap}"

    def run(self) -> None:
        pause = QUIET_SECONDS
        while not self._over.wait(pause):
            self._show(f"{self._label}: {self._latest} ({time.perf_counter() - self._began:.0f} s)")
            pause = 0.5 if self._in_place else _LOG_SECONDS

    def finish(self) -> None:
        self._over.set()
        self.join()
        if self._shown and self._in_place:
            self._show("")

    def _show(self, text: str) -> None:
        self._shown = True
        if self._in_notebook:
            show: Any = sys.modules["IPython.display"].display
            content = {"text/plain": text} if text else {"text/html": ""}
            self._cell = self._cell or show(content, raw=True, display_id=True)
            self._cell.update(content, raw=True)
        elif self._in_place:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[:width]:<{width}}\r", end="", file=self._stream, flush=True)
        else:
            print(text, file=self._stream, flush=True)
