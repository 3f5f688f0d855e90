"""Where a plan's money goes, and what each site does, summed over the periods. None of it needs prices."""

import numpy as np
import pandas as pd

from hubflow.instances.arrays.network_arrays import BACKLOG, LEGS, OWN, STORES, NetworkArrays
from hubflow.instances.vectors import Floats, Ints, sums
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.results.tables import site_table

SITE = ["tier", "site"]


def sites_of(data: NetworkArrays, node: Ints) -> pd.DataFrame:
    """The tier and name of each node. A hub's own supply and demand count to the hub."""
    tier = np.where(data.is_source(node), "source", np.where(data.is_site(node), "hub", "sink"))
    names = np.array(data.nodes, object)[node]
    return pd.DataFrame({"tier": np.where(data.role[node] == OWN, "hub", tier), "site": names})


def costs_by_leg(data: NetworkArrays, check: FlowCheck, costs: dict[str, float]) -> dict[str, float]:
    """With the transport in a line for each leg."""
    leg = data.leg[check.flows.lane]
    used = np.unique(leg[leg < len(LEGS)]).tolist()
    paid = sums(leg, check.flows.quantity * check.unit_cost, len(LEGS))
    legs = {f"transport, {LEGS[at]}": float(paid[at]) for at in used}
    rest = costs["transport"] - check.costs()["transport"]  # a model's own cost may have that name
    return legs | {kind: cost for kind, cost in (costs | {"transport": rest}).items() if cost}


def site_costs(data: NetworkArrays, check: FlowCheck) -> pd.DataFrame:
    """By tier and site, with a column for each kind of cost that arises at sites."""
    on_lanes, extra = _on_lanes(data, check), _extra(data, check)
    stores, backlog = np.flatnonzero(np.isin(data.leg, STORES)), np.flatnonzero(data.leg == BACKLOG)
    short = check.unmet * np.where(np.isfinite(data.shortage_cost), data.shortage_cost, 0)
    parts = {
        **{kind: (data.site_nodes, cost) for kind, cost in check.site_costs.items()},
        "production": (data.source_nodes, (check.sent * data.production_cost).sum(axis=1)),
        "handling": (data.hub_nodes, check.throughput.sum(axis=1) * data.handling_cost),
        "holding": (data.tail[stores], on_lanes[stores]),
        "extra": (data.site_nodes, np.append(extra["sources"], extra["hubs"])),
        "shortage": (data.sink_nodes, short.sum(axis=1)),
        "backorder": (data.head[backlog], on_lanes[backlog]),
    }
    columns = {kind: sums(node, cost, len(data.nodes)) for kind, (node, cost) in parts.items()}
    table = sites_of(data, np.arange(len(data.nodes))).assign(**columns)
    return table.iloc[: len(table) - data.has_end].groupby(SITE, sort=False).sum()


def lane_costs(data: NetworkArrays, check: FlowCheck) -> pd.DataFrame:
    """The quantity and cost of each lane in use, by its ends and their tiers, with all its modes."""
    quantity = sums(check.flows.lane, check.flows.quantity, len(data.tail))
    lane = np.flatnonzero((quantity != 0) & (data.leg < len(LEGS)))
    ends = sites_of(data, data.tail[lane]).join(sites_of(data, data.head[lane]).add_suffix("_to"))
    cost = (_on_lanes(data, check) + _extra(data, check)["lanes"])[lane]
    return ends.assign(quantity=quantity[lane], cost=cost).groupby(list(ends), sort=False).sum()


def site_states(data: NetworkArrays, check: FlowCheck) -> "pd.Series[str]":
    """Of each source and hub: open, idle or closed, or the period of a change."""
    lanes = np.unique(check.flows.lane)
    is_used = np.isin(data.site_nodes, [data.tail[lanes], data.head[lanes]])
    nodes = sites_of(data, data.site_nodes).assign(
        used=is_used, open=check.is_open | (data.choices.of_node < 0)
    )
    sites = nodes[data.role[data.site_nodes] != OWN].groupby(SITE, sort=False).any()
    states = pd.Series(
        np.select([~sites["open"], sites["used"]], ["closed", "open"], "idle"), sites.index, object
    )
    for row in site_table(data, check).to_dict("records") if data.settings.phased and data.periods else ():
        if row["period"] in data.periods[1:]:
            states[row["tier"], row["site"]] = f"{row['decision']} in period {row['period']}"
    return states


def _on_lanes(data: NetworkArrays, check: FlowCheck) -> Floats:
    return sums(check.flows.lane, check.freight, len(data.tail))


def _extra(data: NetworkArrays, check: FlowCheck) -> dict[str, Floats]:
    return {
        table: np.nan_to_num(data.column(table, "extra_cost")) * check.limits.passed.get(table, 0)
        for table in ("sources", "hubs", "lanes")
    }
