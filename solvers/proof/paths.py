"""Shortest paths from the sources, in numpy alone, so that the proof does not rest on the simplex."""

from collections.abc import Iterator

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.cycles import negative_cycle
from hubflow.instances.vectors import Floats

_BATCH_ENTRIES = 2**19  # lanes × products that go through the rounds together
_LEAST_BATCH = 8  # fewer products are quicker one at a time


class ShortestPaths:
    """The cost of a unit at every node, for one product or a few at a time, so that memory stays small."""

    def __init__(self, data: NetworkArrays, price: Floats | None = None) -> None:
        self._data = data
        self._tolls = data.limits.tolls(np.zeros(len(data.limits)) if price is None else price)
        self._to_hubs = slice(0, int(data.lane_start[data.first_sink]))
        self._rounds = len(data.hubs) if (data.tail[self._to_hubs] >= data.first_hub).any() else 1
        self._all_received = bool(data.is_received[self._to_hubs].all())
        self._into_hubs = _Tier(data, data.first_hub, data.first_sink)
        self._into_sinks = _Tier(data, data.first_sink, len(data.nodes))
        self.slack = 0.0
        """A cycle, or a path to the END, that gains no more than this for each unit and lane gains only rounding."""
        if data.may_overflow:
            self.slack = tol.OVERFLOW_GAIN * (
                data.typical_cost + (0 if price is None else float(price.max(initial=0)))
            )

    def of(self, product: int, rent: Floats, supply: Floats) -> Floats:
        data, hubs = self._data, slice(self._data.first_hub, self._data.first_sink)
        if self._all_received:
            costs = self._tolls.added_to(data.costs_of(product), product)
            entering = data.handling_cost + self._tolls.at_site[product, hubs]
        else:
            costs, entering = self.lane_costs(product), np.zeros(len(data.hubs))
        level = np.full(len(data.nodes), np.inf)
        level[: data.first_hub] = self._at_sources(product, rent, supply)
        for _ in range(self._rounds):
            reached = self._into_hubs.cheapest(level, costs) + entering
            if (reached >= level[hubs] - self.slack).all():
                break
            level[hubs] = reached
        level[data.first_sink :] = self._into_sinks.cheapest(level, costs)
        return level

    def to_sinks(self, products: range, rents: Floats) -> Iterator[Floats]:
        """The sinks' part of `of`, for each product. Paths over many hubs take many rounds, which a batch shares."""
        data = self._data
        size = min(len(products), _BATCH_ENTRIES // max(1, len(data.tail)))
        if self._rounds == 1 or self.slack > 0 or size < _LEAST_BATCH:
            yield from (self.of(p, rents[p], data.supply[:, p])[data.first_sink :] for p in products)
            return
        for first in range(0, len(products), size):
            batch = products[first : first + size]
            costs = np.array([self.lane_costs(p) for p in batch])
            at_sources = np.array([self._at_sources(p, rents[p], data.supply[:, p]) for p in batch])
            yield from map(self._into_sinks.cheapest, _site_levels(data, at_sources, costs), costs)

    def _at_sources(self, product: int, rent: Floats, supply: Floats) -> Floats:
        data = self._data
        leaving = data.production_cost[:, product] + self._tolls.at_site[product, : data.first_hub] + rent
        return np.where(supply > 0, leaving, np.inf)

    def lane_costs(self, product: int) -> Floats:
        """With the lanes' tolls, and the handling and tolls of the hubs that receive from them."""
        data, lanes = self._data, self._to_hubs
        costs = self._tolls.added_to(data.costs_of(product), product).copy()
        entering = data.handling_cost + self._tolls.at_site[product, data.first_hub :]
        costs[lanes] += np.where(data.is_received[lanes], entering[data.head[lanes] - data.first_hub], 0)
        return costs

    def has_negative_cycle(self, product: int) -> bool:
        """Anywhere: goods could circle even among hubs that no source reaches."""
        data, lanes = self._data, self._data.lanes_of("transfer")
        if not (data.may_overflow and len(lanes)):
            return False
        ends = data.tail[lanes] - data.first_hub, data.head[lanes] - data.first_hub
        return bool(negative_cycle(*ends, self.lane_costs(product)[lanes] + self.slack, len(data.hubs)))


def _site_levels(data: NetworkArrays, at_sources: Floats, costs: Floats) -> Floats:
    """Bellman–Ford for a batch: from (product, source) and (product, lane), the levels as (product, site)."""
    start = data.lane_start[data.first_hub : data.first_sink + 1]
    lanes_in = np.diff(start)
    hubs = np.argsort(-lanes_in, kind="stable")  # so those that have a k-th lane are one slice
    row = np.append(np.arange(data.first_hub), data.first_hub + np.argsort(hubs))
    level = np.full((data.first_sink, len(costs)), np.inf)
    level[: data.first_hub] = at_sources.T
    kth_lanes = [start[hubs[: np.count_nonzero(lanes_in > k)]] + k for k in range(lanes_in.max())]
    steps = [(row[data.tail[lanes]], np.ascontiguousarray(costs[:, lanes].T)) for lanes in kth_lanes]
    for _ in hubs:
        before = level.copy()
        for tails, cost in steps:
            heads = level[data.first_hub : data.first_hub + len(tails)]
            np.minimum(heads, level[tails] + cost, out=heads)
        if np.array_equal(level, before):
            break
    levels: Floats = level[row].T
    return levels


class _Tier:
    """The lanes into a run of nodes."""

    def __init__(self, data: NetworkArrays, first: int, last: int) -> None:
        start = data.lane_start[first : last + 1]
        self._lanes = slice(start[0], start[-1])
        self._tail = data.tail[self._lanes].astype(np.intp)
        self._reached = np.diff(start) > 0
        self._starts = start[:-1][self._reached] - start[0]
        width = len(self._tail) // max(1, last - first)
        complete = width > 0 and (np.diff(start) == width).all()
        self._complete = complete and (self._tail.reshape(-1, width) == self._tail[:width]).all()
        self._shared = data.lane_cost
        if self._complete:  # a matrix with the long axis last takes a quarter of the time
            self._tail = self._tail[:width]
            self._matrix = np.ascontiguousarray(data.lane_cost[self._lanes].reshape(-1, width).T)
            self._sums = np.empty_like(self._matrix)

    def cheapest(self, level: Floats, costs: Floats) -> Floats:
        if self._complete:
            matrix = (
                self._matrix if costs is self._shared else costs[self._lanes].reshape(-1, len(self._tail)).T
            )
            least: Floats = np.add(matrix, level[self._tail, None], out=self._sums).min(axis=0)
            return least
        least = np.full(len(self._reached), np.inf)
        if len(self._starts):
            least[self._reached] = np.minimum.reduceat(level[self._tail] + costs[self._lanes], self._starts)
        return least
