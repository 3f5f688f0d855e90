"""Design a fleet in one call, and show, write and draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from hubflow.instances.errors import MethodError
from hubflow.instances.routes import Routes
from hubflow.instances.text import Summarised, counted, did_you_mean, listed, number, plain
from hubflow.instances.writing import PathLike, write_tables
from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.cost_model import CostModel
from hubflow.models.fleet.grid import COARSE, FINE, FleetGrid
from hubflow.models.fleet.rules import MACH, MIN_RANGE, SEATS, Bounds, Classes, checked_rules
from hubflow.models.fleet.task import as_routes
from hubflow.solvers.fleet.design import design
from hubflow.solvers.fleet.direct import Direct
from hubflow.solvers.fleet.result import FleetResult
from hubflow.solvers.gateway import choose_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("dp", "direct")


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(FleetResult, Summarised):
    """Aircraft types and the routes that each flies: see `.cost`, `.types`, `.routes` and `.alternatives`."""

    @classmethod
    def _of(cls, result: FleetResult) -> Self:
        return cls(**{field.name: getattr(result, field.name) for field in fields(result)})

    def write(self, path: PathLike) -> None:
        """Save the summary and the three tables: as a workbook for `.xlsx`, else as a folder of CSV files."""
        summary = {**self._headline(), "notes": " ".join([self._proof(), *self.notes])}
        tables = {"types": self.types, "routes": self.routes, "alternatives": self.alternatives}
        write_tables(path, {"summary": pd.DataFrame([summary]), **tables}, protect=self._source._inputs)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The routes by distance and passengers, with each type's region."""
        from hubflow.plots.fleet import plot_regions

        return plot_regions(self, ax)

    def plot_costs(self, ax: "Axes | None" = None, *, subset: str | None = None) -> "Axes":
        """The integral cost characteristics of (5), for one subset: by default the costliest."""
        from hubflow.plots.fleet import plot_integral_costs

        return plot_integral_costs(self, ax, subset)

    def _headline(self) -> dict[str, Any]:
        names = ("status", "method", "solver", "cost", "grid_cost", "grid_bound")
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> list[str | pd.DataFrame]:
        types, split = self.types, len(self._chosen) > 1
        subsets = f" in {len(self._chosen)} subsets" if split else ""
        euros = " euros" if isinstance(self._chosen[0].task.rules.cost_model, AircraftCosts) else ""
        flagged = [
            f"type {row['type']} ({row['on_bound']})" for row in types.to_dict("records") if row["on_bound"]
        ]
        return [
            f"Fleet: {counted(len(types), 'type')} for {counted(len(self.routes), 'route')}{subsets}, "
            f"cost {self._money(self.cost)}{euros} a year",
            self._proof(),
            self._short_table(types, split),
            *self._costs_by_count(split),
            *([f"On a bound, so wider ones may cost less: {listed(flagged)}."] if flagged else []),
            *self.notes,
        ]

    def _costs_by_count(self, split: bool) -> list[str]:
        alternatives = self.alternatives
        if len(alternatives) == len(self._chosen):
            return []
        lines = []
        for subset, tried in list(alternatives.groupby("subset", sort=False))[: self._most_rows()]:
            costs = "; ".join(
                f"{counted(row['types'], 'type')}: {'no fleet' if row['note'] else self._money(row['cost'])}"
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
        within = f" to within {gap:.2%}" if 5e-5 <= gap < float("inf") else ""
        if self.cost < self.grid_cost:
            return (
                f"The optimum on the grid is {self._money(self.grid_cost)}, proven{within} ({by}). "
                "A search off the grid improved it, without proof."
            )
        given = ", for these subsets" if self.status == "improved" else ""
        return f"Proven optimal on the grid{within}{given} ({by})."

    def _unit(self) -> tuple[float, str]:
        """A user's own cost model may count in anything, so small costs are shown as they are."""
        return (1e6, "million") if abs(self.cost) >= 1e7 else (1.0, "")

    def _money(self, cost: float) -> str:
        size, name = self._unit()
        return f"{cost / size:,.1f} {name}" if name else number(cost)

    def _short_table(self, types: pd.DataFrame, split: bool) -> pd.DataFrame:
        size, name = self._unit()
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
            f"cost {name}".strip(): (types["cost"] / size).map("{:,.1f}".format if name else number),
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
        min_range: The least design range in km.
        cost_model: `AircraftCosts(...)` with constants changed, or a `CostModel` of your own.
        grid: The designs among which the optimum is proven.
        refine: Whether to search on, off the grid. Left out, "dp" does unless you give a grid.
        solver, gap, time_limit, solver_options: For "direct" only.
    """
    check_method(method)
    direct = None
    if method == "direct":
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
        checked_rules(types, classes, mach, seats, min_range, cost_model),
        bands=bands,
        subsets=subsets,
        grid=grid,
        refine=(method == "dp" and grid is None) if refine is None else refine,
        direct=direct,
        spacing=COARSE if direct else FINE,
    )
    return Fleet._of(result)


def solve_fleet_model(
    model: Any,
    solver: Any = "auto",
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> Fleet:
    """Solve a model from `fleet_model`, with any rules added to it."""
    return Fleet._of(Direct.start(choose_solver(solver, solver_options), gap, time_limit).solve_model(model))


def check_method(method: str) -> None:
    if method not in METHODS:
        raise MethodError(
            f'There is no fleet method "{plain(method)}".{did_you_mean(str(method), METHODS)} '
            f"The methods are {listed(METHODS)}."
        )
