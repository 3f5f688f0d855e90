"""Cycles of hubs that would pay for every trip round them."""

from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints


class Cycle(NamedTuple):
    text: str
    cheapest: int  # of its lanes
    product: int


def profitable_cycle(data: NetworkArrays) -> Cycle | None:
    lanes = np.flatnonzero(np.isin(data.leg, data.cycle_legs))
    if not len(lanes):
        return None
    tail, head, handling = data.tail[lanes], data.head[lanes], np.zeros(len(data.site_nodes))
    handling[data.hub_nodes] = data.handling_cost
    own = np.flatnonzero(np.isin(data.leg[data.override_lane], data.cycle_legs))
    differs = np.zeros(len(data.products), bool)
    differs[np.searchsorted(data.override_start, own, side="right") - 1] = True
    # The products with no hub-to-hub costs of their own are all alike, so one stands for them.
    for product in [*np.flatnonzero(~differs)[:1], *np.flatnonzero(differs)]:
        cost = data.costs.of(product)[lanes] + handling[head]
        if cycle := negative_cycle(tail, head, cost, len(handling)):
            path = " to ".join(f'"{plain(data.nodes[tail[lane]])}"' for lane in [*cycle, cycle[0]])
            which = f' for "{plain(data.products[product])}"' if differs[product] else ""
            if data.periods:
                which += f' in period "{plain(data.periods[data.period[data.tail[lanes[cycle[0]]]]])}"'
            sites = "sites" if data.is_source(tail[cycle]).any() else "hubs"
            text = (
                f"the cycle of {sites} {path} has a negative cost{which}, {cost[cycle].sum():.6g} a unit with "
                "handling, so goods would circle for profit."
            )
            return Cycle(text, int(lanes[min(cycle, key=lambda lane: cost[lane])]), int(product))
    return None


def negative_cycle(tail: Ints, head: Ints, cost: Floats, hubs: int) -> list[int]:
    """The lanes of one such cycle, in order, by Bellman–Ford; empty if there is none."""
    if not (cost < 0).any():
        return []
    # 0.1 + 0.2 - 0.3 is not a profit.
    cost = cost + tol.SUM * np.abs(cost)
    distance, arrived_by = np.zeros(hubs), np.full(hubs, -1)
    for _ in range(hubs + 1):
        offer = distance[tail] + cost
        better = np.flatnonzero(offer < distance[head])
        if not len(better):
            return []
        np.minimum.at(distance, head[better], offer[better])
        best = better[offer[better] == distance[head[better]]]
        arrived_by[head[best]] = best
    hub = head[best[0]]
    for _ in range(hubs):
        hub = tail[arrived_by[hub]]
    cycle = [int(arrived_by[hub])]
    while tail[cycle[-1]] != hub:
        cycle.append(int(arrived_by[tail[cycle[-1]]]))
    return cycle[::-1]
