"""The result of `compare`, and what comparing networks and comparing fleets have in common."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import MethodError, SolverError
from hubflow.instances.frozen import FrozenTable
from hubflow.instances.text import Summarised, listed, number
from hubflow.plan import Plan
from hubflow.solvers.proof.bound import relative_gap
from hubflow.solvers.registry import method_named
from hubflow.solvers.runtime.run import NoPlanYet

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
AGREES, NOT_CONVERGED = "agrees", "not converged"
NOT_APPLICABLE = "not applicable"
FINISHED = ("optimal", "improved")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Summarised):
    """`table` has a row for each method and solver. `difference` is the cost's share above that of `direct`."""

    table: FrozenTable = FrozenTable()  # noqa: RUF009
    agrees: bool
    """Every plan passed `verify`, and one value lies between every bound and its cost."""
    notes: tuple[str, ...]
    plans: tuple[Any, ...]
    """One for each row of the table; None where there is none."""

    @property
    def converged(self) -> bool:
        """Every method that applies reached its gap."""
        return not self._short() and any(plan is not None for plan in self.plans)

    def _short(self) -> list[str]:
        """The runs that did not, in words."""
        table, found = self.table, []
        for row in table[~table["status"].isin([*FINISHED, NOT_APPLICABLE])].to_dict("records"):
            name = row["method"] if table["solver"].nunique() == 1 else f"{row['method']} ({row['solver']})"
            if math.isnan(row["cost"]):
                found.append(f"{name} has no result")
            elif not math.isnan(row["difference"]):
                found.append(f"{name} is {number(100 * row['difference'], 2)} % above the optimum")
            else:
                found.append(
                    f"{name} has a gap of {number(100 * relative_gap(row['cost'], row['bound']), 2)} %"
                )
        return found

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """How each method's cost and bound closed in on the optimum of `direct`."""
        from hubflow.plots.convergence import plot_convergence

        plans = [plan for plan in self.plans if plan is not None]
        if not plans:
            raise MethodError("No method gave a plan, so there is nothing to draw.")
        reference = direct_optimum(plans)
        several = self.table["solver"].nunique() > 2 or len({plan.method for plan in plans}) < len(plans)
        histories = {
            f"{plan.method}, {plan.solver}" if several else plan.method: plan.history
            for plan in plans
            if not _is_direct(plan) or all(map(_is_direct, plans))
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
                lambda d: "0" if abs(d) < tol.SUM else f"{d:.1e}", na_action="ignore"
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
        elif short := self._short():
            headline = (
                f"NOT converged: {listed(short)}. The results are verified, and none contradicts another."
            )
        elif ran.sum() == 1:
            headline = "One result, verified, and no other to compare it with."
        else:
            headline = f"{'Both' if ran.sum() == 2 else f'All {ran.sum()}'} results are verified and agree."
        return [headline, shown, *reasons, *self.notes]

    def _most_rows(self) -> int:
        return 32


def as_list(given: Any, default: list[str]) -> list[Any]:
    """One name or solver object, or several."""
    if given is None:
        return default
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise MethodError("There is nothing to compare. Name at least one method and one solver.")
    return items


def failure(error: SolverError) -> dict[str, Any]:
    if isinstance(error, NoPlanYet):
        return {"status": error.status, "verdict": f"{NOT_CONVERGED}: {error}"}
    return {"status": "failed", "verdict": str(error)}


def direct_optimum(plans: list[Plan]) -> float | None:
    return next((plan.cost for plan in plans if _is_direct(plan) and plan.status == "optimal"), None)


def _is_direct(plan: Plan) -> bool:
    return not method_named(plan.method).decomposes


AnyComparison = TypeVar("AnyComparison", bound=Comparison)


def comparison_of(
    kind: type[AnyComparison], rows: list[dict[str, Any]], plans: list[Any], notes: list[str]
) -> AnyComparison:
    verdicts = {row["verdict"] for row, plan in zip(rows, plans, strict=True) if plan is not None}
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"steps": "Int64"})
    return kind(
        table=table,
        agrees=bool(verdicts) and verdicts <= {AGREES, NOT_CONVERGED},
        notes=tuple(notes),
        plans=tuple(plans),
    )
