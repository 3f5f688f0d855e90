"""A lower bound that anyone can check: prices on the capacities and supplies, and shortest paths."""

from dataclasses import dataclass

import numpy as np

from hubflow.instances.arrays import Floats, Ints, NetworkArrays


@dataclass(frozen=True)
class Certificate:
    """Any prices that are not negative prove a bound, whoever chose them."""

    hub_price: Floats  # λ, on (5)
    priced_lanes: Ints
    lane_price: Floats
    rent: Floats  # (product, source), on (2)

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False

    @classmethod
    def free(cls, data: NetworkArrays) -> "Certificate":
        """All prices 0, which proves something too."""
        return cls(np.zeros(len(data.hubs)), np.empty(0, np.intp), np.empty(0), np.zeros(data.supply.T.shape))

    def times(self, factor: float) -> "Certificate":
        return Certificate(
            self.hub_price * factor, self.priced_lanes, self.lane_price * factor, self.rent * factor
        )

    def fits(self, data: NetworkArrays) -> bool:
        return (
            self.rent.shape == data.supply.T.shape
            and len(self.hub_price) == len(data.hubs)
            and self.priced_lanes.max(initial=-1) < len(data.tail)
        )


def usable_rent(data: NetworkArrays, product: int, rent: Floats) -> Floats:
    """A solver's duals of (2) as rents. Where (2) is an equation they are fixed only up to a constant."""
    supply = data.supply[:, product]
    if data.balanced[product] and supply.any():
        rent = rent - rent[supply > 0].min()
    return np.where((supply > 0) & (supply < np.inf), np.maximum(rent, 0), 0)


def lower_bound(data: NetworkArrays, certificate: Certificate, products: range | None = None) -> float:
    """L(λ): what the demand is worth at its marginal costs, less what the supplies and capacities are worth.

    With `products`, only their share, which leaves the capacities out.
    """
    prices = (certificate.hub_price, certificate.lane_price, certificate.rent)
    if any(not (price >= 0).all() for price in prices):
        return -np.inf
    if products is None:
        return lower_bound(data, certificate, range(len(data.products))) - capacity_worth(data, certificate)
    rows = slice(products.start, products.stop)
    served = _worth(data.demand[:, rows].T, marginal_costs(data, certificate, products))
    return served - _worth(certificate.rent[rows], data.supply[:, rows].T)


def capacity_worth(data: NetworkArrays, certificate: Certificate) -> float:
    lanes = _worth(certificate.lane_price, data.lane_capacity[certificate.priced_lanes])
    return _worth(certificate.hub_price, data.hub_capacity) + lanes


def marginal_costs(data: NetworkArrays, certificate: Certificate, products: range) -> Floats:
    """(product, sink): the cheapest way to get a unit there at these prices, or to go without."""
    paths = ShortestPaths(data, certificate)
    costs = np.empty((len(products), len(data.sinks)))
    for row, product in enumerate(products):
        reached = paths.of(product, certificate.rent[product], data.supply[:, product])
        np.minimum(reached[data.first_sink :], data.shortage_cost[:, product], out=costs[row])
    return costs


class ShortestPaths:
    """The cost of a unit at every node, one product at a time so that memory stays in step with the lanes."""

    def __init__(self, data: NetworkArrays, prices: Certificate | None = None) -> None:
        self._data = data
        self._toll = data.handling_cost if prices is None else data.handling_cost + prices.hub_price
        self._prices = prices if prices is not None and len(prices.priced_lanes) else None
        self._rounds = len(data.hubs) if len(data.lanes_of("transfer")) else 1
        self._into_hubs = _Tier(data, data.first_hub, data.first_sink)
        self._into_sinks = _Tier(data, data.first_sink, len(data.nodes))

    def of(self, product: int, rent: Floats, supply: Floats) -> Floats:
        data, costs = self._data, self._data.costs_of(product)
        if self._prices is not None:
            costs = costs.copy()
            costs[self._prices.priced_lanes] += self._prices.lane_price
        level = np.full(len(data.nodes), np.inf)
        level[: data.first_hub] = np.where(supply > 0, data.production_cost[:, product] + rent, np.inf)
        hubs = slice(data.first_hub, data.first_sink)
        for _ in range(self._rounds):
            reached = self._into_hubs.cheapest(level, costs) + self._toll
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


def _worth(amount: Floats, rate: Floats) -> float:
    """Σ amount × rate, where nothing times infinity is nothing."""
    return float(np.multiply(amount, rate, out=np.zeros(amount.shape), where=amount != 0).sum())
