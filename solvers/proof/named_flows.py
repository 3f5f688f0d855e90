"""A plan's tables read back as flows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import OWN, NetworkArrays
from hubflow.instances.lane_names import lanes_by_name
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Flows, Ints, sums
from hubflow.solvers.proof.implied_flows import with_implied_flows


def flows_in_tables(
    data: NetworkArrays, flows: pd.DataFrame, stock: pd.DataFrame | None, shortages: pd.DataFrame | None
) -> tuple[Flows, list[str]]:
    """Also returns lines on the rows that the network has no place for. The flows can imply the other two tables."""
    if bool(data.periods) != ("period" in flows):
        return Flows.none(), ["Only one of the network and the plan has periods."]
    lane = lanes_by_name(
        data, flows["origin"], flows["destination"], flows.get("leg"), period=flows.get("period")
    )
    moved, problems = _known(data, flows, lane, lambda row: f"lane {row.origin} → {row.destination}")
    if stock is None or shortages is None:
        return with_implied_flows(data, moved), problems
    kept, more = _known(
        data, stock, _inner_lanes(data, "stock", stock, "hub"), lambda row: f"stock at {row.hub}"
    )
    found = Flows.joined([moved, kept]) if len(kept.lane) else moved
    return _with_own_flows(data, found, shortages) if (data.role == OWN).any() else found, problems + more


def _known(
    data: NetworkArrays, table: pd.DataFrame, lane: Ints, name: Callable[[Any], str]
) -> tuple[Flows, list[str]]:
    codes, names = pd.factorize(table["product"], use_na_sentinel=False)
    product = pd.Index(data.products).get_indexer(names)[codes]
    known = (lane >= 0) & (product >= 0)
    problems = [
        plain(
            f"The network has no {name(row)} for {row.product}"
            + (f" in period {row.period}." if "period" in table else ".")
        )
        for row in table[~known].head(3).itertuples()
    ]
    if (more := np.count_nonzero(~known) - len(problems)) > 0:
        problems.append(f"Nor has it a place for {more:,} more of the rows.")
    return Flows(lane[known], product[known], table["quantity"].to_numpy(np.float64)[known]), problems


def _inner_lanes(data: NetworkArrays, leg: str, table: pd.DataFrame, site: str) -> Ints:
    """The lane of this leg at each row's hub and period; -1 where there is none."""
    lane_of = {
        (data.nodes[node], *data.periods[data.period[node] :][:1]): lane
        for lane in data.lanes_of(leg).tolist()
        for node in [data.tail[lane]]
    }
    keys = zip(*(table[column].astype(str) for column in (site, "period") if column in table), strict=True)
    return np.array([lane_of.get(key, -1) for key in keys], np.intp)


def _with_own_flows(data: NetworkArrays, flows: Flows, shortages: pd.DataFrame) -> Flows:
    """No table lists those. A hub serves its own demand less any shortage, and its own supply makes up the rest."""
    products, to_demand, from_supply = (
        len(data.products),
        data.lanes_of("own_demand"),
        data.lanes_of("own_supply"),
    )

    def every_product(lanes: Ints, quantity: Floats) -> Flows:
        row, product = np.nonzero(quantity)
        return Flows(lanes[row], product, quantity[row, product])

    short = _known(data, shortages, _inner_lanes(data, "own_demand", shortages, "sink"), str)[0]
    served = data.demand[data.head[to_demand] - data.first_sink]
    np.subtract.at(served, (np.searchsorted(to_demand, short.lane), short.product), short.quantity)
    flows = Flows.joined([flows, every_product(to_demand, _beyond_rounding(served, data))])
    leaving, entering = (
        sums(end[flows.lane] * np.int64(products) + flows.product, flows.quantity, len(data.nodes) * products)
        for end in (data.tail, data.head)
    )
    lacking = (leaving - entering).reshape(-1, products)[data.head[from_supply]]
    return Flows.joined([flows, every_product(from_supply, _beyond_rounding(lacking, data))])


def _beyond_rounding(quantity: Floats, data: NetworkArrays) -> Floats:
    return np.where(
        quantity > tol.UNPAID_SHORTAGE * np.maximum(data.demand.sum(axis=0), np.abs(quantity).max(initial=0)),
        quantity,
        0,
    )
