"""The lanes that stay inside a site, and those that cross periods."""

from dataclasses import replace
from typing import Any

import numpy as np

from hubflow.instances.arrays.network_arrays import (
    BACKLOG,
    END,
    MADE,
    ORDINARY,
    OWN,
    OWN_DEMAND,
    OWN_SUPPLY,
    SERVED,
    SOURCE_STOCK,
    STOCK,
    NetworkArrays,
)
from hubflow.instances.arrays.settling import with_overrides
from hubflow.instances.vectors import Flags, Floats, Ints

END_NAME = "(end)"


def namesakes(data: NetworkArrays) -> Ints:
    """For each source and sink, the hub of its name in its period; -1 for the other nodes."""
    hubs = slice(data.first_hub, data.first_sink)
    each = len(data.hubs) // data.period_count
    position = {name: at for at, name in enumerate(data.hubs[:each])}
    hub = np.array([position.get(name, -1) for name in data.nodes], np.int64)
    hub[hubs] = hub[data.role == END] = -1
    return np.where(hub < 0, -1, data.first_hub + data.period * each + hub)


def with_own_sites(data: NetworkArrays, linked: Flags) -> NetworkArrays:
    """A source or sink that has a hub's name, and is not `linked` by lanes, belongs to that hub."""
    hub = namesakes(data)
    own = np.flatnonzero((hub >= 0) & ~linked)
    if not len(own):
        return data
    role = data.role.copy()
    role[own] = OWN
    supplies = own < data.first_hub
    tail, head = np.where(supplies, own, hub[own]), np.where(supplies, hub[own], own)
    leg = np.where(supplies, OWN_SUPPLY, OWN_DEMAND)
    return _with_lanes(replace(data, role=role), tail, head, leg)


def with_lead_times(data: NetworkArrays) -> NetworkArrays:
    """Each lane ends in the period of arrival. One that would end after the last is left out."""
    lead = data.column("lanes", "lead_periods")
    lead = np.where(lead > 0, lead, np.nan)
    data = data.carrying({("lanes", "lead_periods"): lead})
    if not data.has_lead_times:
        return data
    periods = np.nan_to_num(lead).clip(max=len(data.periods)).astype(np.intp)
    in_time = np.flatnonzero(data.period[data.tail] + periods < len(data.periods))
    return _in_order(replace(data, head=data.head + periods * data.period_stride[data.head]), in_time)


def with_stock(data: NetworkArrays, storage: Floats, holding_cost: Floats) -> NetworkArrays:
    """Both have an item for each source and hub. The sources get lanes only if one has room or a rule."""
    tail = np.flatnonzero(data.role[: data.first_sink] == ORDINARY)
    has_rules = any(
        table == "inventory" and np.isfinite(values[: data.first_hub]).any()
        for (table, _), values in data.carried.items()
    )
    if not has_rules and not storage[tail[tail < data.first_hub]].any():
        tail = data.hub_nodes
    if not len(tail):
        return data
    last = data.period.max()
    head = np.where(data.period[tail] < last, tail + data.period_stride[tail], len(data.nodes))
    nothing = np.zeros((1, len(data.products)))
    ended = replace(
        data,
        sinks=(*data.sinks, END_NAME),
        demand=np.vstack([data.demand, nothing]),
        shortage_cost=np.vstack([data.shortage_cost, nothing + np.inf]),
        coordinates=np.vstack([data.coordinates, [np.nan, np.nan]]),
        period=np.append(data.period, last),
        role=np.append(data.role, END),
    )
    leg = np.where(tail < data.first_hub, SOURCE_STOCK, STOCK)
    data = _with_lanes(ended, tail, head, leg, holding_cost[tail], storage[tail])
    own_cost = data.inventory("holding_cost")
    site, product = np.nonzero(~np.isnan(own_cost))
    return with_overrides(data, store_of(data)[site], product, own_cost[site, product])


