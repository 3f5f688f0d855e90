"""`Split`: the paper's decomposition in pieces, for a loop of your own."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.transforms import in_units, with_rounding_made_up
from hubflow.instances.errors import DataError, SolverError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.text import a_kind_of
from hubflow.models.build import build
from hubflow.models.paper.masters import Cut
from hubflow.models.paper.two_stage import by_hub
from hubflow.plan import Plan
from hubflow.solvers.diagnosis import check_feasible, check_totals
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.paper.bounds import search_beside
from hubflow.solvers.paper.phi import Evaluation
from hubflow.solvers.paper.split import ArraySplit
from hubflow.solvers.paper.step_rules import step_rule
from hubflow.solvers.paper.throughputs import given_throughputs
from hubflow.solvers.registry import check_method, method_named
from hubflow.solvers.results.finish import Task, finish
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, Run, Settings
from hubflow.solvers.runtime.units import cost_unit, quantity_unit


@dataclass(frozen=True)
class Point:
    """The subproblems at h. Where the lanes cannot carry it, `phi` is inf, the duals are None, and `cuts` says why."""

    h: pd.DataFrame
    phi: float
    v: pd.DataFrame | None
    u_hat: pd.DataFrame | None
    cuts: list[Cut]


class Split:
    """The subproblems (8)–(15) and the master (25) of a network, kept alive as `gambarov` keeps them.

    Tables are hubs by products, as `plan.h` is. The options are those of `solve`. With workers or a client, use it in a
    `with` block.
    """

    def __init__(
        self,
        net: Network,
        solver: Any = "auto",
        *,
        solver_options: Mapping[str, Any] | None = None,
        workers: int | None = None,
        client: Any = None,
    ) -> None:
        if not isinstance(net, Network):
            raise DataError(f"Split takes a Network, not {a_kind_of(net)}.")
        chosen = choose_solver(solver, solver_options)
        method = method_named("gambarov")
        problem = build(arrays_of(net))
        check_method(method, problem, chosen, set())
        check_totals(problem)
        data = with_rounding_made_up(problem.network)
        run = self._run = Run(
            Settings(chosen, tol.SAFE_GAP, workers=workers, client=client),
            quantity_unit(data),
            cost_unit(data),
        )
        self._task, self._solved = Task(Plan, net, problem, method, method.gap), build(data)
        self._problem = build(in_units(data, run.quantity_unit, run.cost_unit))
        self._split, self._least = ArraySplit(self._problem, run), math.inf
        # The h that was last handed out, and what is known there.
        self._last: tuple[Any, Evaluation] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._split.__exit__()

    def start(self) -> pd.DataFrame:
        """h(0): in proportion to capacity, if the lanes can carry that."""
        try:
            return self._handed_out(self._split.start())
        except LooksInfeasible:
            check_feasible(self._solved.network)
            raise SolverError("The network has a plan, but no h(0) was found. Try another solver.") from None

    def evaluate(self, h: Any) -> Point:
        """Φ(h) with the duals v and û, or else the feasibility cuts. Raises DataError unless h is in H."""
        at, run = self._evaluated(h), self._run
        self._least = min(self._least, at.phi)
        run.record(self._least, -math.inf, phi=at.phi)
        shown = self._split.shown(at).times(run.quantity_unit, run.cost_unit)
        if math.isinf(at.phi):
            cuts = [self._split.master.named(cut, run.quantity_unit) for cut in at.cuts]
            return Point(shown.table("h"), math.inf, None, None, cuts)
        return Point(
            shown.table("h"),
            at.phi * run.quantity_unit * run.cost_unit,
            shown.table("v"),
            shown.table("u_hat"),
            [],
        )

    def move(self, h: Any, gradient: Any, epsilon: float) -> pd.DataFrame:
        """The next h, from the master (25) with this gradient and the step (24). The lanes can carry it."""
        data, run = self._split.data, self._run
        h, gradient = (
            by_hub(name, table, data.hubs, data.products)
            for name, table in (("h", h), ("gradient", gradient))
        )
        following = self._split.move(
            h / run.quantity_unit, gradient / run.cost_unit, step_rule(epsilon).size(len(run.history))
        )
        if following is None:
            raise DataError(
                "Within this step of h there is none in H that the lanes can carry. Take a longer step."
            )
        return self._handed_out(following)

    def plan(self, h: Any) -> Plan:
        """The plan at h. A search for prices finds its bound, and its history has a row for each `evaluate`."""
        at, run = self._evaluated(h), self._run
        if math.isinf(at.phi):
            raise DataError("The lanes cannot carry this h, so it has no plan. evaluate(h).cuts says why.")
        with ExitStack() as stack:
            search = search_beside(self._problem, run, self._split.linearised(at)[1], stack)
            while not search.done:
                search.step()
        answer = Answer(
            "stopped", self._split.subproblems.flows(at.h), search.certificate, self._split.shown(at)
        )
        ended = replace(run, history=[*run.history])
        ended.record(at.phi, search.bound, phi=at.phi)
        plan: Plan = finish(self._task, answer, ended, self._solved)
        return plan

    def _handed_out(self, at: Evaluation) -> pd.DataFrame:
        self._last = at.h * self._run.quantity_unit, at
        return self._split.shown(at).times(self._run.quantity_unit, 1).table("h")

    def _evaluated(self, h: Any) -> Evaluation:
        split = self._split
        table = by_hub("h", h, split.data.hubs, split.data.products)
        if self._last is not None and np.array_equal(table, self._last[0]):
            return self._last[1]
        try:
            return split.evaluate(
                given_throughputs("h", table, split.data, self._run.quantity_unit, split.master.problem.rows)
            )
        except LooksInfeasible:  # no h at all would do
            check_feasible(self._solved.network)
            raise SolverError("The subproblems failed in rounding. Try another solver.") from None
