"""The tables of the report, as numbers."""

from typing import Literal

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import BACKLOG, LEGS, STORES
from hubflow.instances.arrays.production import made_at
from hubflow.instances.vectors import Flags, Floats, Ints, sums, without_last_digits
from hubflow.models.build import build
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.results.tables import cell_table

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
    """Each capacity, supply or limit where more would save money, in the order of what 1 % more is `worth`.

    Beside what, kind, bound and price, `node` is that of its site; -1 if it has none.
    """
    data, sensitivity = workings_of(plan).data, workings_of(plan).sensitivity
    limits, price, rows = sensitivity.problem.rows, sensitivity.all_prices().values, []
    for row in np.flatnonzero((price > 0) & limits.sized & (limits.most != 0)).tolist():
        family, subject = limits.names.family_of(row), limits.names.subject[row]
        kind = "storage" if family.noun == "store" else f"{family.noun} capacity"
        node = (
            data.tail[subject] if family.noun == "store" else subject if family.indexed_by == "node" else -1
        )
        rows.append((limits.names.text(row), kind, limits.most[row] * limits.unit[row], price[row], node))
    for limit in plan.limits.to_dict("records"):
        if abs(limit["price"]) > 0:
            side = min(("maximum", "minimum"), key=lambda side: abs(limit[side] - limit["load"]))
            when = limit.get("period")
            name = limit["limit"] + (
                f" in period {when}" if isinstance(when, str) and when not in ("", "all") else ""
            )
            is_fixed = limit["minimum"] == limit["maximum"]
            kind = f"fixed amount, to {'raise' if limit['price'] > 0 else 'lower'}" if is_fixed else side
            rows.append((name, kind, limit[side], abs(limit["price"]), -1))
    for (source, product), saves in zip(
        np.argwhere(sensitivity.used_up), sensitivity.supply_price.values, strict=True
    ):
        if saves > 0:
            name = f"{data.products[product]} at " * (len(data.products) > 1) + data.site_name(source)
            rows.append((name, "supply", data.supply[source, product], saves, source))
    table = pd.DataFrame(rows, columns=["what", "kind", "bound", "price", "node"]).astype({"node": int})
    table["worth"] = table["price"] * table["bound"].abs() / 100
    return table.sort_values(["worth", "price"], ascending=False, kind="stable", ignore_index=True)


def delivered_costs(plan: Solution) -> tuple[Floats, Floats]:
    """(sink, product): the quantity delivered, and what it cost on its way.

    Goods mix at a hub, so each unit that leaves it carries the mean cost of those that came.
    """
    data, check = workings_of(plan).data, workings_of(plan).check
    flows, products = check.flows, np.int64(len(data.products))
    start, stop = (end[flows.lane] * products + flows.product for end in data.ends)
    size, paid = len(data.node_at) * len(data.products), build(data).lane_costs(flows.lane, flows.product)
    paid += check.freight / flows.quantity - check.unit_cost  # its share of the loads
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


def cost_to_serve(plan: Solution) -> pd.DataFrame:
    """sink, product, and over all periods what is delivered, its cost, and that for each unit."""
    data = workings_of(plan).data
    quantity, cost = (
        table.reshape(data.period_count, -1, len(data.products)).sum(axis=0)
        for table in delivered_costs(plan)
    )
    table = cell_table(data, "sink", quantity > 0, delivered=without_last_digits(quantity), cost=cost)
    return table.drop(columns="period", errors="ignore").assign(per_unit=table["cost"] / table["delivered"])


def served_by(plan: Solution, served: pd.DataFrame, column: str) -> pd.DataFrame:
    """`cost_to_serve` for each sink or each product, with the lowest and highest marginal cost."""
    totals = served.groupby(column, sort=False)[["delivered", "cost"]].sum().reset_index()
    marginal = plan.marginal_costs.groupby(column)["marginal_cost"].agg(
        lowest="min", highest="max", known="count", rows="size"
    )
    marginal = marginal[["lowest", "highest"]].where(marginal["known"] == marginal["rows"])
    return totals.assign(per_unit=totals["cost"] / totals["delivered"]).join(marginal, on=column)


def over_periods(plan: Solution, is_shown: Flags | slice = slice(None)) -> pd.DataFrame:
    """For each period and these products: supply used, demand, shortage, and the stock, transit and late at its end."""
    data, check = workings_of(plan).data, workings_of(plan).check
    count, (lane, product, quantity) = len(data.periods), check.flows
    quantity = quantity * np.isin(product, np.arange(len(data.products))[is_shown])

    def by_period(period: Ints, by_product: Floats) -> Floats:
        return sums(period, by_product[:, is_shown].sum(axis=1), count)

    def at(end: Ints, is_counted: Flags) -> Floats:
        return sums(data.period[end[lane]], quantity * is_counted[lane], count)

    is_slow = (data.leg < len(LEGS)) & (data.period[data.head] > data.period[data.tail])
    transit = np.cumsum(at(data.tail, is_slow) - at(data.head, is_slow))
    return pd.DataFrame(
        {
            "supply": by_period(data.period[data.source_nodes], check.sent),
            "demand": by_period(data.period[data.sink_nodes], data.demand),
            "shortage": by_period(data.period[data.sink_nodes], check.unmet),
            "stock": at(data.tail, np.isin(data.leg, STORES)),
            "transit": np.where(transit > tol.SUM * quantity.sum(), transit, 0),
            "late": at(data.head, data.leg == BACKLOG),
        }
    )
