"""A designed fleet as data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.frozen import FrozenTable
from hubflow.instances.routes import Routes
from hubflow.instances.text import number
from hubflow.models.fleet.aircraft import time_cost_of
from hubflow.models.fleet.task import Design, LTask
from hubflow.solvers.fleet.dp import NO_CHAIN, Chain


@dataclass(frozen=True, eq=False)
class Trial:
    """One L-task with one number of types."""

    task: LTask
    count: int
    chain: Chain = NO_CHAIN
    grid_cost: float = math.inf
    grid_bound: float = math.inf
    status: str = "optimal"  # of the search on the grid
    fault: str = ""  # why there is no chain
    build_time: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class FleetResult:
    """Costs, fuel and flights are a year's."""

    status: str
    """optimal: proven best on the grid. improved: a search went beyond what is proven.
    time_limit, iteration_limit, interrupted: the solver stopped early."""
    method: str
    solver: str | None
    cost: float
    grid_cost: float
    """The cost before any refinement off the grid."""
    grid_bound: float
    """No fleet on the grid costs less for these subsets. A fleet off the grid may."""
    notes: tuple[str, ...]
    build_time: float
    solve_time: float
    _chosen: tuple[Trial, ...]
    _source: Routes
    types: FrozenTable = FrozenTable()  # noqa: RUF009
    routes: FrozenTable = FrozenTable()  # noqa: RUF009
    alternatives: FrozenTable = FrozenTable()  # noqa: RUF009
    """The cost of each number of types tried for each subset, or why there is no such fleet."""
    _added: tuple[tuple[str, float], ...] = field(default=(), kw_only=True)

    @property
    def time_cost(self) -> float:
        """The part of `cost` that is passengers' time; nan unless the cost model is an `AircraftCosts`."""
        return float(self.types["time_cost"].sum(skipna=False))


def trials_of(fleet: FleetResult) -> tuple[Trial, ...]:
    """The one chosen for each subset."""
    return fleet._chosen


def routes_flown(fleet: FleetResult) -> Routes:
    return fleet._source


def added_values(fleet: FleetResult) -> dict[str, float]:
    """Of the variables that a user added to the model that gave the fleet, by name."""
    return dict(fleet._added)


def with_added_values(fleet: FleetResult, values: dict[str, float]) -> FleetResult:
    return replace(fleet, _added=tuple(values.items()))


def money_unit(fleet: FleetResult) -> tuple[float, str]:
    """A user's own cost model may count in anything, so small costs are shown as they are."""
    return (1e6, "million") if abs(fleet.cost) >= 1e7 else (1.0, "")


def money(fleet: FleetResult, cost: float) -> str:
    size, name = money_unit(fleet)
    return f"{cost / size:,.1f} {name}" if name else number(cost)


def fleet_result(
    routes: Routes,
    subsets: Sequence[Sequence[Trial]],
    *,
    method: str,
    solver: str | None,
    notes: Sequence[str],
    seconds: float,
    searched: bool = False,
) -> FleetResult:
    """The cheapest trial of each subset. `searched` says that the subsets themselves are not proven best."""
    chosen = [min(trials, key=lambda trial: trial.chain.cost) for trials in subsets]
    every = [trial for trials in subsets for trial in trials]
    cost = sum(trial.chain.cost for trial in chosen)
    grid_cost = sum(min(trial.grid_cost for trial in trials) for trials in subsets)
    stopped = [trial.status for trial in every if trial.status != "optimal"]
    build_time = sum(trial.build_time for trial in every)
    types, flown = _tables(chosen)
    alternatives = [
        {
            "subset": trial.task.subset,
            "types": trial.count,
            "cost": trial.chain.cost if trial.chain.designs else math.nan,
            "chosen": trial in chosen,
            "note": trial.fault,
        }
        for trial in every
    ]
    return FleetResult(
        status=stopped[-1] if stopped else "improved" if searched or cost < grid_cost else "optimal",
        method=method,
        solver=solver,
        cost=cost,
        grid_cost=grid_cost,
        grid_bound=sum(min(trial.grid_bound for trial in trials) for trials in subsets),
        types=types,
        routes=flown,
        alternatives=pd.DataFrame(alternatives),
        notes=tuple(notes),
        build_time=build_time,
        solve_time=seconds - build_time,
        _chosen=tuple(chosen),
        _source=routes,
    )


