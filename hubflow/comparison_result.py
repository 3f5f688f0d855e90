"""What `compare` returns, and how it is shown: its summary and its picture. Nothing here solves or judges."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import MethodError
from hubflow.instances.frozen import FrozenTable
from hubflow.instances.text import Summarised, listed, number
from hubflow.plan import Plan
from hubflow.solvers.proof.bound import relative_gap
from hubflow.solvers.registry import method_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOT_APPLICABLE = "not applicable"
AGREES = "agrees"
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
            name = f"{name} on {row['network']}" if "network" in row else name
            if math.isnan(row["cost"]):
                found.append(f"{name} has no result")
            elif not math.isnan(row["difference"]):
                found.append(f"{name} is {number(100 * row['difference'], 2)} % above the optimum")
            else:
                gap = relative_gap(row["cost"], row["bound"])
                found.append(f"{name} has a gap of {number(100 * gap, 2)} %")
        return found

    def plot(
        self, ax: "Axes | None" = None, *, x: Literal["step", "seconds"] = "step", network: Any = None
    ) -> "Axes":
        """How each run's cost and bound closed in on the optimum of `direct`, on a study's `network` or on all."""
        from hubflow.plots.convergence import Trace, plot_convergence

        runs, traces, has_optima = self._runs(), [], True
        runs = runs[runs["plan"].notna() & ((runs["network"] == network) | (network is None))]
        if runs.empty:
            raise MethodError(
                f"No method gave a plan{'' if network is None else f' for {network!r}'}, so there is nothing to draw."
            )
        for name, own in runs.groupby("network", sort=False):
            plans = own["plan"].tolist()
            optimum = direct_optimum(plans)
            has_optima &= optimum is not None
            cost = min(plan.cost for plan in plans) if optimum is None else optimum
            for method, solver, plan in own[["method", "solver", "plan"]].to_numpy():
                variant = [solver] * (runs["solver"].nunique() > 1) + [str(name)] * (
                    runs["network"].nunique() > 1
                )
                if not _is_direct(plan) or all(map(_is_direct, plans)):
                    traces.append(Trace(method, ", ".join(variant), plan.history, cost))
        return plot_convergence(traces, "the direct optimum" if has_optima else "the best plan", ax, x)

    def profile(
        self, ax: "Axes | None" = None, *, measure: Literal["seconds", "steps"] = "seconds"
    ) -> "Axes":
        """A performance profile: the share of the networks that each run solves within a factor of the quickest."""
        from hubflow.plots.convergence import plot_profile

        if measure not in ("seconds", "steps"):
            raise MethodError(f'measure must be "seconds" or "steps"; got {measure!r}.')
        runs = self._runs()
        effort = (
            runs[measure].astype(float).where(runs["status"].isin(FINISHED) & (runs["verdict"] == AGREES))
        )
        # A function that fails names no solver, so a label stands for one run unless it was given several solvers.
        solvers = runs.groupby(["network", "method"])["solver"].transform("size") > 1
        keys = [runs["network"], runs["method"], runs["solver"].where(solvers, "")]
        table = effort.groupby(keys, sort=False).min().unstack([1, 2], sort=False)
        return plot_profile(table, measure, ax)

    def _runs(self) -> pd.DataFrame:
        """The table as a study has it, with the plans."""
        table = self.table
        defaults: dict[str, Any] = {"network": "", "seconds": table["build_time"] + table["solve_time"]}
        plans = pd.Series(list(self.plans), dtype=object)
        return table.assign(
            plan=plans, **{name: value for name, value in defaults.items() if name not in table}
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
        if "network" in table:
            figures = {
                "gap": table["gap"].map("{:.1e}".format, na_action="ignore"),
                "seconds": table["seconds"].round(2),
            }
            shown = shown.drop(columns=["build s", "solve s"]).assign(**figures)
        reasons = [
            f"{row['method']} ({row.get('network', row['solver'])}): {row['verdict']}"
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
        return 64


class FleetComparison(Comparison):
    """`plans` holds the fleets. Verifying one means costing its routes one by one."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":  # type: ignore[override]
        """Each method's time, beside the cost that it reached."""
        from hubflow.plots.aircraft import plot_times

        if not any(self.plans):
            raise MethodError("No method gave a fleet, so there is nothing to draw.")
        return plot_times([fleet for fleet in self.plans if fleet], ax)


def direct_optimum(plans: list[Plan]) -> float | None:
    return next((plan.cost for plan in plans if _is_direct(plan) and plan.status == "optimal"), None)


def _is_direct(plan: Plan) -> bool:
    return not method_named(plan.method).decomposes
