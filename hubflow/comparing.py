"""`compare`: run several methods and solvers on one network or one set of routes, and judge each result.

What it returns, and how that is shown, is in `comparison.py`.
"""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from hubflow.comparison_result import FINISHED, NOT_APPLICABLE, Comparison, FleetComparison, direct_optimum
from hubflow.fleet.design import design_fleet
from hubflow.instances import tolerances as tol
from hubflow.instances.errors import DataError, MethodError, SolverError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.routes import Routes
from hubflow.instances.text import a_kind_of, listed, number
from hubflow.models.build import build
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import read_model
from hubflow.models.fleet.grid import COARSE, FleetGrid
from hubflow.models.pyomo.flow_terms import is_full_model
from hubflow.progress import Progress, observer
from hubflow.solvers.fleet.registry import FLEET_METHODS, fleet_method
from hubflow.solvers.gateway import Solver, choose_solver
from hubflow.solvers.proof.bound import cost_noise
from hubflow.solvers.registry import METHODS, method_named
from hubflow.solvers.results.solution import workings_of
from hubflow.solvers.runtime.run import NoPlanYet
from hubflow.solving import solve, solve_model
from hubflow.verification import verify

Row = dict[str, Any]
"""The table's cells for one run, and under "result" the plan or fleet, if it gave one."""

_FIGURES = ("cost", "bound", "difference", "steps", "build_time", "solve_time")
_AGREES = "agrees"
_NOT_CONVERGED = "not converged"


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
        return _compare_fleets(net, _as_list(methods, FLEET_METHODS), solvers, **options)
    if not isinstance(net, Network) and not is_full_model(net):
        raise DataError(f"compare takes a Network, a model from full_model, or Routes, not {a_kind_of(net)}.")
    problem = (
        build(arrays_of(net)) if isinstance(net, Network) else EditedModel(read_model(net).edits).problem
    )
    solve_it = solve if isinstance(net, Network) else solve_model
    names = _as_list(methods, METHODS)
    engines = _as_list(solvers, ["auto"])
    taken = {method.name: method.options for method in map(method_named, names)}
    special = set().union(*(method.options for method in METHODS.values()))
    for option in sorted(special.difference(*taken.values())):
        if options.get(option) is not None:
            raise MethodError(f"None of the methods to compare takes {option}.")
    chosen = [(engine, choose_solver(engine, options.get("solver_options"))) for engine in engines]

    def attempt(name: str, engine: Any, solver: Solver) -> Row:
        if reason := METHODS[name].why_not(problem, solver):
            return {"status": NOT_APPLICABLE, "verdict": reason}
        if not METHODS[name].works_with(solver):
            return {"status": NOT_APPLICABLE, "verdict": f"{solver.name} gives no duals"}
        own = {option: value for option, value in options.items() if option not in special - taken[name]}
        plan = solve_it(net, method=name, solver=engine, **own)
        times = {f"{kind}_time": seconds for kind, seconds in plan.timings.items()}
        return _row_of(plan, bound=plan.bound, steps=len(plan.history), **times)

    runs = [
        (name, "auto" if solver.automatic else solver.name, partial(attempt, name, engine, solver))
        for name in names
        for engine, solver in chosen
    ]
    return _judged_plans(net, _rows(runs))


def _judged_plans(net: Any, rows: list[Row]) -> Comparison:
    plans = [row["result"] for row in rows if "result" in row]
    reference = direct_optimum(plans)
    least_cost = min((plan.cost for plan in plans), default=math.inf)
    best_bound = max((plan.bound for plan in plans), default=-math.inf)
    noise = max((cost_noise(workings_of(plan).data) for plan in plans), default=0)
    slack = tol.OVERLAP * abs(least_cost) + noise

    def fault(plan: Any) -> str | None:
        if problems := verify(net, plan).problems:
            return f"fails: {' '.join(problems)}"
        if plan.bound > least_cost + slack:
            return "disagrees: its bound is above another plan's cost"
        if plan.cost < best_bound - slack:
            return "disagrees: its cost is below another method's bound"
        return None

    notes = []
    if plans and reference is None:
        notes.append(
            "There is no direct optimum to compare with, so the verdict rests on the bounds: the optimum lies "
            f"between {number(best_bound, 10)} and {number(least_cost, 10)}."
        )
    return _judged(Comparison, rows, reference, fault, notes)


