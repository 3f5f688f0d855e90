"""What the open sites of each tier must hold between them. It tightens the bound, and explains rules that clash."""

from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import OWN, NetworkArrays
from hubflow.instances.vectors import Floats, sums


class Cover(NamedTuple):
    """By size, over the run of periods in which the tier is tightest."""

    capacity: Floats  # of each of the tier's sites or, if phased, its nodes; never above the need
    need: float
    periods: range


def source_cover(data: NetworkArrays) -> Cover:
    capacity = np.minimum(data.source_capacity, data.supply @ data.size)
    need = sums(data.period[data.first_sink :], data.firm_demand @ data.size, data.period_count)
    return _tightest(data, capacity, need)


def hub_cover(data: NetworkArrays) -> Cover:
    """Demand that a lane from a source, or a hub's own supply, could serve is left out."""
    count, demand = data.period_count, data.firm_demand @ data.size
    demand[data.head[data.lanes_of("direct")] - data.first_sink] = 0
    own = np.flatnonzero(data.role[: data.first_hub] == OWN)
    need = sums(data.period[data.first_sink :], demand, count) - sums(
        data.period[own], data.supply[own] @ data.size, count
    )
    return _tightest(data, data.hub_capacity, need)


def product_covers(data: NetworkArrays) -> list[tuple[Floats, Floats]]:
    """For the sources and for the hubs: what each candidate can deliver of each product, and what they must together.

    It guides the search for plans, and proves nothing.
    """
    demand, choices = data.firm_demand.sum(axis=0), data.choices
    inner = np.arange(data.lane_start[data.first_sink])
    inner = inner[data.is_received[inner]]
    tail, hub = data.tail[inner], data.head[inner] - data.first_hub
    most = np.append(data.source_capacity, data.hub_capacity)[:, None] / data.size
    most[: data.first_hub] = np.minimum(most[: data.first_hub], data.supply)
    most = np.minimum(most, demand)
    for p in range(len(demand)):
        offered = np.minimum(most[tail, p], data.lane_capacity[inner] / data.size[p])
        received = sums(hub, offered * np.isfinite(data.costs.of(p)[inner]), len(data.hubs))
        most[data.first_hub :, p] = np.minimum(most[data.first_hub :, p], received)
    delivers = np.zeros(data.first_sink, bool)
    delivers[data.tail[data.lane_start[data.first_sink] :]] = True
    is_source, is_given = np.arange(data.first_sink) < data.first_hub, choices.of_node < 0
    holds = np.zeros((len(choices), len(demand)))
    np.add.at(holds, choices.of_node[~is_given], most[~is_given])
    need = demand * (1 - 2 * tol.FORGIVEN)
    return [
        (holds[: choices.first_hub], need - most[is_source & is_given].sum(axis=0)),
        (holds[choices.first_hub :], need - most[delivers & (is_source | is_given)].sum(axis=0)),
    ]


def _tightest(data: NetworkArrays, capacity: Floats, need: Floats) -> Cover:
    """With stock or lead times, a period can draw on all before it."""
    draws_on_earlier = data.has_end or data.has_lead_times
    capacity = capacity.reshape(len(need), len(capacity) // len(need))
    held, need = (capacity.cumsum(axis=0), need.cumsum()) if draws_on_earlier else (capacity, need)
    need = np.maximum(need, 0)
    held = np.minimum(held, need[:, None])
    period = int(np.argmax(need / np.maximum(held.sum(axis=1), tol.UNDERFLOW)))
    periods = range(0 if draws_on_earlier else period, period + 1)
    if not data.settings.phased:
        return Cover(held[period], float(need[period]), periods)
    counted = np.where(np.isin(np.arange(len(need)), periods)[:, None], capacity, 0)
    return Cover(np.minimum(counted, need[period]).ravel(), float(need[period]), periods)
