"""A plan's tables read back as flows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.arrays.lane_names import lanes_by_name
from hubflow.instances.arrays.network_arrays import OWN, NetworkArrays
from hubflow.instances.text import plain
from hubflow.instances.vectors import Flows, Ints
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
    if (data.role == OWN).any():  # no table lists those flows
        short = _known(data, shortages, _inner_lanes(data, "own_demand", shortages, "sink"), str)[0]
        found = with_implied_flows(data, found, short)
    return found, problems + more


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
