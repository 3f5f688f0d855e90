"""The Pyomo model of the L-task, solved through the gateway and read back."""

import math
import time
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import InfeasibleError, MethodError, SolverError
from hubflow.instances.routes import Routes
from hubflow.models.fleet.changes import added_variables
from hubflow.models.fleet.grid import Choices
from hubflow.models.fleet.model import FleetSource, Pick, model_of, pick_costs
from hubflow.models.fleet.rules import is_number
from hubflow.models.fleet.task import Design, LTask
from hubflow.models.pyomo.components import check_components
from hubflow.models.pyomo.linear_form import Numbering
from hubflow.models.pyomo.origin import origin_of
from hubflow.solvers.fleet.dp import Chain
from hubflow.solvers.fleet.registry import MILP
from hubflow.solvers.fleet.result import FleetResult, Trial, fleet_result, with_added_values
from hubflow.solvers.gateway import Outcome, Solver
from hubflow.solvers.gateway.audit import objective_of
from hubflow.solvers.runtime.run import NoPlanYet


@dataclass
class Direct:
    """A solver with its gap, and one time limit for all the models that it is given."""

    solver: Solver
    gap: float
    deadline: float
    interrupted: bool = False
    notes: tuple[str, ...] = ()  # from all its solves

    @classmethod
    def start(cls, solver: Solver, gap: float | None, time_limit: float | None) -> "Direct":
        if gap is not None and not (is_number(gap) and 0 <= gap < 1):
            raise MethodError(f"gap must be a share from 0 to below 1, not {gap!r}.")
        if time_limit is not None and not (is_number(time_limit) and time_limit >= 0):
            raise MethodError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}.")
        deadline = math.inf if time_limit is None else time.perf_counter() + time_limit
        return cls(solver, tol.SAFE_GAP if gap is None else gap, deadline)

    def trial(self, routes: Routes, task: LTask, classes: list[Choices], count: int) -> Trial:
        began = time.perf_counter()
        if self.interrupted or began >= self.deadline:
            return _unanswered(task, count, Outcome("interrupted" if self.interrupted else "time_limit"))
        costs = pick_costs(task, classes, count)
        if not costs:
            return Trial(task, count)
        model = model_of(FleetSource(routes, [task], [classes], count, ()), costs)
        outcome, build_time = self._solve(model, began)
        if outcome.status == "infeasible":
            return Trial(task, count, build_time=build_time)
        if outcome.objective is None:
            return _unanswered(task, count, outcome)
        (chain,) = _chains(model)
        return Trial(
            task, count, chain, chain.cost, min(outcome.bound, chain.cost), outcome.status, "", build_time
        )

    def solve_model(self, model: Any) -> FleetResult:
        """A model from `fleet_model`, with whatever its user has added. It is left holding the solution."""
        began, source = time.perf_counter(), origin_of(model)
        check_components(model)
        outcome, build_time = self._solve(model, began)
        if outcome.status == "infeasible":
            raise InfeasibleError(
                "No fleet on the model's grid keeps all its rules. Loosen a rule that you added, "
                "or give a grid with values that meet it."
            )
        if outcome.objective is None:
            raise NoPlanYet(outcome.status)
        chains, notes = _chains(model), (*source.notes, *self.notes)
        cost, bound = sum(chain.cost for chain in chains), outcome.bound
        if not _minimises_the_cost(model):
            bound = -math.inf
            notes += ("The status is for your own objective. The cost shown is still that of (2).",)
        trials = [
            [Trial(task, source.count, chain, chain.cost, chain.cost, outcome.status)]
            for task, chain in zip(source.tasks, chains, strict=True)
        ]
        seconds = time.perf_counter() - began - build_time
        result = fleet_result(
            source.routes, trials, method=MILP.name, solver=self.solver.name, notes=notes, seconds=seconds
        )
        values = {each.name: each.value for each in added_variables(model) if not each.fixed}
        return with_added_values(replace(result, grid_bound=min(bound, cost), build_time=build_time), values)

    def _solve(self, model: Any, began: float) -> tuple[Outcome, float]:
        session = self.solver.open(model)
        built = time.perf_counter()
        if built >= self.deadline:
            return Outcome("time_limit"), built - began
        outcome = session.solve(
            time_limit=self.deadline - built if self.deadline < math.inf else None, gap=self.gap
        )
        self.interrupted = outcome.status == "interrupted"
        self.notes = tuple(dict.fromkeys((*self.notes, *outcome.notes)))
        if outcome.status == "unbounded":
            raise MethodError(
                "The model is unbounded: the variables that you added let the objective improve without limit. "
                "Give them bounds, or a domain such as NonNegativeReals."
            )
        if outcome.objective is not None:
            session.load()
            allowed = (self.gap + tol.FLEET_OBJECTIVE) * max(1.0, abs(outcome.objective))
            proven = outcome.objective - outcome.bound <= allowed or not objective_of(model).is_minimizing()
            if outcome.status == "optimal" and not proven:  # the solver's own options let it stop sooner
                outcome = replace(outcome, status="iteration_limit")
        return outcome, built - began


def _minimises_the_cost(model: Any) -> bool:
    """Whether the objective is still (2). Only then does the solver's bound hold for the cost."""
    objective, numbering = objective_of(model), Numbering(model.pick.values())
    change = numbering.linear(objective.expr - sum(model.type_cost.values()))
    return (
        objective.is_minimizing()
        and change is not None
        and not (change.constant or change.coefficients.any())
    )


def _unanswered(task: LTask, count: int, outcome: Outcome) -> Trial:
    return Trial(
        task, count, grid_bound=outcome.bound, status=outcome.status, fault=str(NoPlanYet(outcome.status))
    )


def _chains(model: Any) -> list[Chain]:
    """Each subset's types. Picks are rounded first, so that a solver's tolerance is not in the cost."""
    source: FleetSource = origin_of(model)
    picks = [Pick(*index) for index, chosen in model.pick.items() if (chosen.value or 0) > 1 - tol.INTEGER]
    unbroken = all(
        later.previous_range == earlier.design_range or earlier.i % source.count == 0
        for earlier, later in pairwise(picks)
    )
    if [pick.i for pick in picks] != list(model.TYPES) or not unbroken:
        raise SolverError(
            "The solution is not a fleet. Keep the picks binary, and one_design and ranges_chain active."
        )
    for chosen in model.pick.values():
        chosen.set_value(round(chosen.value or 0))
    chains = []
    for place, task in enumerate(source.tasks):
        own = picks[place * source.count : (place + 1) * source.count]
        designs = tuple(Design(task.classes[p.kind - 1], p.mach, p.seats, p.design_range) for p in own)
        chains.append(Chain(sum(pyo.value(model.type_cost[pick.i]) for pick in own), designs))
    return chains
