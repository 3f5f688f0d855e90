"""Serves one product's demand along the cheapest paths that still have room. Written for numba, as `simplex` is."""

from typing import NamedTuple

import numpy as np

from hubflow.instances.vectors import Flags, Floats, Ints


class Room(NamedTuple):
    """The network, and what is left of the capacities that the products share."""

    first_hub: int
    first_sink: int
    start: Ints  # the lanes into v are start[v]:start[v + 1]
    tail: Ints
    is_received: Flags
    at_site: Floats  # of each source and hub
    on_lane: Floats


class Product(NamedTuple):
    size: float
    cost: Floats  # of each lane
    supply: Floats  # what is left
    level: Floats  # the cost of a unit at each source and hub; only the sources' is given
    via: Ints  # the lane that brings it to a hub
    stale: Flags
    flow: Floats  # on each lane; added to


def serve(room: Room, product: Product, demand: Floats, worth: Floats, dust: float) -> int:
    """No sink pays more than a unit's `worth`, and `dust` counts as nothing. Returns the number of paths."""
    for hub in range(room.first_hub, room.first_sink):
        product.via[hub] = -1
    _find_paths(room, product, dust)
    paths = 0
    for sink in range(len(demand)):
        wanted = demand[sink]
        while wanted > dust:
            last = _cheapest(room, product, room.first_sink + sink, worth[sink], dust)
            if last < 0:
                break
            sent = min(wanted, _room_on_path(room, product, last))
            _send(room, product, last, sent)
            if sent < wanted or _room_on_path(room, product, last) <= dust:
                _find_paths(room, product, dust)
            wanted, paths = wanted - sent, paths + 1
    return paths


def _room_on(room: Room, product: Product, lane: int, head: int) -> float:
    return float(
        min(room.on_lane[lane], room.at_site[head] if room.is_received[lane] else np.inf) / product.size
    )


def _cheapest(room: Room, product: Product, head: int, limit: float, dust: float) -> int:
    best = -1
    for lane in range(room.start[head], room.start[head + 1]):
        level = product.level[np.uint32(room.tail[lane])] + product.cost[lane]
        if level < limit and _room_on(room, product, lane, head) > dust:
            limit, best = level, lane
    return best


def _find_paths(room: Room, product: Product, dust: float) -> None:
    """Costs only rise as room runs out, so only the hubs that lost their path look for another."""
    level, via, stale = product.level, product.via, product.stale
    for source in range(room.first_hub):
        if min(product.supply[source], room.at_site[source] / product.size) <= dust:
            level[source] = np.inf
    for hub in range(room.first_hub, room.first_sink):
        stale[hub] = via[hub] < 0 or _room_on_path(room, product, via[hub]) <= dust
        stale[hub] |= via[hub] >= 0 and _room_on(room, product, via[hub], hub) <= dust
    for hub in range(room.first_hub, room.first_sink):
        if stale[hub]:
            level[hub], via[hub] = np.inf, -1
    changed = True
    while changed:
        changed = False
        for hub in range(room.first_hub, room.first_sink):
            lane = _cheapest(room, product, hub, level[hub], dust) if stale[hub] else -1
            if lane >= 0:
                level[hub], via[hub], changed = level[room.tail[lane]] + product.cost[lane], lane, True


def _room_on_path(room: Room, product: Product, last: int) -> float:
    least, node = room.on_lane[last] / product.size, room.tail[last]
    while node >= room.first_hub:
        least = min(least, _room_on(room, product, product.via[node], node))
        node = room.tail[product.via[node]]
    return float(min(least, product.supply[node], room.at_site[node] / product.size))


def _send(room: Room, product: Product, last: int, quantity: float) -> None:
    lane = last
    while True:
        node = room.tail[lane]
        product.flow[lane] += quantity
        room.on_lane[lane] -= quantity * product.size
        if node < room.first_hub:
            product.supply[node] -= quantity
            room.at_site[node] -= quantity * product.size
            return
        lane = product.via[node]
        if room.is_received[lane]:
            room.at_site[node] -= quantity * product.size
