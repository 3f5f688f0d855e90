"""A plan's tables. Each has a `period` column only where the network has periods."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from hubflow.instances.arrays import ALL_LEGS, LEGS, OWN, NetworkArrays
from hubflow.instances.lane_names import needs_leg
from hubflow.instances.limits import HUB, LANE, MAXIMUM, MINIMUM, SOURCE, STORAGE
from hubflow.instances.vectors import Flags, Floats, Ints, sums, without_last_digits
from hubflow.solvers.proof.feasibility import Ledger
from hubflow.solvers.results.sensitivity import Sensitivity


def flow_table(data: NetworkArrays, ledger: Ledger) -> pd.DataFrame:
    lane, product, quantity, cost = _flows_on(ledger, data.leg[ledger.flows.lane] < len(LEGS))
    table = {**lane_names(data, lane, product), "quantity": quantity, "cost": cost}
    modes = (
        {"mode": np.array([*data.modes, None], object)[data.modes_of(lane, product)]} if data.modes else {}
    )
    return pd.DataFrame(table | _legs(data, lane) | modes)


def stock_table(data: NetworkArrays, ledger: Ledger) -> pd.DataFrame:
    lane, product, quantity, cost = _flows_on(ledger, data.leg[ledger.flows.lane] == ALL_LEGS.index("stock"))
    return pd.DataFrame(
        {**_site_names(data, "hub", data.tail[lane], product), "quantity": quantity, "cost": cost}
    )


def hub_table(data: NetworkArrays, ledger: Ledger, sensitivity: Sensitivity) -> pd.DataFrame:
    table = {
        **_site_names(data, "hub", np.arange(data.first_hub, data.first_sink)),
        **_amounts(data, "throughput", ledger.throughput.sum(axis=1), ledger.throughput @ data.size),
        "capacity": data.hub_capacity,
        "price": sensitivity.by_subject(HUB, len(data.hubs)),
    }
    if len(data.choices) > data.choices.first_hub:
        table["open"] = ledger.is_open[data.first_hub :]
    if data.has_end:
        stores = data.lanes_of("stock")
        stores = stores[np.argsort(data.tail[stores])]
        table |= _amounts(data, "stock", *_on_lanes(data, ledger, stores), load="stock_load")
        table |= {
            "storage": data.lane_capacity[stores],
            "storage_price": sensitivity.by_subject(STORAGE, len(data.tail))[stores],
        }
    return pd.DataFrame(table)


def source_table(data: NetworkArrays, ledger: Ledger, sensitivity: Sensitivity) -> pd.DataFrame:
    shown = np.flatnonzero(
        (data.role[: data.first_hub] != OWN)
        | np.isfinite(data.source_capacity)
        | (data.choices.of_node[: data.first_hub] >= 0)
    )
    sent, price = ledger.sent[shown], sensitivity.by_subject(SOURCE, len(data.sources))[shown]
    amounts = _amounts(data, "shipped", sent.sum(axis=1), sent @ data.size)
    return pd.DataFrame(
        {
            **_site_names(data, "source", shown),
            **amounts,
            "capacity": data.source_capacity[shown],
            "price": price,
            **(
                {"open": (ledger.is_open | (data.choices.of_node < 0))[shown]}
                if data.choices.first_hub
                else {}
            ),
        }
    )


def lane_table(data: NetworkArrays, ledger: Ledger, sensitivity: Sensitivity) -> pd.DataFrame:
    lane = np.flatnonzero(data.leg < len(LEGS))
    table = {
        **lane_names(data, lane),
        **_amounts(data, "quantity", *_on_lanes(data, ledger, lane)),
        "capacity": data.lane_capacity[lane],
        "price": sensitivity.by_subject(LANE, len(data.tail))[lane],
        "reduced_cost": sensitivity.reduced_cost.values,
    }
    return (
        pd.DataFrame(table | _legs(data, lane))
        .take(np.argsort(data.tail[lane], kind="stable"))
        .reset_index(drop=True)
    )


def limit_table(data: NetworkArrays, ledger: Ledger, sensitivity: Sensitivity) -> pd.DataFrame:
    count = len(data.rules)
    raised, lowered = (sensitivity.by_subject(kind, count) for kind in (MAXIMUM, MINIMUM))
    # Every rule has a row as a maximum here, so that one whose bounds were both lifted has a load too.
    measured = replace(data, rule_maximum=np.zeros(count)) if count else data
    rows = measured.limits.rows_of(MAXIMUM)
    load = (Ledger(measured, ledger.flows).load * measured.limits.unit)[rows] if count else np.empty(0)
    periods = {"period": _text((*data.periods, "all")).take(data.rule_period)} if data.periods else {}
    figures = {"load": without_last_digits(load), "minimum": data.rule_minimum, "maximum": data.rule_maximum}
    price = np.where(data.rule_minimum == data.rule_maximum, raised - lowered, np.abs(raised - lowered))
    return pd.DataFrame({"limit": _text(data.rules), **periods, **figures, "price": price})


def cell_table(
    data: NetworkArrays, tier: Literal["source", "sink"], chosen: Flags, **columns: Floats
) -> pd.DataFrame:
    """`chosen` and the columns are (site, product)."""
    site, product = np.nonzero(chosen)
    names = _site_names(data, tier, site + data.first_sink * (tier == "sink"), product)
    return pd.DataFrame({**names, **{name: values[chosen] for name, values in columns.items()}})


def _flows_on(ledger: Ledger, chosen: Flags) -> tuple[Ints, Ints, Floats, Floats]:
    rows = slice(None) if chosen.all() else chosen
    lane, product, quantity = ledger.flows
    return lane[rows], product[rows], quantity[rows], quantity[rows] * ledger.unit_cost[rows]


def _on_lanes(data: NetworkArrays, ledger: Ledger, lanes: Ints) -> tuple[Floats, Floats]:
    """In units, and by size."""
    lane, product, quantity = ledger.flows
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


def _text(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(names, dtype=str)
