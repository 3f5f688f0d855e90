"""`compare`: solve one network by several methods and solvers, and judge whether they agree."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from hubflow.instances.errors import DataError, MethodError, SolverError
from hubflow.instances.frozen import FrozenTable
from hubflow.instances.network import Network
from hubflow.instances.routes import Routes
from hubflow.instances.text import Summarised, number
from hubflow.plan import Plan
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.methods import METHODS, method_named, why_not
from hubflow.solvers.run import NoPlanYet, cost_noise
from hubflow.solvers.verification import verify
from hubflow.solving import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = [
    "method",
    "solver",
    "status",
    "cost",
    "bound",
    "difference",
    "steps",
    "build_time",
    "solve_time",
    "verdict",
]
AGREES = "agrees"
OVERLAP = 2e-7  # CBC's 8 digits can put its cost this far below another solver's bound


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Summarised):
    """`table` has a row for each method and solver. `difference` is the cost's share above that of `direct`."""

    table: FrozenTable = FrozenTable()  # noqa: RUF009
    agrees: bool
    """Every plan passed `verify`, and one value lies between every bound and its cost."""
    notes: tuple[str, ...]
    plans: tuple[Any, ...]
    """One for each row of the table; None where there is none."""

    @classmethod
    def _of(cls, rows: list[dict[str, Any]], plans: list[Any], notes: list[str]) -> Self:
        verdicts = {row["verdict"] for row, plan in zip(rows, plans, strict=True) if plan is not None}
        table = pd.DataFrame(rows, columns=_COLUMNS).astype({"steps": "Int64"})
        return cls(table=table, agrees=verdicts == {AGREES}, notes=tuple(notes), plans=tuple(plans))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """How each method's cost and bound closed in on the optimum of `direct`."""
        from hubflow.plots.convergence import plot_convergence

        plans = [plan for plan in self.plans if plan is not None]
        if not plans:
            raise MethodError("No method gave a plan, so there is nothing to draw.")
        reference = _reference(plans)
        several = self.table["solver"].nunique() > 2 or len({plan.method for plan in plans}) < len(plans)
        histories = {
            f"{plan.method}, {plan.solver}" if several else plan.method: plan.history
            for plan in plans
            if plan.method != "direct" or all(other.method == "direct" for other in plans)
        }
        cost = min(plan.cost for plan in plans) if reference is None else reference
        return plot_convergence(
            histories, cost, "the best plan" if reference is None else "the direct optimum", ax
        )

    def _summary(self) -> list[str | pd.DataFrame]:
        table = self.table
        ran = table["cost"].notna()
        shown = table.assign(
            **{name: table[name].map(lambda value: number(value, 9)) for name in ("cost", "bound")},
            **{
                name: table[name].map("{:.2f}".format, na_action="ignore")
                for name in ("build_time", "solve_time")
            },
            difference=table["difference"].map(
                lambda d: "0" if abs(d) < 1e-12 else f"{d:.1e}", na_action="ignore"
            ),
            verdict=table["verdict"].str.partition(":")[0].where(ran, ""),
        ).rename(columns={"build_time": "build s", "solve_time": "solve s"})
        reasons = [
            f"{row['method']} ({row['solver']}): {row['verdict']}"
            for row in table.to_dict("records")
            if math.isnan(row["cost"]) or ":" in row["verdict"]
        ]
        if not ran.any():
            headline = "No method gave a result."
        elif not self.agrees:
            headline = "The methods DO NOT agree."
        elif ran.sum() == 1:
            headline = "One result, verified, and no other to compare it with."
        else:
            headline = f"{'Both' if ran.sum() == 2 else f'All {ran.sum()}'} results are verified and agree."
        return [headline, shown, *reasons, *self.notes]

    def _most_rows(self) -> int:
        return 32


def compare(
    net: Network | Routes,
    methods: str | Iterable[str] | None = None,
    solvers: Any = None,
    **options: Any,
) -> Comparison:
    """Solve by each method with each solver: by default all methods, on the fastest path.

    The options are those of `solve`, and each goes to the methods that take it. Given routes, it sets the
    fleet methods against each other, with the options of `design_fleet`.
    """
    if isinstance(net, Routes):
        from hubflow.fleet.comparison import compare_fleet

        return compare_fleet(net, methods, solvers, **options)
    if not isinstance(net, Network):
        raise DataError(f"compare takes a Network or Routes, not a {type(net).__name__}.")
    names, engines = as_list(methods, list(METHODS)), as_list(solvers, ["auto"])
    taken = {name: method_named(name).options for name in names}
    special = set().union(*(method.options for method in METHODS.values()))
    for option in sorted(special.difference(*taken.values())):
        if options.get(option) is not None:
            raise MethodError(f"None of the methods to compare takes {option}.")
    chosen = [choose_solver(engine, options.get("solver_options")) for engine in engines]

    rows: list[dict[str, Any]] = []
    plans: list[Plan | None] = []
    for name, engine, solver in ((n, *pair) for n in names for pair in zip(engines, chosen, strict=True)):
        row = {"method": name, "solver": "auto" if solver.automatic else solver.name}
        reason = why_not(name, net._arrays, solver)
        if not reason and name != "direct" and not solver.has_duals:
            reason = f"{solver.name} gives no duals"
        own = {option: value for option, value in options.items() if option not in special - taken[name]}
        plan, outcome = (
            (None, {"status": "not applicable", "verdict": reason})
            if reason
            else _attempt(net, name, engine, own)
        )
        rows.append(row | outcome)
        plans.append(plan)
        if outcome["status"] == "interrupted":
            break
    return _judged(net, rows, plans)


def as_list(given: Any, default: list[str]) -> list[Any]:
    """One name or solver object, or several."""
    if given is None:
        return default
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise MethodError("There is nothing to compare. Name at least one method and one solver.")
    return items


def failure(error: SolverError) -> dict[str, Any]:
    return {"status": error.status if isinstance(error, NoPlanYet) else "failed", "verdict": str(error)}


def _attempt(
    net: Network, method: str, solver: Any, options: Mapping[str, Any]
) -> tuple[Plan | None, dict[str, Any]]:
    try:
        plan = solve(net, method, solver, **options)
    except SolverError as error:
        return None, failure(error)
    figures = {"status": plan.status, "cost": plan.cost, "bound": plan.bound, "steps": len(plan.history)}
    return plan, figures | {f"{kind}_time": seconds for kind, seconds in plan.timings.items()}


def _judged(net: Network, rows: list[dict[str, Any]], plans: list[Plan | None]) -> Comparison:
    solved = [(row, plan) for row, plan in zip(rows, plans, strict=True) if plan is not None]
    reference = _reference([plan for _, plan in solved])
    least_cost = min((plan.cost for _, plan in solved), default=math.inf)
    best_bound = max((plan.bound for _, plan in solved), default=-math.inf)
    slack = OVERLAP * abs(least_cost) + cost_noise(net._arrays)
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
            row["verdict"] = AGREES
    notes = []
    if solved and reference is None:
        notes.append(
            "There is no direct optimum to compare with, so the verdict rests on the bounds: the optimum lies "
            f"between {number(best_bound, 10)} and {number(least_cost, 10)}."
        )
    return Comparison._of(rows, plans, notes)


def _reference(plans: list[Plan]) -> float | None:
    return next((plan.cost for plan in plans if plan.method == "direct" and plan.status == "optimal"), None)