def _compare_fleets(
    routes: Routes, names: list[str], solvers: Any, /, *, progress: Progress = True, **options: Any
) -> Comparison:
    """`dp` once, and `direct` with each solver, all on one grid."""
    by_solver = [name for name in names if fleet_method(name).uses_solver]
    for option in sorted(options.keys() - inspect.signature(design_fleet).parameters.keys()):
        if options.pop(option) is not None:
            raise MethodError(f"None of the fleet's methods takes {option}.")
    if options.pop("refine", None):
        raise MethodError("The methods are compared on one grid, so compare does not take refine.")
    for_solver = {name: options.pop(name, None) for name in ("gap", "time_limit", "solver_options")}
    unused = [name for name, value in {"solvers": solvers, **for_solver}.items() if value is not None]
    if unused and not by_solver:
        raise MethodError(f"None of the methods to compare takes {listed(unused)}.")
    direct = [
        (choose_solver(engine, for_solver["solver_options"]).name, {"solver": engine, **for_solver})
        for engine in _as_list(solvers, ["auto"])
    ]
    options["grid"] = _common_grid(options.get("grid") or FleetGrid(), routes)

    def attempt(name: str, own: dict[str, Any]) -> Row:
        with observer(progress, name):
            fleet = design_fleet(routes, method=name, **options, **own)
        times = {"build_time": fleet.build_time, "solve_time": fleet.solve_time}
        return _row_of(fleet, bound=fleet.grid_bound, **times)

    runs = [
        (name, solver, partial(attempt, name, own))
        for name in names
        for solver, own in (direct if name in by_solver else [("none", {})])
    ]
    return _judged_fleets(routes, _rows(runs))


def _common_grid(grid: FleetGrid, routes: Routes) -> FleetGrid:
    """Axes left out would take each method's own default. Both get the one that `direct` can afford."""
    if not isinstance(grid, FleetGrid):
        return grid  # design_fleet says what is wrong
    return replace(
        grid,
        mach=grid.mach or COARSE.mach,
        seats=grid.seats or COARSE.seats,
        range_km=grid.range_km or COARSE.range_step(routes.table["distance_km"].max()),
    )


def _judged_fleets(routes: Routes, rows: list[Row]) -> Comparison:
    fleets = [row["result"] for row in rows if "result" in row]
    finished = (f.cost for f in fleets if fleet_method(f.method).uses_solver and f.status in FINISHED)

    def fault(fleet: Any) -> str | None:
        slack = tol.OVERLAP * abs(fleet.cost)
        if problems := verify(routes, fleet).problems:
            return f"fails: {problems[0]}"
        if any(max(fleet.grid_bound, o.grid_bound) > min(fleet.cost, o.cost) + slack for o in fleets):
            return "disagrees: one method's bound is above another's cost"
        return None

    notes = ["Costs and bounds are on one grid, without refinement."]
    notes += dict.fromkeys(note for fleet in fleets for note in fleet.notes)
    return _judged(FleetComparison, rows, next(finished, None), fault, notes)


def _as_list(given: Any, default: Iterable[str]) -> list[Any]:
    """One name or solver object, or several."""
    if given is None:
        return list(default)
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise MethodError("There is nothing to compare. Name at least one method and one solver.")
    return items


def _rows(runs: Iterable[tuple[str, str, Callable[[], Row]]]) -> list[Row]:
    """A run is a method, its solver's name, and the call that solves. Only Ctrl-C ends them early."""
    rows = []
    for method, solver, attempt in runs:
        try:
            outcome = attempt()
        except NoPlanYet as error:
            outcome = {"status": error.status, "verdict": f"{_NOT_CONVERGED}: {error}"}
        except SolverError as error:
            outcome = {"status": "failed", "verdict": str(error)}
        rows.append({"method": method, "solver": solver, **outcome})
        if outcome["status"] == "interrupted":
            break
    return rows


def _row_of(result: Any, **figures: float) -> Row:
    return {"result": result, "status": result.status, "cost": result.cost, **figures}


def _judged(
    kind: type[Comparison],
    rows: list[Row],
    reference: float | None,
    fault: Callable[[Any], str | None],
    notes: list[str],
) -> Comparison:
    """`reference` is the cost that differences are taken from, and `fault` what speaks against a result."""
    solved = [row for row in rows if "result" in row]
    for row in solved:
        if reference is not None:
            row["difference"] = (row["cost"] - reference) / (abs(reference) or 1)
        row["verdict"] = fault(row["result"]) or (_AGREES if row["status"] in FINISHED else _NOT_CONVERGED)
    table = pd.DataFrame(rows, columns=["method", "solver", "status", *_FIGURES, "verdict"])
    return kind(
        table=table.astype({"steps": "Int64"}),
        agrees=bool(solved) and all(row["verdict"] in (_AGREES, _NOT_CONVERGED) for row in solved),
        notes=tuple(notes),
        plans=tuple(row.get("result") for row in rows),
    )
