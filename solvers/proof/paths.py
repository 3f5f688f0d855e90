"""Shortest paths from the sources, in numpy alone, so that the proof does not rest on the simplex."""

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Floats


class ShortestPaths:
    """The cost of a unit at every node, one product at a time so that memory stays in step with the lanes."""

    def __init__(self, data: NetworkArrays, price: Floats | None = None) -> None:
        self._data = data
        self._tolls = data.limits.tolls(np.zeros(len(data.limits)) if price is None else price)
        self._rounds = len(data.hubs) if len(data.lanes_of("transfer")) else 1
        self._into_hubs = _Tier(data, data.first_hub, data.first_sink)
        self._into_sinks = _Tier(data, data.first_sink, len(data.nodes))

    def of(self, product: int, rent: Floats, supply: Floats) -> Floats:
        data, toll = self._data, self._tolls.at_site[product]
        costs = self._tolls.added_to(data.costs_of(product), product)
        level = np.full(len(data.nodes), np.inf)
        level[: data.first_hub] = np.where(
            supply > 0, data.production_cost[:, product] + toll[: data.first_hub] + rent, np.inf
        )
        hubs = slice(data.first_hub, data.first_sink)
        for _ in range(self._rounds):
            reached = self._into_hubs.cheapest(level, costs) + data.handling_cost + toll[hubs]
            if (reached >= level[hubs]).all():
                break
            level[hubs] = reached
        level[data.first_sink :] = self._into_sinks.cheapest(level, costs)
        return level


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
