"""Design a fleet in one call, and show, write and draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import pandas as pd

from hubflow.instances.errors import MethodError
from hubflow.instances.routes import Routes, as_routes, route_files
from hubflow.instances.text import Summarised, counted, listed, number
from hubflow.instances.write.saving import PathLike, write_tables
from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.cost_model import CostModel
from hubflow.models.fleet.grid import FleetGrid
from hubflow.models.fleet.rules import MACH, MIN_RANGE, SEATS, Bounds, Classes, checked_rules
from hubflow.solvers.fleet.milp import Direct
from hubflow.solvers.fleet.partition import design
from hubflow.solvers.fleet.registry import fleet_method
from hubflow.solvers.fleet.result import FleetResult, money, money_unit, routes_flown, trials_of
from hubflow.solvers.gateway import choose_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(FleetResult, Summarised):
    """Aircraft types and the routes that each flies: see `.cost`, `.types`, `.routes` and `.alternatives`."""

    def write(self, path: PathLike) -> None:
        """Save the summary and the three tables: as a workbook for `.xlsx`, else as a folder of CSV files."""
        summary = {**fleet_headline(self), "notes": " ".join([self._proof(), *self.notes])}
        tables = {"types": self.types, "routes": self.routes, "alternatives": self.alternatives}
        write_tables(
            path, {"summary": pd.DataFrame([summary]), **tables}, protect=route_files(routes_flown(self))
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The routes by distance and passengers, with each type's region."""
        from hubflow.plots.aircraft import plot_regions

        return plot_regions(self, ax)

    def plot_costs(self, ax: "Axes | None" = None, *, subset: str | None = None) -> "Axes":
        """The integral cost characteristics of (5), for one subset: by default the costliest."""
        from hubflow.plots.aircraft import plot_integral_costs

        return plot_integral_costs(self, ax, subset)

    def _summary(self) -> list[str | pd.DataFrame]:
        types, split = self.types, len(trials_of(self)) > 1
        subsets = f" in {len(trials_of(self))} subsets" if split else ""
        euros = " euros" if isinstance(trials_of(self)[0].task.rules.cost_model, AircraftCosts) else ""
        flagged = [
            f"type {row['type']} ({row['on_bound']})" for row in types.to_dict("records") if row["on_bound"]
        ]
        return [
            f"Fleet: {counted(len(types), 'type')} for {counted(len(self.routes), 'route')}{subsets}, "
            f"cost {money(self, self.cost)}{euros} a year",
            *self._time_apart(),
            self._proof(),
            self._short_table(types, split),
            *self._costs_by_count(split),
            *([f"On a bound, so wider ones may cost less: {listed(flagged)}."] if flagged else []),
            *self.notes,
        ]

    def _time_apart(self) -> list[str]:
        if not self.time_cost > 0:
            return []
        return [
            f"Of that, passengers' time is {money(self, self.time_cost)}, "
            f"and the aircraft cost {money(self, self.cost - self.time_cost)}."
        ]

    def _costs_by_count(self, split: bool) -> list[str]:
        alternatives = self.alternatives
        if len(alternatives) == len(trials_of(self)):
            return []
        lines = []
        for subset, tried in list(alternatives.groupby("subset", sort=False))[: self._most_rows()]:
            costs = "; ".join(
                f"{counted(row['types'], 'type')}: {'no fleet' if row['note'] else money(self, row['cost'])}"
                + " (chosen)" * row["chosen"]
                for row in tried.to_dict("records")
            )
            lines.append(f'For "{subset}", with {costs}.' if split else f"With {costs}.")
        if faults := [note for note in alternatives["note"] if note]:
            lines.append(f"Why no fleet{', in the first case' if len(faults) > 1 else ''}: {faults[0]}")
        return lines

    def _most_rows(self) -> int:
        return 12

    def _proof(self) -> str:
        by = self.method if self.solver is None else f"{self.method}, {self.solver}"
        gap = (self.grid_cost - self.grid_bound) / (abs(self.grid_cost) or 1)
        if self.status not in ("optimal", "improved"):
            left = f"{gap:.2%} above the grid's bound" if gap < float("inf") else "with no bound"
            return f"Stopped early ({by}, {self.status.replace('_', ' ')}), {left}."
        within = f" to within {gap:.2%}" if round(gap, 4) > 0 and gap < float("inf") else ""
        if self.cost < self.grid_cost:
            return (
                f"The optimum on the grid is {money(self, self.grid_cost)}, proven{within} ({by}). "
                "A search off the grid improved it, without proof."
            )
        given = ", for these subsets" if self.status == "improved" else ""
        return f"Proven optimal on the grid{within}{given} ({by})."

    def _short_table(self, types: pd.DataFrame, split: bool) -> pd.DataFrame:
        size, name = money_unit(self)
        costs = {"cost": types["cost"], **({"time": types["time_cost"]} if self.time_cost > 0 else {})}
        amount = "{:,.1f}".format if name else number
        shown = {
            "type": types["type"],
            **({"subset": types["subset"]} if split else {}),
            **({"class": types["class"]} if any(types["class"]) else {}),
            "range km": types["design_range_km"].round(1),
            "Mach": types["mach"].map("{:.3f}".format),
            "km/h": types["speed_kmh"].round(),
            "seats": types["seats"],
            "take-off t": (types["takeoff_mass_kg"] / 1000).map("{:,.1f}".format, na_action="ignore"),
            "routes": types["routes"].astype(float),
            "aircraft": types["aircraft"].map("{:,.1f}".format, na_action="ignore"),
            "load": types["load_factor"].map("{:.0%}".format, na_action="ignore"),
            **{f"{what} {name}".strip(): (cost / size).map(amount) for what, cost in costs.items()},
        }
        return pd.DataFrame(shown).dropna(axis="columns", how="all")