def _tables(chosen: list[Trial]) -> tuple[pd.DataFrame, pd.DataFrame]:
    types: list[dict[str, Any]] = []
    flown = []
    for trial in chosen:
        task, designs = trial.task, trial.chain.designs
        ends = task.within(np.array([0.0, *(design.design_range for design in designs)]))
        for design, start, stop in zip(designs, ends[:-1], ends[1:], strict=True):
            routes = _route_rows(task, design, slice(start, stop), len(types) + 1)
            types.append(_type_row(task, design, routes, len(types) + 1))
            flown.append(routes)
    return pd.DataFrame(types), pd.concat(flown).sort_index()


def _route_rows(task: LTask, design: Design, rows: slice, type_number: int) -> pd.DataFrame:
    model, distance, passengers = task.rules.cost_model, task.distance[rows], task.passengers[rows]
    aircraft = design.mach, design.seats, design.design_range
    with np.errstate(all="ignore"):
        flights = model.flights(design.seats, distance, passengers)
        return task.routes.iloc[rows][["origin", "destination", "distance_km", "passengers"]].assign(
            subset=task.subset,
            type=type_number,
            flights=flights,
            aircraft=flights * model.aircraft_per_flight(design.mach, distance),
            fuel_t=flights * model.trip_fuel(*aircraft, distance) / 1000,
            cost=model.route_cost(*aircraft, distance, passengers),
            time_cost=time_cost_of(model, design.mach, distance, passengers),
        )


def _type_row(task: LTask, design: Design, routes: pd.DataFrame, type_number: int) -> dict[str, Any]:
    model, aircraft = task.rules.cost_model, (design.mach, design.seats, design.design_range)
    total = {
        name: float(routes[name].sum(skipna=False))
        for name in ("passengers", "flights", "aircraft", "fuel_t", "cost", "time_cost")
    }
    development = float(model.development_cost(*aircraft))
    return {
        "type": type_number,
        "subset": task.subset,
        "class": design.limits.name,
        "design_range_km": design.design_range,
        "mach": design.mach,
        "speed_kmh": float(model.speed(design.mach)),
        "seats": int(design.seats),
        "takeoff_mass_kg": float(model.takeoff_mass(*aircraft)),
        "routes": len(routes),
        "passengers": total["passengers"],
        "flights": total["flights"],
        "aircraft": total["aircraft"],
        "load_factor": total["passengers"] / (total["flights"] * design.seats)
        if total["flights"]
        else math.nan,
        "fuel_t": total["fuel_t"],
        "development_cost": development,
        "cost": total["cost"] + development,
        "on_bound": ", ".join(_bounds_met(task, design)),
        "time_cost": total["time_cost"],
    }


def _bounds_met(task: LTask, design: Design) -> list[str]:
    limits = design.limits
    longer = task.distance[task.distance > design.design_range]
    # A range stops at its last route, so the window binds if the next route lies beyond it.
    window_full = design.design_range == limits.window[1] or (longer.size and longer[0] > limits.window[1])
    met = {
        "least Mach": design.mach == limits.mach[0] < limits.mach[1],
        "most Mach": design.mach == limits.mach[1] > limits.mach[0],
        "least seats": design.seats == limits.seats[0] < limits.seats[1],
        "most seats": design.seats == limits.seats[1] > limits.seats[0],
        "least range": design.design_range <= limits.least_range,
        "most range": window_full,
    }
    return [name for name, holds in met.items() if holds]
