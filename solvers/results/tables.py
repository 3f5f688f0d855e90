"""A plan's tables. Each has a `period` column only where the network has periods."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from hubflow.instances.arrays.inner_lanes import store_of
from hubflow.instances.arrays.lane_names import needs_leg
from hubflow.instances.arrays.network_arrays import (
    BACKLOG,
    LEGS,
    MADE,
    OWN,
    OWN_SUPPLY,
    SOURCE_STOCK,
    STOCK,
    STORES,
    NetworkArrays,
)
from hubflow.instances.vectors import Flags, Floats, Ints, sums, without_last_digits
from hubflow.models.features.capacities import HUB, LANE, SOURCE, SOURCE_STORAGE, STORAGE
from hubflow.models.features.carbon import CARBON_CAP
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.features.service import SERVICE
from hubflow.models.names import Family
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.results.sensitivity import Sensitivity


def flow_table(data: NetworkArrays, check: FlowCheck) -> pd.DataFrame:
    lane, product, quantity, cost = _flows_on(check, data.leg[check.flows.lane] < len(LEGS))
    table = {**lane_names(data, lane, product), "quantity": quantity, "cost": cost}
    return pd.DataFrame(table | _legs(data, lane) | modes_and_arrivals(data, lane))


def stock_table(data: NetworkArrays, check: FlowCheck) -> pd.DataFrame:
    lane, product, quantity, cost = _flows_on(check, np.isin(data.leg[check.flows.lane], STORES))
    table = {**_site_names(data, "hub", data.tail[lane], product), "quantity": quantity, "cost": cost}
    if SOURCE_STOCK in data.leg:
        table["tier"] = _text(("source", "hub")).take(1 * (data.leg[lane] == STOCK))
    return pd.DataFrame(table)


def backorder_table(data: NetworkArrays, check: FlowCheck) -> pd.DataFrame:
    lane, product, quantity, cost = _flows_on(check, data.leg[check.flows.lane] == BACKLOG)
    return pd.DataFrame(
        {**_site_names(data, "sink", data.head[lane], product), "quantity": quantity, "cost": cost}
    )


def hub_table(data: NetworkArrays, check: FlowCheck, sensitivity: Sensitivity) -> pd.DataFrame:
    table = {
        **_site_names(data, "hub", data.hub_nodes),
        **_amounts(data, "throughput", check.throughput.sum(axis=1), check.throughput @ data.size),
        "capacity": data.hub_capacity,
        "price": sensitivity.by_subject(HUB, data.hub_nodes),
        **_passed(check, "hubs"),
    }
    if (data.choices.of_node[data.hub_nodes] >= 0).any():
        table["open"] = check.is_open[data.hub_nodes]
    return pd.DataFrame(table | _stores(data, check, sensitivity, data.hub_nodes, STORAGE))


def _stores(
    data: NetworkArrays, check: FlowCheck, sensitivity: Sensitivity, nodes: Ints, family: Family
) -> dict[str, Any]:
    if not ((stores := store_of(data)[nodes]) >= 0).any():
        return {}
    table = _amounts(data, "stock", *_on_lanes(data, check, stores), load="stock_load")
    table |= {"storage": data.lane_capacity[stores], "storage_price": sensitivity.by_subject(family, stores)}
    return {name: np.where(stores < 0, 0, values) for name, values in table.items()}


def source_table(data: NetworkArrays, check: FlowCheck, sensitivity: Sensitivity) -> pd.DataFrame:
    is_choice = data.choices.of_node[: len(data.sources)] >= 0
    shown = np.flatnonzero(
        (data.role[: len(data.sources)] != OWN) | np.isfinite(data.source_capacity) | is_choice
    )
    shipped = check.study.leaving((data.leg < len(LEGS)) | (data.leg == OWN_SUPPLY))[shown].sum(axis=1)
    table = {
        **_site_names(data, "source", shown),
        **({"shipped": without_last_digits(shipped)} if MADE in data.leg else {}),
        **_amounts(
            data,
            "made" if MADE in data.leg else "shipped",
            check.sent[shown].sum(axis=1),
            check.sent[shown] @ data.size,
        ),
        "capacity": data.source_capacity[shown],
        "price": sensitivity.by_subject(SOURCE, shown),
        **_passed(check, "sources", shown),
    }
    if is_choice.any():
        table["open"] = check.is_open[shown] | ~is_choice[shown]
    return pd.DataFrame(table | _stores(data, check, sensitivity, shown, SOURCE_STORAGE))


def lane_table(data: NetworkArrays, check: FlowCheck, sensitivity: Sensitivity) -> pd.DataFrame:
    lane = np.flatnonzero(data.leg < len(LEGS))
    table = {
        **lane_names(data, lane),
        **_amounts(data, "quantity", *_on_lanes(data, check, lane)),
        "capacity": data.lane_capacity[lane],
        "price": sensitivity.by_subject(LANE, lane),
        "reduced_cost": sensitivity.reduced_cost.values,
        **_passed(check, "lanes", lane),
        **_loads(data, check, lane),
    }
    return (
        pd.DataFrame(table | _legs(data, lane) | modes_and_arrivals(data, lane))
        .take(np.argsort(data.tail[lane], kind="stable"))
        .reset_index(drop=True)
    )


def _loads(data: NetworkArrays, check: FlowCheck, lane: Ints) -> dict[str, Floats]:
    """Blank for the lanes that have none."""
    if not len((found := check.loads).lanes):
        return {}
    loads, fill = np.full((2, len(data.tail)), np.nan)
    loads[found.lanes] = found.loads
    fill[found.lanes] = (found.load / np.where(found.loads, found.loads * found.size, np.nan)).clip(max=1)
    return {"loads": loads[lane], "fill": fill[lane]}


def site_table(data: NetworkArrays, check: FlowCheck) -> pd.DataFrame:
    """The sites that are a choice, or exist."""
    site = np.unique(data.site_of[(data.choices.of_node >= 0) | data.is_existing])
    is_open, exists = check.is_open | (data.choices.of_node < 0), data.is_existing
    unchanged = sums(data.site_of, 1.0 * (is_open == exists), len(exists))[site].astype(np.intp)
    changes = unchanged < data.period_count
    costs = {
        f"{kind}_cost": sums(data.site_of, cost, len(exists))[site] for kind, cost in check.site_costs.items()
    }
    table = {
        "site": _text(data.nodes).take(site),
        "tier": _text(("hub", "source")).take(1 * data.is_source(site)),
        "decision": _text(("not opened", "opens", "stays", "closes")).take(2 * exists[site] + changes),
        **({"period": np.array([*data.periods, None], object)[unchanged]} if data.periods else {}),
    }
    return pd.DataFrame(table | costs | {"cost": np.sum(list(costs.values()), axis=0)})


def limit_table(data: NetworkArrays, check: FlowCheck, sensitivity: Sensitivity) -> pd.DataFrame:
    raised, lowered = (
        sensitivity.by_subject(family, np.arange(len(data.rules))) for family in (MAXIMUM, MINIMUM)
    )
    load = check.limits.rule_load
    periods = {"period": _text((*data.periods, "all")).take(data.rule_period)} if data.periods else {}
    figures = {"load": without_last_digits(load), "minimum": data.rule_minimum, "maximum": data.rule_maximum}
    price = np.where(data.rule_minimum == data.rule_maximum, raised - lowered, np.abs(raised - lowered))
    return pd.DataFrame(
        {"limit": _text(data.rules), **periods, **figures, "price": price, **_passed(check, "limits")}
    )


def measure_limits(data: NetworkArrays, check: FlowCheck, sensitivity: Sensitivity) -> pd.DataFrame:
    """The rows of `service`, in units of demand, and `max_co2`. One that a model edits is among the model's own."""
    linking, rows = sensitivity.problem.rows, []
    for family in (SERVICE, CARBON_CAP):
        for row, price in zip(linking.names.of(family), sensitivity.prices(family).values, strict=True):
            name, bound = linking.names.ref(row)[1], linking.most[row] * linking.unit[row]
            if family is SERVICE:
                served = check.study.served_within(data.service[linking.names.subject[row]])[0]
                rows.append((name, served, bound, np.inf, price))
            else:
                rows.append((name, check.study.co2, -np.inf, bound, price))
    table = pd.DataFrame(rows, columns=["limit", "load", "minimum", "maximum", "price"]).astype(
        {"limit": str, "load": float}
    )
    return table.assign(load=[without_last_digits(load)[0] for load in table[["load"]].to_numpy()])