def design_fleet(
    routes: Routes | pd.DataFrame,
    types: int | None = None,
    method: str = "dp",
    *,
    classes: Classes = None,
    bands: Sequence[float] | None = None,
    subsets: int | None = None,
    mach: Bounds = MACH,
    seats: Bounds = SEATS,
    min_range: float = MIN_RANGE,
    cost_model: CostModel | None = None,
    grid: FleetGrid | None = None,
    refine: bool | None = None,
    solver: Any = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    speed_kmh: Bounds | None = None,
) -> Fleet:
    """The aircraft types that serve the routes at least cost.

    Args:
        types: Exactly so many in each subset. Left out, the best of 1 to 3.
        method: "dp", Bellman's recursion, or "direct", the Pyomo model on a coarser default grid.
        classes: The range windows (3): "standard", the distances at which they meet, or a list of
            `AircraftClass`. Left out, the windows are open.
        bands: Passengers a year at which to split the routes into subsets (1). A route on an edge is in
            the lower band. Routes with a `subset` label are split by it first.
        subsets: Instead of `bands`, the number of bands; their edges are then chosen too.
        mach, seats: The bounds (4), for every class without its own.
        speed_kmh: The bounds on speed in km/h, instead of `mach`.
        min_range: The least design range in km.
        cost_model: `AircraftCosts(...)` with constants changed, or a `CostModel` of your own.
        grid: The designs among which the optimum is proven.
        refine: Whether to search on, off the grid. Left out, "dp" does unless you give a grid.
        solver, gap, time_limit, solver_options: For "direct" only.
    """
    chosen, direct = fleet_method(method), None
    if chosen.uses_solver:
        direct = Direct.start(choose_solver(solver, solver_options), gap, time_limit)
    else:
        options = {"gap": gap, "time_limit": time_limit, "solver_options": solver_options or None}
        options["solver"] = None if solver == "auto" else solver
        if unused := [name for name, value in options.items() if value is not None]:
            raise MethodError(
                f'The method "dp" runs to its end without a solver, so it has no use for {listed(unused)}. '
                'Choose the method "direct" for that.'
            )
    result = design(
        as_routes(routes),
        checked_rules(types, classes, mach, seats, min_range, cost_model, speed_kmh),
        bands=bands,
        subsets=subsets,
        grid=grid,
        refine=(not chosen.uses_solver and grid is None) if refine is None else refine,
        direct=direct,
    )
    return as_fleet(result)


def solve_fleet_model(
    model: Any,
    solver: Any = "auto",
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> Fleet:
    """Solve a model from `fleet_model`, with any rules added to it."""
    return as_fleet(Direct.start(choose_solver(solver, solver_options), gap, time_limit).solve_model(model))


def fleet_headline(fleet: Fleet) -> dict[str, Any]:
    return {
        name: getattr(fleet, name)
        for name in ("status", "method", "solver", "cost", "grid_cost", "grid_bound", "time_cost")
    }


def as_fleet(result: FleetResult) -> Fleet:
    return Fleet(**{field.name: getattr(result, field.name) for field in fields(result)})
