"""What every method is given and gives back: settings, a clock with the record of steps, and an answer."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Flags, Floats, Flows, Ints
from hubflow.models.columns import SideValues
from hubflow.models.names import name_of
from hubflow.models.rows import LinkingRows
from hubflow.solvers.gateway import Outcome, Solver
from hubflow.solvers.proof.bound import Certificate, Duals, SolverBound, relative_gap
from hubflow.solvers.runtime.state import State, Throughputs

Step = dict[str, Any]
_GRACE = 0.5  # seconds
_MONEY = ("cost", "bound", "phi", "bound_22", "bound_prices")
_STOPPED = {
    "time_limit": "The time limit came",
    "iteration_limit": "The iteration limit came",
    "interrupted": "The solve was interrupted",
    "stopped": "The callback stopped the solve",
    "stalled": "The method stalled",
}


class LooksInfeasible(Exception):
    """A method found no plan. The diagnosis decides whether there is none, and why."""


class Unbounded(Exception):
    """The cost can fall without limit."""


class CutShort(Exception):
    """The time limit or Ctrl-C came in the middle of a step."""


class NoPlanYet(SolverError):
    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        advice = "Try another method" if self.status == "stalled" else "Let it run longer"
        return f"{_STOPPED[self.status]} before a feasible plan was found, so there is none yet. {advice}."


@dataclass(frozen=True)
class WarmStart:
    """What an earlier plan can lend, already matched to this network's sites and products."""

    price: Floats  # of each limit
    throughput: Floats  # (hub, product)
    trees: Ints | None = None
    entropic: Any = None
    opened: Flags | None = None
    site_prices: Floats | None = None


@dataclass(frozen=True)
class Answer:
    status: str  # why the method stopped; the final gap decides on "optimal"
    flows: Flows  # on the network's lanes
    proof: Certificate | SolverBound
    split: Throughputs | None = None
    trees: Ints | None = None
    entropic: Any = None
    opened: Flags | bool = False  # the sources and hubs that are open even if idle
    site_prices: Floats | None = None  # of the bound on sites, for a later start
    side: SideValues = field(default_factory=SideValues.none)
    most_bound: float = math.inf  # where the method claims less than its proof shows
    cost: float = math.nan  # as a method that solves an LP has it

    @property
    def duals(self) -> Duals | None:
        return Duals(self.proof) if isinstance(self.proof, Certificate) else self.proof.duals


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
    callback: Callable[[State], object] | None = None
    master: Any = None
    price_search: bool = True


