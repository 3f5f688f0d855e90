"""The tables of the report, as numbers."""

from typing import Literal

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import STORES
from hubflow.instances.arrays.production import made_at
from hubflow.instances.vectors import Flags, Floats, Ints, sums
from hubflow.models.build import build
from hubflow.solvers.results.solution import Solution, workings_of

_MOST_PASSES = 2000  # only goods that go round a cycle need more than one for each hub and period


def site_loads(plan: Solution, tier: Literal["hub", "source"]) -> pd.DataFrame:
    """Each site's load and capacity summed over the periods, and its highest price. The busiest come first."""
    table = plan.hubs if tier == "hub" else plan.sources
    if "load" not in table:
        table["load"] = table["throughput" if tier == "hub" else "made" if "made" in table else "shipped"]
    sums_of = {"load": "sum", "capacity": "sum", "price": "max"} | (
        {"open": "any"} if "open" in table else {}
    )
    totals = table.groupby(tier, sort=False).agg(sums_of).reset_index()
    return totals.sort_values("load", ascending=False, kind="stable", ignore_index=True)


def priced_limits(plan: Solution) -> pd.DataFrame:
    """what, kind, bound and price of each capacity, supply or limit where more would save money, the dearest first."""
    workings = workings_of(plan)
    data, price = workings.data, workings.sensitivity.all_prices().values
    limits, rows = workings.sensitivity.problem.rows, []
    for row in np.flatnonzero((price > 0) & limits.sized & (limits.most != 0)).tolist():
        noun, bound = limits.names.family_of(row).noun, limits.most[row] * limits.unit[row]
        rows.append(
            (limits.names.text(row), "storage" if noun == "store" else f"{noun} capacity", bound, price[row])
        )
    for limit in plan.limits.to_dict("records"):
        if abs(limit["price"]) > 0:
            side = min(("maximum", "minimum"), key=lambda side: abs(limit[side] - limit["load"]))
            when = limit.get("period")
            name = limit["limit"] + (
                f" in period {when}" if isinstance(when, str) and when not in ("", "all") else ""
            )
            is_fixed = limit["minimum"] == limit["maximum"]
            kind_of = f"fixed amount, to {'raise' if limit['price'] > 0 else 'lower'}" if is_fixed else side
            rows.append((name, kind_of, limit[side], abs(limit["price"])))
    for supply in plan.supply_prices.query("price > 0").to_dict("records"):
        name = f"{supply['product']} at " * (len(data.products) > 1) + supply["source"]
        name += f" in period {supply['period']}" if "period" in supply else ""
        rows.append((name, "supply", supply["supply"], supply["price"]))
    table = pd.DataFrame(rows, columns=["what", "kind", "bound", "price"])
    return table.sort_values("price", ascending=False, kind="stable", ignore_index=True)


def delivered_costs(plan: Solution) -> tuple[Floats, Floats]:
    """(sink, product): the quantity delivered, and what it cost on its way.

    Goods mix at a hub, so each unit that leaves it carries the mean cost of those that came.
    """
    data, flows = workings_of(plan).data, workings_of(plan).check.flows
    products = np.int64(len(data.products))
    start, stop = (end[flows.lane] * products + flows.product for end in data.ends)
    size, paid = len(data.node_at) * len(data.products), build(data).lane_costs(flows.lane, flows.product)
    arrived, each = sums(stop, flows.quantity, size), np.zeros(size)
    arrived.reshape(-1, products)[data.junction[data.site_nodes]] += np.nan_to_num(data.inventory("opening"))
    for _ in range(_MOST_PASSES):
        at_nodes = each.reshape(-1, products)
        for product, component, quantity in data.bom:
            at_nodes[data.source_nodes, product] += quantity * at_nodes[made_at(data), component]
        total = sums(stop, flows.quantity * (each[start] + paid), size)
        at_nodes[data.source_nodes] = 0
        each, before = total / np.where(arrived > 0, arrived, 1), each
        if np.allclose(each, before, rtol=tol.LAST_DIGITS, atol=0):
            break
    sinks = data.sink_nodes[: len(data.sinks) - data.has_end]
    return arrived.reshape(-1, products)[sinks], total.reshape(-1, products)[sinks]


def cost_to_serve(plan: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By sink, the dearest for each unit first, and by product, the dearest in all first."""
    data, (quantity, cost) = workings_of(plan).data, delivered_costs(plan)

    def table(column: str, names: tuple[str, ...], axis: int) -> pd.DataFrame:
        rows = pd.DataFrame(
            {column: names, "delivered": quantity.sum(axis=axis), "cost": cost.sum(axis=axis)}
        )
        totals = rows.groupby(column, sort=False).sum().query("delivered > 0").reset_index()
        totals["each"] = totals["cost"] / totals["delivered"]
        marginal = plan.marginal_costs.groupby(column)["marginal_cost"].agg(
            lowest="min", highest="max", known="count", rows="size"
        )
        marginal = marginal[["lowest", "highest"]].where(marginal["known"] == marginal["rows"])
        return totals.join(marginal, on=column)

    return (
        table("sink", data.sinks[: len(quantity)], 1).sort_values("each", ascending=False, kind="stable"),
        table("product", data.products, 0).sort_values("cost", ascending=False, kind="stable"),
    )


def over_periods(plan: Solution, is_shown: Flags | slice = slice(None)) -> pd.DataFrame:
    """A row for each period: the supply used, demand, shortage and closing stock of these products."""
    data, check = workings_of(plan).data, workings_of(plan).check
    count, flows = len(data.periods), check.flows

    def by_period(period: Ints, by_product: Floats) -> Floats:
        return sums(period, by_product[:, is_shown].sum(axis=1), count)

    kept = np.isin(data.leg[flows.lane], STORES) & np.isin(
        flows.product, np.arange(len(data.products))[is_shown]
    )
    return pd.DataFrame(
        {
            "supply": by_period(data.period[: len(data.sources)], check.sent),
            "demand": by_period(data.period[data.sink_nodes], data.demand),
            "shortage": by_period(data.period[data.sink_nodes], check.unmet),
            "stock": sums(data.period[data.tail[flows.lane[kept]]], flows.quantity[kept], count),
        }
    )