def cell_table(
    data: NetworkArrays, tier: Literal["source", "sink"], chosen: Flags, **columns: Floats
) -> pd.DataFrame:
    """`chosen` and the columns are (site, product)."""
    site, product = np.nonzero(chosen)
    names = _site_names(data, tier, data.sink_nodes[site] if tier == "sink" else site, product)
    return pd.DataFrame({**names, **{name: values[chosen] for name, values in columns.items()}})


def _passed(check: FlowCheck, table: str, shown: Ints | slice = slice(None)) -> dict[str, Floats]:
    """Where the table's bounds may be passed at a cost, by how much they are."""
    if table not in check.limits.passed:
        return {}
    return {
        "missed" if table == "limits" else "extra": without_last_digits(check.limits.passed[table][shown])
    }


def _flows_on(check: FlowCheck, chosen: Flags) -> tuple[Ints, Ints, Floats, Floats]:
    rows = slice(None) if chosen.all() else chosen
    lane, product, quantity = check.flows
    return lane[rows], product[rows], quantity[rows], quantity[rows] * check.unit_cost[rows]


def _on_lanes(data: NetworkArrays, check: FlowCheck, lanes: Ints) -> tuple[Floats, Floats]:
    """In units, and by size."""
    lane, product, quantity = check.flows
    return sums(lane, quantity, len(data.tail))[lanes], sums(
        lane, quantity * data.size[product], len(data.tail)
    )[lanes]