def with_production(data: NetworkArrays) -> NetworkArrays:
    """Where sources receive, keep or use goods, what they make is a flow of its own."""
    if not data.bom and not (data.head < data.first_hub).any() and SOURCE_STOCK not in data.leg:
        return data
    sources = np.flatnonzero(data.role[: data.first_hub] == ORDINARY)
    return _with_lanes(data, sources, sources, MADE)


def with_backlog(data: NetworkArrays, cost: Floats) -> NetworkArrays:
    """A late order is a delivery that goes back a period. `cost` is (sink, product), with nan where none may wait."""
    sinks = np.flatnonzero(~np.isnan(cost).all(axis=1))
    if not len(sinks) or len(data.periods) < 2:
        return data
    node = np.flatnonzero(np.isin(data.first_node - data.first_sink, sinks))
    later, shared = node[data.period[node] > 0], np.fmax.reduce(cost, axis=1)
    data = _with_lanes(data, node, node, SERVED)
    site = data.first_node[later] - data.first_sink
    data = _with_lanes(data, later, later - data.period_stride[later], BACKLOG, shared[site])
    lanes = data.lanes_of("backlog")
    site = data.first_node[data.head[lanes]] - data.first_sink
    is_wanted = data.demand[: len(cost) * len(data.periods)].reshape(-1, *cost.shape).any(axis=0)
    row, product = np.nonzero((is_wanted & (cost != shared[:, None]))[site])
    return with_overrides(data, lanes[row], product, np.fmin(cost[site[row], product], np.inf))


def store_of(data: NetworkArrays) -> Ints:
    """For each source and hub, the lane of its stock; -1 where it has none."""
    lanes, store = np.flatnonzero(np.isin(data.leg, [STOCK, SOURCE_STOCK])), np.full(data.first_sink, -1)
    store[data.tail[lanes]] = lanes
    return store


def backorder_costs(data: NetworkArrays) -> Floats:
    """(sink, product), the same in each period; inf where no order may wait."""
    cost, lanes = np.full(data.demand.shape, np.inf), data.lanes_of("backlog")
    for product in range(len(data.products)) if len(lanes) else ():
        cost[data.head[lanes] - data.first_sink, product] = data.costs.of(product)[lanes]
    return cost[data.first_node[data.sink_nodes] - data.first_sink] if len(lanes) else cost


def _with_lanes(
    data: NetworkArrays, tail: Ints, head: Ints, leg: Any, cost: Any = 0.0, capacity: Any = np.inf
) -> NetworkArrays:
    """Must come before any rules, whose terms name lanes by number."""

    def extended(old: Any, new: Any) -> Any:
        return np.append(old, np.broadcast_to(new, len(tail)))

    added = {"tail": tail, "head": head, "leg": leg, "lane_cost": cost, "lane_capacity": capacity, "mode": -1}
    data = replace(
        data,
        **{name: extended(getattr(data, name), new) for name, new in added.items()},
        carried={
            key: extended(old, np.nan) if key[0] == "lanes" else old for key, old in data.carried.items()
        },
    )
    return _in_order(data, np.arange(len(data.tail)))


def _in_order(data: NetworkArrays, lanes: Ints) -> NetworkArrays:
    """With these lanes alone."""
    keys = (data.head * np.int64(len(data.nodes)) + data.tail) * (len(data.modes) + 1) + data.mode
    order = lanes[np.argsort(keys[lanes], kind="stable")]
    number = np.full(len(data.tail), -1)
    number[order] = np.arange(len(order))
    own = np.flatnonzero(number[data.override_lane] >= 0)
    own = own[np.lexsort((number[data.override_lane[own]], data.override_product[own]))]
    return replace(
        data,
        **{
            name: getattr(data, name)[order]
            for name in ("tail", "head", "leg", "lane_cost", "lane_capacity", "mode")
        },
        override_start=np.searchsorted(data.override_product[own], np.arange(len(data.products) + 1)),
        override_lane=number[data.override_lane[own]],
        override_cost=data.override_cost[own],
        carried={key: old[order] if key[0] == "lanes" else old for key, old in data.carried.items()},
    )
