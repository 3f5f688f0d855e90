"""Solvers that run as programs. On Ctrl-C Pyomo kills them, and their plan is lost; here they hand it in."""

import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

from hubflow.solvers.gateway.catalogue import Traits
from hubflow.solvers.gateway.interrupts import deferred_interrupt


class Program:
    def __init__(self, engine: Any, traits: Traits, repeated: bool) -> None:
        self._engine, self._saving, self._repeated = engine, traits.saving, repeated
        self.interrupted = False

    def execute(self, command: Any) -> tuple[int, str]:
        """To stand in for the solver object's own `_execute_command`."""
        engine, began = self._engine, time.monotonic()
        saving = None if self._repeated else self._saving
        with subprocess.Popen(
            [*command.cmd, *((saving.option, engine._soln_file) if saving else ())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=command.env,
            cwd=command.get("cwd"),
            text=True,
            errors="replace",
            start_new_session=self._repeated,  # a loop finishes its step, so Ctrl-C must not reach the program
        ) as process:
            try:
                log = self._wait(process, command.get("script"))
            finally:
                process.kill()
        engine._last_solve_time = time.monotonic() - began
        if self.interrupted and saving:
            saved = Path(engine._soln_file)
            if saved.exists() and saved.read_text().rstrip().endswith(saving.last_line):
                return 0, log
        return process.returncode, log

    def _wait(self, process: "subprocess.Popen[str]", script: str | None) -> str:
        limit = self._engine._timelimit
        timeout = None if limit is None else 1.01 * limit + 1  # the grace that Pyomo gives
        if self._repeated:
            return process.communicate(script, timeout)[0]

        def pass_on() -> None:
            self.interrupted = True
            if os.name == "posix":  # a Windows console tells every program itself
                process.send_signal(signal.SIGINT)

        with deferred_interrupt(pass_on):
            return process.communicate(script, timeout)[0]
