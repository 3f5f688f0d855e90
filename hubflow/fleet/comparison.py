"""`compare` for routes: the Pyomo model against the recursion, on one grid."""

import inspect
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hubflow.comparison import AGREES, FINISHED, NOT_CONVERGED, Comparison, as_list, comparison_of, failure
from hubflow.fleet.design import Fleet, design_fleet
from hubflow.fleet.verification import verify_fleet
from hubflow.instances import tolerances as tol
from hubflow.instances.errors import MethodError, SolverError
from hubflow.instances.routes import Routes
from hubflow.instances.text import listed
from hubflow.models.fleet.grid import COARSE, FleetGrid
from hubflow.progress import Progress, observer
from hubflow.solvers.fleet.registry import FLEET_METHODS, fleet_method
from hubflow.solvers.gateway import choose_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FleetComparison(Comparison):
    """`plans` holds the fleets. Verifying one means costing its routes one by one."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each method's time, beside the cost that it reached."""
        from hubflow.plots.aircraft import plot_times

        if not any(self.plans):
            raise MethodError("No method gave a fleet, so there is nothing to draw.")
        return plot_times([fleet for fleet in self.plans if fleet], ax)


def compare_fleet(
    routes: Routes,
    methods: str | Iterable[str] | None = None,
    solvers: Any = None,
    *,
    grid: FleetGrid | None = None,
    progress: Progress = True,
    **options: Any,
) -> FleetComparison:
    """`dp` once, and `direct` with each solver. Other options are those of `design_fleet`."""
    names = as_list(methods, list(FLEET_METHODS))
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
    engines = as_list(solvers, ["auto"])
    direct = [
        (choose_solver(engine, for_solver["solver_options"]).name, {"solver": engine, **for_solver})
        for engine in engines
    ]
    options["grid"] = _common(grid, routes)

    rows: list[dict[str, Any]] = []
    fleets: list[Fleet | None] = []
    runs = [(name, *run) for name in names for run in (direct if name in by_solver else [("none", {})])]
    for name, solver, own in runs:
        with observer(progress, name):
            fleet, outcome = _attempt(routes, name, options | own)
        rows.append({"method": name, "solver": solver, **outcome})
        fleets.append(fleet)
        if outcome["status"] == "interrupted":
            break
    return _judged(routes, rows, fleets)


def _common(grid: FleetGrid | None, routes: Routes) -> FleetGrid:
    """Axes left out would take each method's own default. Both get the one that `direct` can afford."""
    grid = grid or FleetGrid()
    if not isinstance(grid, FleetGrid):
        return grid  # design_fleet says what is wrong
    return replace(
        grid,
        mach=grid.mach or COARSE.mach,
        seats=grid.seats or COARSE.seats,
        range_km=grid.range_km or COARSE.range_step(routes.table["distance_km"].max()),
    )


def _attempt(routes: Routes, method: str, options: dict[str, Any]) -> tuple[Fleet | None, dict[str, Any]]:
    try:
        fleet = design_fleet(routes, method=method, **options)
    except SolverError as error:
        return None, failure(error)
    figures = {name: getattr(fleet, name) for name in ("status", "cost", "build_time", "solve_time")}
    return fleet, figures | {"bound": fleet.grid_bound}


def _judged(routes: Routes, rows: list[dict[str, Any]], fleets: list[Fleet | None]) -> FleetComparison:
    solved = [(row, fleet) for row, fleet in zip(rows, fleets, strict=True) if fleet]
    finished = (f.cost for _, f in solved if fleet_method(f.method).uses_solver and f.status in FINISHED)
    reference = next(finished, math.nan)
    for row, fleet in solved:
        row["difference"] = (fleet.cost - reference) / (abs(reference) or 1)
        slack = tol.OVERLAP * abs(fleet.cost)
        if problems := verify_fleet(routes, fleet).problems:
            row["verdict"] = f"fails: {problems[0]}"
        elif any(max(fleet.grid_bound, o.grid_bound) > min(fleet.cost, o.cost) + slack for _, o in solved):
            row["verdict"] = "disagrees: one method's bound is above another's cost"
        else:
            row["verdict"] = AGREES if fleet.status in FINISHED else NOT_CONVERGED
    notes = ["Costs and bounds are on one grid, without refinement."]
    notes += dict.fromkeys(note for _, fleet in solved for note in fleet.notes)
    return comparison_of(FleetComparison, rows, fleets, notes)
