"""A solved plan as users meet it: shown, written and drawn."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from hubflow.baseline import Baseline
from hubflow.instances.arrays.choices import CLOSED, OPEN
from hubflow.instances.network import Network, arrays_of, files_of, network_of
from hubflow.instances.reading.flows import FlowSource
from hubflow.instances.text import Summarised, counted, number
from hubflow.instances.write.saving import PathLike
from hubflow.models.features.capacities import HUB
from hubflow.models.features.inventory import COVER, LEAST_STOCK
from hubflow.models.openings import BALANCES
from hubflow.plan_tables import write_plan_tables
from hubflow.report.document import is_report
from hubflow.report.page import MapView, write_report
from hubflow.solvers.proof.site_check import carried_sites
from hubflow.solvers.registry import method_named
from hubflow.solvers.results.solution import Solution, workings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Solution, Summarised):
    """A feasible plan with its `cost`, a proven lower `bound`, and their `gap`. Tables are fresh copies."""

    def write(self, path: PathLike, *, baseline: FlowSource | None = None) -> None:
        """Save a report for `.html`, a workbook for `.xlsx`, or else a folder of CSV files.

        `baseline` is a table of flows, such as today's, as `verify` takes it. It adds the saving and the changes.
        """
        against = None if baseline is None else Baseline.of(self, baseline)
        (write_report if is_report(path) else write_plan_tables)(self, path, against)

    def keep_sites(self) -> Network:
        """The network with each site held open or closed as in this plan, to try that design on other figures."""
        return with_sites_of(self, self.network)

    def explore(self) -> MapView:
        """The report's map in a notebook, with its search, tips, zoom and filters."""
        return MapView(self)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        product: str | None = None,
        period: str | int | None = None,
        layout: Literal["auto", "map", "tiers"] = "auto",
    ) -> "Axes":
        """The flows of one product or all, with width by volume: on a map where the sites have coordinates.

        Without a `period`, the flows of all periods are summed.
        """
        from hubflow.plots.flows import plot_flows

        return plot_flows(self, ax, product, period, layout)

    def plot_hubs(self, ax: "Axes | None" = None, *, period: str | int | None = None) -> "Axes":
        """Each hub's load against its capacity, with its price.

        Without a `period`, loads and capacities are summed over the periods, and the price is the highest.
        """
        from hubflow.plots.hubs import plot_hubs

        return plot_hubs(self, ax, period)

    def plot_stock(self, ax: "Axes | None" = None, *, product: str | None = None) -> "Axes":
        """The supply used, demand, shortage and closing stock in each period, of one product or all."""
        from hubflow.plots.stock import plot_stock

        return plot_stock(self, ax, product)

    def plot_history(self, ax: "Axes | None" = None, *, x: Literal["step", "seconds"] = "step") -> "Axes":
        """How the cost and the bound closed in on each other."""
        from hubflow.plots.convergence import Trace, plot_convergence

        return plot_convergence([Trace(self.method, "", self.history, self.cost)], "the plan's cost", ax, x)

    def _summary(self) -> list[str | pd.DataFrame]:
        by = self.method if self.solver == "auto" else f"{self.method} with {self.solver}"
        steps = (
            f"{counted(len(workings_of(self).steps), 'step')}, "
            if method_named(self.method).decomposes
            else ""
        )
        lines = [
            f"Plan: {self.status.replace('_', ' ')}, cost {number(self.cost, 9)}",
            f"Bound {number(self.bound, 9)}, gap {self.gap:.2g} ({by}, {steps}{sum(self.timings.values()):.2f} s)",
        ]
        if len(costs := {kind: cost for kind, cost in self.costs.items() if cost}) > 1:
            lines.append("Costs: " + ", ".join(f"{kind} {number(cost)}" for kind, cost in costs.items()))
        if unmet := workings_of(self).check.unmet.sum():
            lines.append(f"Unmet demand: {number(unmet)}")
        hubs, sources = self.hubs, self.sources
        dearest = hubs.filter(like="price").max(axis=1)
        hubs = hubs.take(np.lexsort((-hubs["throughput"], -dearest.fillna(0)))).replace(
            {name: {np.inf: "unlimited"} for name in ("capacity", "storage")}
        )
        limits = self.limits.sort_values("price", ascending=False, kind="stable").replace(
            [-np.inf, np.inf], np.nan
        )
        return [
            *lines,
            hubs,
            sources[sources["price"] > 0].sort_values("price", ascending=False),
            limits,
            *workings_of(self).notes,
            *workings_of(self).sensitivity.prices(HUB).notes,
        ]


def with_sites_of(plan: Solution, net: Network) -> Network:
    data, workings = arrays_of(net), workings_of(plan)
    is_open = carried_sites(workings.check.is_open, workings.data, data)
    status = np.where(is_open, OPEN, CLOSED) * (data.choices.of_node >= 0)
    held = replace(data, source_status=status[data.source_nodes], hub_status=status[data.hub_nodes])
    return network_of(held, net.notes, files_of(net))


def bottlenecks(plan: Plan) -> list[str]:
    """The limits where more room would save money, dearest first; a weighted limit counts by its mean weight."""
    sensitivity = workings_of(plan).sensitivity
    rows, names = sensitivity.problem.rows, sensitivity.problem.rows.names
    price = sensitivity.all_prices().values * np.abs(rows.unit)
    price[names.of(*BALANCES.values())] = 0
    order = np.argsort(-price, kind="stable")
    dear = order[((price > 0) & ((rows.most != 0) | ~rows.sized))[order]].tolist()
    before = {"store": "storage at ", LEAST_STOCK.noun: "minimum stock of ", COVER.noun: "cover of "}
    texts = (before.get(names.family_of(row).noun, "") + names.text(row) for row in dear)
    return list(dict.fromkeys(texts))
