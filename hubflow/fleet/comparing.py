"""`compare` for routes or a fleet model: the fleet's methods against each other."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from hubflow.comparison_result import FINISHED, NOT_APPLICABLE, Comparison, FleetComparison
from hubflow.fleet.design import Fleet, as_fleet, design_fleet, solve_fleet_model
from hubflow.fleet.model_check import verify_on_model
from hubflow.fleet.verification import verify_fleet
from hubflow.instances import tolerances as tol
from hubflow.instances.errors import MethodError
from hubflow.instances.routes import Routes
from hubflow.instances.text import listed
from hubflow.judging import Row, as_list, comparison, judge, row_of, rows_of
from hubflow.models.fleet.changes import changed_components
from hubflow.models.fleet.grid import COARSE, FleetGrid
from hubflow.models.pyomo.origin import origin_of
from hubflow.progress import Progress, observer
from hubflow.solvers.fleet.partition import recursion_on
from hubflow.solvers.fleet.registry import fleet_method
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.proof.verify import Verification


def compare_fleets(
    given: Any, names: list[str], solvers: Any, /, *, progress: Progress = True, **options: Any
) -> Comparison:
    """`dp` once, and `direct` with each solver, all on one grid. `given` is Routes or a fleet model."""
    by_solver = [name for name in names if fleet_method(name).uses_solver]
    for option in sorted(options.keys() - inspect.signature(design_fleet).parameters.keys()):
        if options.pop(option) is not None:
            raise MethodError(f"None of the fleet's methods takes {option}.")
    if options.pop("refine", None):
        raise MethodError("The methods are compared on one grid, so compare does not take refine.")
    for_solver = {name: options.pop(name, None) for name in ("gap", "time_limit", "solver_options")}
    solver = options.pop("solver", None)
    solvers = solver if solvers is None else solvers
    unused = [name for name, value in {"solvers": solvers, **for_solver}.items() if value is not None]
    if unused and not by_solver:
        raise MethodError(f"None of the methods to compare takes {listed(unused)}.")
    direct = [
        (choose_solver(engine, for_solver["solver_options"]).name, {"solver": engine, **for_solver})
        for engine in as_list(solvers, ["auto"])
    ]
    changed: list[str] = []
    if isinstance(given, Routes):
        options["grid"] = _common_grid(options.get("grid") or FleetGrid(), given)
        solve, verify = partial(design_fleet, given, **options), partial(verify_fleet, given)
    elif built_in := [name for name, value in options.items() if value is not None]:
        raise MethodError(f"A model is compared as it was built. Give {listed(built_in)} to fleet_model.")
    else:
        solve, verify = partial(_solve_model, given), partial(verify_on_model, given)
        changed = changed_components(given)

    def attempt(name: str, own: dict[str, Any]) -> Row:
        if changed and name not in by_solver:
            reason = f"the recursion cannot keep your changes to the model: {listed(changed)}"
            return {"status": NOT_APPLICABLE, "verdict": reason}
        with observer(progress, name):
            fleet = solve(method=name, **own)
        times = {"build_time": fleet.build_time, "solve_time": fleet.solve_time}
        return row_of(fleet, bound=fleet.grid_bound, **times)

    runs = [
        ({"method": name, "solver": solver}, partial(attempt, name, own))
        for name in names
        for solver, own in (direct if name in by_solver else [("none", {})])
    ]
    return _judged_fleets(verify, rows_of(runs))


def _solve_model(model: Any, method: str, **for_solver: Any) -> Fleet:
    if fleet_method(method).uses_solver:
        return solve_fleet_model(model, **for_solver)
    return as_fleet(recursion_on(origin_of(model)))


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


def _judged_fleets(verify: Callable[[Fleet], Verification], rows: list[Row]) -> Comparison:
    fleets = [row["result"] for row in rows if "result" in row]
    finished = (f.cost for f in fleets if fleet_method(f.method).uses_solver and f.status in FINISHED)

    def fault(fleet: Any) -> str | None:
        slack = tol.OVERLAP * abs(fleet.cost)
        if problems := verify(fleet).problems:
            return f"fails: {problems[0]}"
        if any(max(fleet.grid_bound, o.grid_bound) > min(fleet.cost, o.cost) + slack for o in fleets):
            return "disagrees: one method's bound is above another's cost"
        return None

    notes = ["Costs and bounds are on one grid, without refinement."]
    notes += dict.fromkeys(note for fleet in fleets for note in fleet.notes)
    judge(rows, next(finished, None), fault)
    return comparison(FleetComparison, rows, notes)
