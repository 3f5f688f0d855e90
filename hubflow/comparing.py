"""`compare`: solve one network by several methods and solvers, and judge whether they agree."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from hubflow.comparison import (
    AGREES,
    FINISHED,
    NOT_APPLICABLE,
    NOT_CONVERGED,
    Comparison,
    as_list,
    comparison_of,
    direct_optimum,
    failure,
)
from hubflow.fleet.comparison import compare_fleet
from hubflow.instances import tolerances as tol
from hubflow.instances.errors import DataError, MethodError, SolverError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.routes import Routes
from hubflow.instances.text import a_kind_of, number
from hubflow.models.build import build
from hubflow.models.edited_network import edited_network
from hubflow.models.edits import is_full_model, read_model
from hubflow.plan import Plan
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.proof.bound import cost_noise
from hubflow.solvers.registry import METHODS, method_named
from hubflow.solvers.results.solution import workings_of
from hubflow.solving import solve, solve_model
from hubflow.verification import verify


def compare(
    net: Any,
    methods: str | Iterable[str] | None = None,
    solvers: Any = None,
    **options: Any,
) -> Comparison:
    """Solve by each method with each solver: by default all methods, on the fastest path.

    `net` may also be a `full_model` that you have changed.

    The options are those of `solve`, and each goes to the methods that take it. Given routes, it sets the
    fleet methods against each other, with the options of `design_fleet`.
    """
    if isinstance(net, Routes):
        return compare_fleet(net, methods, solvers, **options)
    if not isinstance(net, Network) and not is_full_model(net):
        raise DataError(f"compare takes a Network, a model from full_model, or Routes, not {a_kind_of(net)}.")
    problem = build(arrays_of(net)) if isinstance(net, Network) else edited_network(read_model(net).edits)
    names, engines = as_list(methods, list(METHODS)), as_list(solvers, ["auto"])
    taken = {method.name: method.options for method in map(method_named, names)}
    special = set().union(*(method.options for method in METHODS.values()))
    for option in sorted(special.difference(*taken.values())):
        if options.get(option) is not None:
            raise MethodError(f"None of the methods to compare takes {option}.")
    chosen = [choose_solver(engine, options.get("solver_options")) for engine in engines]

    rows: list[dict[str, Any]] = []
    plans: list[Plan | None] = []
    for name, engine, solver in ((n, *pair) for n in names for pair in zip(engines, chosen, strict=True)):
        row = {"method": name, "solver": "auto" if solver.automatic else solver.name}
        reason = METHODS[name].why_not(problem, solver)
        if not reason and not METHODS[name].works_with(solver):
            reason = f"{solver.name} gives no duals"
        own = {option: value for option, value in options.items() if option not in special - taken[name]}
        plan, outcome = (
            (None, {"status": NOT_APPLICABLE, "verdict": reason})
            if reason
            else _attempt(net, name, engine, own)
        )
        rows.append(row | outcome)
        plans.append(plan)
        if outcome["status"] == "interrupted":
            break
    return _judged(net, rows, plans)


def _attempt(
    net: Any, method: str, solver: Any, options: Mapping[str, Any]
) -> tuple[Plan | None, dict[str, Any]]:
    try:
        plan = (solve if isinstance(net, Network) else solve_model)(
            net, method=method, solver=solver, **options
        )
    except SolverError as error:
        return None, failure(error)
    figures = {"status": plan.status, "cost": plan.cost, "bound": plan.bound, "steps": len(plan.history)}
    return plan, figures | {f"{kind}_time": seconds for kind, seconds in plan.timings.items()}


def _judged(net: Any, rows: list[dict[str, Any]], plans: list[Plan | None]) -> Comparison:
    solved = [(row, plan) for row, plan in zip(rows, plans, strict=True) if plan is not None]
    reference = direct_optimum([plan for _, plan in solved])
    least_cost = min((plan.cost for _, plan in solved), default=math.inf)
    best_bound = max((plan.bound for _, plan in solved), default=-math.inf)
    slack = tol.OVERLAP * abs(least_cost) + max(
        (cost_noise(workings_of(plan).data) for _, plan in solved), default=0
    )
    for row, plan in solved:
        if reference is not None:
            row["difference"] = (plan.cost - reference) / (abs(reference) or 1)
        if problems := verify(net, plan).problems:
            row["verdict"] = f"fails: {' '.join(problems)}"
        elif plan.bound > least_cost + slack:
            row["verdict"] = "disagrees: its bound is above another plan's cost"
        elif plan.cost < best_bound - slack:
            row["verdict"] = "disagrees: its cost is below another method's bound"
        else:
            row["verdict"] = AGREES if plan.status in FINISHED else NOT_CONVERGED
    notes = []
    if solved and reference is None:
        notes.append(
            "There is no direct optimum to compare with, so the verdict rests on the bounds: the optimum lies "
            f"between {number(best_bound, 10)} and {number(least_cost, 10)}."
        )
    return comparison_of(Comparison, rows, plans, notes)