def _amounts(
    data: NetworkArrays, name: str, units: Floats, by_size: Floats, load: str = "load"
) -> dict[str, Any]:
    """Where products have sizes, the room that the units take stands beside them."""
    return {
        name: without_last_digits(units),
        **({load: without_last_digits(by_size)} if data.has_sizes else {}),
    }


def _site_names(data: NetworkArrays, column: str, node: Ints, product: Ints | None = None) -> dict[str, Any]:
    return {column: _text(data.nodes).take(node), **_product_and_period(data, node, product)}


def lane_names(data: NetworkArrays, lane: Ints, product: Ints | None = None) -> dict[str, Any]:
    nodes, tail = _text(data.nodes), data.tail[lane]
    return {
        "origin": nodes.take(tail),
        "destination": nodes.take(data.head[lane]),
        **_product_and_period(data, tail, product),
    }


def _product_and_period(data: NetworkArrays, node: Ints, product: Ints | None) -> dict[str, Any]:
    products = {} if product is None else {"product": _text(data.products).take(product)}
    return products | ({"period": _text(data.periods).take(data.period[node])} if data.periods else {})


def _legs(data: NetworkArrays, lane: Ints) -> dict[str, Any]:
    return {"leg": _text(LEGS).take(data.leg[lane])} if needs_leg(data) else {}


def modes_and_arrivals(data: NetworkArrays, lane: Ints) -> dict[str, Any]:
    modes = {"mode": np.array([*data.modes, None], object)[data.mode[lane]]} if data.modes else {}
    return modes | (
        {"arrival": _text(data.periods).take(data.period[data.head[lane]])} if data.has_lead_times else {}
    )


def _text(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(names, dtype=str)
