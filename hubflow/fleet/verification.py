"""`verify` for a fleet: its tables against the routes, with no help from the method that made it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes, as_routes
from hubflow.instances.text import a_kind_of, counted, listed, number, plain
from hubflow.models.fleet.aircraft import time_cost_of
from hubflow.models.fleet.cost_model import CostModel
from hubflow.models.fleet.rules import Limits, Rules, interval
from hubflow.models.fleet.task import LTask
from hubflow.solvers.fleet.result import FleetResult, trials_of
from hubflow.solvers.proof.verify import Verification

_SUMMED = ("passengers", "flights", "aircraft", "fuel_t", "cost", "time_cost")
_NAMES = {"types": ("subset", "class"), "routes": ("origin", "destination", "subset")}
_FIGURES = {
    "types": (
        *("type", "design_range_km", "mach", "seats", "speed_kmh", "takeoff_mass_kg"),
        *("routes", "load_factor", "development_cost", *_SUMMED),
    ),
    "routes": ("type", "distance_km", *_SUMMED),
}


@dataclass(frozen=True, repr=False)
class FleetVerification(Verification):
    """True where the fleet passed. `bound` is None, as only the method vouches for the grid's optimum."""

    notes: tuple[str, ...] = ()

    def _summary(self) -> list[str | pd.DataFrame]:
        if self.problems:
            return ["The fleet fails:", *self.problems]
        return [
            f"The fleet flies every route, keeps (3) and (4), and costs {number(self.cost, 10)} a year. "
            "Whether another costs less is not checked.",
            *self.notes,
        ]


def verify_fleet(
    routes: Routes | pd.DataFrame, fleet: FleetResult, asked: list[LTask] | None = None
) -> FleetVerification:
    """Cost the fleet's tables anew, route by route, and check them against (1)–(4).

    Only what the fleet was asked for comes from behind its tables: the subsets, bounds and cost model.
    `asked` holds it to those of a model instead.
    """
    if not isinstance(routes, Routes | pd.DataFrame) or not isinstance(fleet, FleetResult):
        raise DataError(f"verify takes Routes and a Fleet, not {a_kind_of(routes)} and {a_kind_of(fleet)}.")
    given = as_routes(routes).table
    if problems := list(_unreadable(fleet)):
        return FleetVerification(tuple(problems), math.nan, None)
    asked = asked or [trial.task for trial in trials_of(fleet)]
    types, tasks = fleet.types, {task.subset: task for task in asked}
    rules = asked[0].rules

    flown, problems = _matched(given, fleet.routes, tasks)
    problems += named_routes("No type of the fleet flies", flown[~flown["type"].isin(types["type"])])
    for subset in dict.fromkeys([*tasks, *types["subset"]]):
        own = types[types["subset"] == subset]
        if subset not in tasks:
            problems.append(f'(1) The fleet was designed with no subset "{plain(subset)}".')
        elif len(own) not in rules.counts:
            problems.append(
                f'Subset "{plain(subset)}" has {counted(len(own), "type")}, which was not asked for.'
            )
        problems += _chain_faults(rules, own, flown)

    costs = []
    for aircraft in types.to_dict("records"):
        with np.errstate(all="ignore"):
            cost, faults = _costed(rules.cost_model, aircraft, flown[flown["type"] == aircraft["type"]])
        costs.append(cost)
        problems += faults
    total = sum(costs, 0.0)
    # A user's costs may be of both signs, and cancel.
    if not abs(total - fleet.cost) <= tol.RECOMPUTED * sum(map(abs, costs)):
        problems.append(f"(2) Route by route, the fleet costs {_figure(total)}, not {_figure(fleet.cost)}.")
    return FleetVerification(tuple(problems), total, None)


def _unreadable(fleet: FleetResult) -> Iterator[str]:
    for name, figures in _FIGURES.items():
        table = getattr(fleet, name)
        if missing := [column for column in (*_NAMES[name], *figures) if column not in table]:
            yield f"The table of {name} lacks {listed(missing)}."
        elif text := [column for column in figures if not pd.api.types.is_numeric_dtype(table[column])]:
            yield f"The table of {name} has something other than numbers in {listed(text)}."
        elif name == "types" and not table["type"].is_unique:
            yield "Two types have the same number."


def _matched(
    given: pd.DataFrame, claimed: pd.DataFrame, tasks: dict[str, LTask]
) -> tuple[pd.DataFrame, list[str]]:
    """The fleet's row for each given route, in any order, but with the given distance and passengers."""
    given = given.assign(label=given.get("subset", ""))
    labels = {name: task.routes["subset"].iloc[0] for name, task in tasks.items() if "subset" in task.routes}
    claimed = claimed.assign(label=[labels.get(subset, "") for subset in claimed["subset"]])
    ours, theirs = _by_ends(given), _by_ends(claimed)
    pairs = [pair for ends in ours | theirs for pair in zip_longest(ours[ends], theirs[ends], fillvalue=-1)]
    at, row = np.array(pairs).T
    problems = [
        *named_routes("The fleet leaves out", given.iloc[at[row < 0]]),
        *named_routes("The fleet has a row too many for", claimed.iloc[row[at < 0]]),
    ]
    both = (at >= 0) & (row >= 0)
    given, flown = given.iloc[at[both]].reset_index(drop=True), claimed.iloc[row[both]].reset_index(drop=True)
    for column in ("distance_km", "passengers"):
        problems += named_routes(
            f"The fleet's {column} is not as given for", flown[_differ(flown[column], given[column])]
        )
        flown[column] = given[column]
    in_band = pd.Series(False, flown.index)
    for name, task in tasks.items():
        in_band |= (flown["subset"] == name) & flown["passengers"].between(*task.flows, inclusive="right")
    same_label = flown["label"].to_numpy(str) == given["label"].to_numpy(str)
    return flown, [*problems, *named_routes("(1) The subset is wrong for", flown[~(in_band & same_label)])]


