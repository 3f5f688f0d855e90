"""What every method is given and gives back: settings, a clock with the record of steps, and an answer."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats, Flows, Ints
from hubflow.solvers.gateway import Solver
from hubflow.solvers.proof.bound import Certificate, SolverBound, relative_gap

Step = dict[str, Any]
_MONEY = ("cost", "bound", "phi")
_STOPPED = {
    "time_limit": "The time limit came",
    "iteration_limit": "The iteration limit came",
    "interrupted": "The solve was interrupted",
    "stalled": "The method stalled",
}


class LooksInfeasible(Exception):
    """A method found no plan. The diagnosis decides whether there is none, and why."""


class NoPlanYet(SolverError):
    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        advice = "Try another method" if self.status == "stalled" else "Let it run longer"
        return f"{_STOPPED[self.status]} before a feasible plan was found, so there is none yet. {advice}."


class Split(NamedTuple):
    """The paper's h, v and û, each (hub, product)."""

    hubs: tuple[str, ...]
    h: Floats
    v: Floats
    u_hat: Floats


@dataclass(frozen=True)
class WarmStart:
    """What an earlier plan can lend, already matched to this network's sites and products."""

    price: Floats  # of each limit
    throughput: Floats  # (hub, product)
    trees: Ints | None = None
    smoothing: Any = None


@dataclass(frozen=True)
class Answer:
    status: str  # why the method stopped; the final gap decides on "optimal"
    flows: Flows
    proof: Certificate | SolverBound
    split: Split | None = None
    trees: Ints | None = None
    smoothing: Any = None

    @property
    def duals(self) -> Certificate | None:
        return self.proof if isinstance(self.proof, Certificate) else self.proof.duals


@dataclass(frozen=True)
class Settings:
    solver: Solver
    gap: float = tol.FINE_GAP  # what the method aims for
    time_limit: float | None = None
    max_iterations: int | None = None
    workers: int | None = None
    client: Any = None
    step_rule: Any = None
    h0: Any = None
    observer: Callable[[Step], None] | None = None


@dataclass
class Run:
    """Methods work in units that suit solvers' tolerances; the record is kept in the user's."""

    settings: Settings
    quantity_unit: float = 1.0
    cost_unit: float = 1.0
    noise: float = 0.0
    start: WarmStart | None = None
    known_feasible: bool = False
    interrupt: threading.Event = field(default_factory=threading.Event)
    history: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    build_time: float = 0.0
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining(self) -> float | None:
        limit = self.settings.time_limit
        return None if limit is None or math.isinf(limit) else max(0.0, limit - self.elapsed)

    @contextmanager
    def building(self) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.build_time += time.perf_counter() - began

    def announce(self, activity: str) -> None:
        """Say what is going on where there is no step to show."""
        self._observe({"activity": activity, "seconds": self.elapsed})

    def record(self, cost: float, bound: float, **more: Any) -> str | None:
        """Append a step. Returns the reason to stop, if there is one."""
        gap = relative_gap(cost, bound, self.noise)
        step = {"step": len(self.history) + 1, "cost": cost, "bound": bound, "gap": gap, **more}
        for name in step.keys() & _MONEY:
            step[name] = (
                step[name] * self.quantity_unit * self.cost_unit if math.isfinite(step[name]) else math.nan
            )
        step.update(gap=gap if math.isfinite(gap) else math.nan, seconds=self.elapsed)
        self.history.append(step)
        self._observe(dict(step))
        if gap <= self.settings.gap:
            return "optimal"
        if self.settings.max_iterations is not None and len(self.history) >= self.settings.max_iterations:
            return self.cut_short() or "iteration_limit"
        return self.cut_short()

    def cut_short(self) -> str | None:
        if self.interrupt.is_set():
            return "interrupted"
        return "time_limit" if self.remaining == 0 else None

    def _observe(self, step: Step) -> None:
        try:
            if self.settings.observer is not None:
                self.settings.observer(step)
        except KeyboardInterrupt:
            self.interrupt.set()
