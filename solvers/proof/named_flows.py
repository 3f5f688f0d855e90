"""A plan's tables read back as flows."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.arrays.lane_names import lanes_by_name
from hubflow.instances.arrays.modes import connections, has_other_modes, modes_differ
from hubflow.instances.arrays.network_arrays import OWN, NetworkArrays
from hubflow.instances.errors import HubflowWarning
from hubflow.instances.text import plain
from hubflow.instances.vectors import Flags, Flows, Ints, joined, runs
from hubflow.instances.vocabulary.findings import callers_level
from hubflow.solvers.proof.implied_flows import with_implied_flows


def flows_in_tables(
    data: NetworkArrays,
    flows: pd.DataFrame,
    stock: pd.DataFrame | None = None,
    shortages: pd.DataFrame | None = None,
    backorders: pd.DataFrame | None = None,
) -> tuple[Flows, list[str]]:
    """Also returns lines on the rows that the network has no place for. The flows can imply the other tables."""
    if bool(data.periods) != ("period" in flows):
        return Flows.none(), ["Only one of the network and the plan has periods."]
    lane = lanes_by_name(
        data, flows["origin"], flows["destination"], *map(flows.get, ("leg", "period", "mode"))
    )
    moved, problems = _known(data, flows, _cheapest_modes(data, flows, lane), _lane_text)
    problems += _unclear_modes(data, flows, lane)
    if stock is None or shortages is None:
        return with_implied_flows(data, moved), problems
    at_sources = np.asarray(stock["tier"] == "source" if "tier" in stock else False)
    stores = np.where(
        at_sources, *(_inner_lanes(data, leg, stock, "hub") for leg in ("source_stock", "stock"))
    )
    parts = [moved]
    for table, lanes, text in [
        (stock, stores, lambda row: f"stock at {row.hub}"),
        *(
            []
            if backorders is None
            else [
                (
                    backorders,
                    _inner_lanes(data, "backlog", backorders, "sink"),
                    lambda row: f"back order at {row.sink}",
                )
            ]
        ),
    ]:
        if len(table):
            known, more = _known(data, table, lanes, text)
            parts, problems = [*parts, known], problems + more
    found = joined(parts) if len(parts) > 1 else moved
    if (data.role == OWN).any() or len(data.split_nodes):  # no table lists those flows
        lane, product, quantity = _known(
            data, shortages, _inner_lanes(data, "own_demand", shortages, "sink"), str
        )[0]
        unmet = np.zeros(data.demand.shape)
        unmet[data.sink_at(data.head[lane]), product] = quantity
        found = with_implied_flows(data, found, unmet)
    return found, problems


def _lane_text(row: Any) -> str:
    mode = getattr(row, "mode", None)
    return f"lane {row.origin} → {row.destination}" + (
        f" by {mode}" if isinstance(mode, str) and mode else ""
    )


def _names_no_mode(flows: pd.DataFrame) -> Flags:
    return np.asarray(flows["mode"].fillna("") == "" if "mode" in flows else np.ones(len(flows), bool))


def _cheapest_modes(data: NetworkArrays, flows: pd.DataFrame, lane: Ints) -> Ints:
    """For the rows that name no mode, unless the table names some and the lane has one without a name."""
    if not data.modes:
        return lane
    rows = np.flatnonzero(
        _names_no_mode(flows) & (lane >= 0) & ((data.mode[lane] >= 0) | ("mode" not in flows))
    )
    product = pd.Index(data.products).get_indexer(pd.Index(flows["product"]))[rows]
    connection = connections(data)
    lanes, lane = np.argsort(connection, kind="stable"), lane.copy()
    row, at = runs(*np.searchsorted(connection[lanes], [connection[lane[rows]], connection[lane[rows]] + 1]))
    dearest_first = np.argsort(-data.costs.at(lanes[at], product[row]), kind="stable")
    lane[rows[row[dearest_first]]] = lanes[at[dearest_first]]
    return lane


def _unclear_modes(data: NetworkArrays, flows: pd.DataFrame, lane: Ints) -> list[str]:
    """Where the modes differ in cost alone, that is only a warning."""
    if not data.modes:
        return []
    is_unclear = _names_no_mode(flows) & (lane >= 0) & has_other_modes(data)[lane]
    for row in flows[is_unclear & ((data.mode[lane] >= 0) | ("mode" not in flows))].head(1).itertuples():
        line = plain(
            f"The {_lane_text(row)} has several modes, and the flows name none. Give them a mode column."
        )
        if modes_differ(data):
            return [line]
        warnings.warn(f"{line} They were costed at the cheapest.", HubflowWarning, stacklevel=callers_level())
    return []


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
    """The lane of this leg at each row's site and period; -1 where there is none."""
    lane_of = {
        (data.nodes[node], *data.periods[data.period[node] :][:1]): lane
        for lane in data.lanes_of(leg).tolist()
        for node in [(data.head if leg == "backlog" else data.tail)[lane]]
    }
    keys = zip(*(table[column].astype(str) for column in (site, "period") if column in table), strict=True)
    return np.array([lane_of.get(key, -1) for key in keys], np.intp)