@dataclass
class Run:
    """Methods work in units that suit solvers' tolerances; the record is kept in the user's."""

    settings: Settings
    quantity_unit: float = 1.0
    cost_unit: float = 1.0
    noise: float = 0.0
    constant: float = 0.0  # of a model's objective, in the user's units
    start: WarmStart | None = None
    known_feasible: bool = False
    rows: LinkingRows | None = None  # of the problem in hand
    state: State | None = None  # after the last step
    is_stopped: bool = False  # by the callback
    engine: str = ""  # what solves the subproblems, where that is not the solver
    prove: Callable[[Certificate], float] | None = None
    """Set while the method works on a narrower network than the user's, whose bounds do not hold for that."""
    proven: float = -math.inf  # the best that `prove` gave, in the units of this run
    grace_until: float = 0.0  # in `elapsed` seconds
    interrupt: threading.Event = field(default_factory=threading.Event)
    history: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    build_time: float = 0.0
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def solver(self) -> Solver:
        """For a model of the whole problem, in the units of this run."""
        return self.settings.solver.in_units(self.quantity_unit * self.cost_unit)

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

    def record(
        self,
        cost: float,
        bound: float,
        proof: Certificate | None = None,
        split: Throughputs | None = None,
        **more: Any,
    ) -> str | None:
        """Append a step. Returns the reason to stop, if there is one."""
        constant = self.constant / self.quantity_unit / self.cost_unit
        converged = relative_gap(cost + constant, bound + constant, self.noise) <= self.settings.gap
        if self.prove is not None:
            if proof is not None:
                self.proven = max(self.proven, self.prove(proof) / self.cost_unit / self.quantity_unit)
            bound = -math.inf if proof is None else self.proven
            more = {name: -math.inf if name.startswith("bound") else value for name, value in more.items()}
        cost, bound = cost + constant, bound + constant
        more = {name: value + constant if name in _MONEY else value for name, value in more.items()}
        gap = relative_gap(cost, bound, self.noise)
        step = {"step": len(self.history) + 1, "cost": cost, "bound": bound, "gap": gap, **more}
        for name in step.keys() & _MONEY:
            step[name] = (
                step[name] * self.quantity_unit * self.cost_unit if math.isfinite(step[name]) else math.nan
            )
        step.update(gap=gap if math.isfinite(gap) else math.nan, seconds=self.elapsed)
        self.history.append(step)
        prices = (
            None
            if proof is None or self.rows is None
            else partial(_named_prices, self.rows, proof.price * self.cost_unit)
        )
        self.state = State.of(step, split and split.times(self.quantity_unit, self.cost_unit), prices)
        self._observe(dict(step), self.state)
        if converged:
            return "optimal"
        if self.settings.max_iterations is not None and len(self.history) >= self.settings.max_iterations:
            return self.cut_short() or "iteration_limit"
        return self.cut_short()

    def accept(self, outcome: Outcome) -> float:
        """The objective of a solve of the whole problem. Raises whatever stands in the way of a plan."""
        self.notes += outcome.notes
        if outcome.status in ("infeasible", "unbounded"):
            raise LooksInfeasible() if outcome.status == "infeasible" else Unbounded()
        if outcome.objective is None:
            raise NoPlanYet(outcome.status)
        return outcome.objective

    def time_for_work(self) -> float | None:
        """The seconds that a solver may take now; None for any. Raises CutShort if there are none."""
        grace = self.grace_until - self.elapsed
        if grace <= 0 and self.cut_short():
            raise CutShort
        return grace if self.cut_short() else self.remaining and max(self.remaining, grace)

    def grant_grace(self) -> None:
        """A moment more after a stop, for a last solve that may yield a plan."""
        self.grace_until = self.elapsed + _GRACE

    def give_up(self, error: Exception) -> str:
        """The status of a method whose solver failed when there was already a plan."""
        if not self.cut_short():  # Ctrl-C also reaches a solver that runs as a program of its own
            self.notes.append(f"The method stopped early. {error}")
        return self.cut_short() or "stalled"

    @contextmanager
    def dropped_at_the_limit(self) -> Iterator[None]:
        """For Python code that never looks at the clock and has nothing to lose, such as building a model."""
        in_main = threading.current_thread() is threading.main_thread()
        if (
            self.remaining is None
            or not in_main
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield
            return
        timer = threading.Timer(self.remaining, _thread.interrupt_main)
        try:
            try:
                timer.start()
                yield
            finally:
                timer.cancel()
                timer.join()
        except KeyboardInterrupt:
            raise NoPlanYet("time_limit" if self.remaining == 0 else "interrupted") from None

    def cut_short(self) -> str | None:
        if self.interrupt.is_set():
            return "interrupted"
        return "stopped" if self.is_stopped else "time_limit" if self.remaining == 0 else None

    def _observe(self, step: Step, state: State | None = None) -> None:
        try:
            if self.settings.observer is not None:
                self.settings.observer(step)
            if state is not None and self.settings.callback is not None and not self.is_stopped:
                self.is_stopped = bool(self.settings.callback(state))
        except KeyboardInterrupt:
            self.interrupt.set()


def _named_prices(rows: LinkingRows, price: Floats) -> "pd.Series[float]":
    names = [name_of(rows.names.ref(row)) for row in range(len(rows))]
    return pd.Series(price / np.abs(rows.unit), names, name="price").groupby(level=0, sort=False).sum()


Item = TypeVar("Item")


def in_time(items: Iterable[Item], seconds: float | None) -> Iterator[Item]:
    """The items, for as long as the seconds last. Then it raises CutShort."""
    deadline = math.inf if seconds is None else time.perf_counter() + seconds
    for item in items:
        if time.perf_counter() > deadline:
            raise CutShort
        yield item