def _by_ends(table: pd.DataFrame) -> dict[frozenset[str], list[int]]:
    """The rows between each two places. Several are sorted, so that like meets like."""
    table = table.reset_index(drop=True).sort_values(["label", "distance_km", "passengers"])
    rows = defaultdict(list)
    for row, *ends in zip(table.index, table["origin"], table["destination"], strict=True):
        rows[frozenset(ends)].append(row)
    return rows


def _chain_faults(rules: Rules, types: pd.DataFrame, flown: pd.DataFrame) -> Iterator[str]:
    """(3) and (4) for one subset's types, and that each flies the routes between two ranges."""
    previous, classes = 0.0, list(rules.classes)
    for aircraft in types.sort_values("design_range_km").to_dict("records"):
        name, reach = _name(aircraft), aircraft["design_range_km"]
        named = [limits for limits in classes if limits.name == aircraft["class"]]
        if named:
            # Classes may share a name; the first that fits leaves the most for the longer types.
            limits = min(named, key=lambda limits: len(list(_bound_faults(limits, aircraft))))
            yield from _bound_faults(limits, aircraft)
            if not rules.open_windows:
                classes = classes[[each is limits for each in classes].index(True) + 1 :]
        else:
            yield f'(3) The class "{plain(aircraft["class"])}" of {name} is unknown, taken or out of order.'
        own = flown[flown["type"] == aircraft["type"]]
        if own.empty:
            yield f"No route is flown by {name}."
        yield from named_routes(f"The range of {name} is too short for", own[own["distance_km"] > reach])
        yield from named_routes(
            f"(5) A shorter type than {name} must fly", own[own["distance_km"] <= previous]
        )
        yield from named_routes(
            f"(1) The subset of {name} does not hold", own[own["subset"] != aircraft["subset"]]
        )
        previous = reach


def _bound_faults(limits: Limits, aircraft: dict[Any, Any]) -> Iterator[str]:
    name, reach = _name(aircraft), aircraft["design_range_km"]
    if not limits.allows(reach):
        yield (
            f"(3) The range of {name} is {_figure(reach)} km. Its window is {interval(*limits.window)} km, "
            f"and the least range is {number(limits.min_range)} km."
        )
    for column, (low, high) in (("mach", limits.mach), ("seats", limits.seats)):
        if not low <= aircraft[column] <= high:
            yield f"(4) For {name}, {column} is {_figure(aircraft[column])}, outside {number(low)} to {number(high)}."
    if aircraft["seats"] % 1 > 0:
        yield f"(4) The seats of {name} are not a whole number."


def _costed(model: CostModel, aircraft: dict[Any, Any], own: pd.DataFrame) -> tuple[float, list[str]]:
    """F of (5) as a plain sum, and the figures in the two tables that do not follow from the design."""
    # A range or cabin of 0 must give inf or nan, where Python's own floats would raise.
    mach, seats, reach = (np.float64(aircraft[column]) for column in ("mach", "seats", "design_range_km"))
    distance, passengers = own["distance_km"].to_numpy(float), own["passengers"].to_numpy(float)
    flights = model.flights(seats, distance, passengers)
    anew = own.assign(
        flights=flights,
        aircraft=flights * model.aircraft_per_flight(mach, distance),
        fuel_t=flights * model.trip_fuel(mach, seats, reach, distance) / 1000,
        cost=model.route_cost(mach, seats, reach, distance, passengers),
        time_cost=time_cost_of(model, mach, distance, passengers),
    )
    figures: dict[str, Any] = {column: anew[column].sum(skipna=False) for column in _SUMMED}
    figures["development_cost"] = model.development_cost(mach, seats, reach)
    figures["cost"] += figures["development_cost"]
    figures["routes"], figures["speed_kmh"] = len(own), model.speed(mach)
    figures["takeoff_mass_kg"] = model.takeoff_mass(mach, seats, reach)
    figures["load_factor"] = (
        figures["passengers"] / (figures["flights"] * seats) if figures["flights"] else math.nan
    )

    name, cost = _name(aircraft), float(figures["cost"])
    if not math.isfinite(cost):
        return math.nan, [f"The cost model has no such aircraft as {name} for its routes."]
    wrong = pd.DataFrame({column: _differ(own[column], anew[column]) for column in _SUMMED})
    what = listed([column for column in _SUMMED if wrong[column].any()])
    faults = named_routes(
        f"The table of routes has the wrong {what} for", own[wrong.any(axis="columns").to_numpy()]
    )
    if columns := [column for column, value in figures.items() if _differ(aircraft[column], value)]:
        faults.append(f"The table of types has the wrong {listed(columns)} for {name}.")
    return cost, faults


def _differ(claimed: Any, actual: Any) -> Any:
    """Blanks agree: a user's cost model leaves some columns so."""
    return ~np.isclose(
        np.asarray(claimed, float), np.asarray(actual, float), rtol=tol.RECOMPUTED, atol=0, equal_nan=True
    )


def named_routes(fault: str, routes: pd.DataFrame) -> list[str]:
    """One line for all the routes with a fault, or none."""
    names = [
        f"{origin}–{destination}" for origin, destination in routes[["origin", "destination"]].to_numpy()
    ]
    return [f"{fault} {listed(names, most=3)}."] if names else []


def _name(aircraft: dict[Any, Any]) -> str:
    return f"type {aircraft['type']:g}"


def _figure(value: float) -> str:
    return number(value, 12) or "nan"
