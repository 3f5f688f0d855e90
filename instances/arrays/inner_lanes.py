"""The lanes that stay inside a hub: its stock, its own supply and its own demand."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.network_arrays import END, OWN, OWN_DEMAND, OWN_SUPPLY, STOCK, NetworkArrays
from hubflow.instances.vectors import Flags, Floats, Ints

END_NAME = "(end)"


def namesakes(data: NetworkArrays) -> Ints:
    """For each source and sink, the hub of its name in its period; -1 for the other nodes."""
    hubs = slice(data.first_hub, data.first_sink)
    each = len(data.hubs) // max(1, len(data.periods))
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
    return _with_lanes(
        replace(data, role=role), tail, head, leg, np.zeros(len(own)), np.full(len(own), np.inf)
    )


def with_stock(data: NetworkArrays, storage: Floats, holding_cost: Floats) -> NetworkArrays:
    """Both have an item for each hub in each period."""
    if not data.hubs:
        return data
    tail = np.arange(data.first_hub, data.first_sink)
    head = tail + len(data.hubs) // len(data.periods)
    head[head >= data.first_sink] = len(data.nodes)
    nothing = np.zeros((1, len(data.products)))
    ended = replace(
        data,
        sinks=(*data.sinks, END_NAME),
        demand=np.vstack([data.demand, nothing]),
        shortage_cost=np.vstack([data.shortage_cost, nothing + np.inf]),
        coordinates=np.vstack([data.coordinates, [np.nan, np.nan]]),
        period=np.append(data.period, len(data.periods) - 1),
        role=np.append(data.role, END),
    )
    return _with_lanes(ended, tail, head, np.full(len(tail), STOCK), holding_cost, storage)


def stock_lanes(data: NetworkArrays) -> Ints:
    """The lane of each hub in each period; empty where the hubs keep no stock."""
    lanes = data.lanes_of("stock")
    return lanes[np.argsort(data.tail[lanes])]


def _with_lanes(
    data: NetworkArrays, tail: Ints, head: Ints, leg: Ints, cost: Floats, capacity: Floats
) -> NetworkArrays:
    """Must come before any rules, whose terms name lanes by number."""
    tail, head = np.append(data.tail, tail), np.append(data.head, head)
    order = np.argsort(head * np.int64(len(data.nodes)) + tail, kind="stable")
    return replace(
        data,
        tail=tail[order],
        head=head[order],
        leg=np.append(data.leg, leg)[order],
        lane_cost=np.append(data.lane_cost, cost)[order],
        lane_capacity=np.append(data.lane_capacity, capacity)[order],
        override_lane=np.flatnonzero(order < len(data.tail))[data.override_lane],
        carried={
            key: np.append(values, np.full(len(cost), np.nan))[order] if key[0] == "lanes" else values
            for key, values in data.carried.items()
        },
    )
