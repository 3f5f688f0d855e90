"""The smoothed problem of `smoothing` for networks with periods, sizes or plant capacities.

Each period is a layer with its own two matrices, and stock joins a hub's layers by a soft minimum along time.
Arrays are (period, product, site). Limits on single lanes and the user's rules are left out.
"""

from itertools import pairwise

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import HUB, SOURCE, STORAGE
from hubflow.instances.vectors import Floats
from hubflow.solvers.pricing.anderson import fixed_point
from hubflow.solvers.pricing.soft_minimum import LEAST_LIMIT, SETTLED, least, mean_costs, mean_level, weights


class LayeredScaling:
    """Its state is the rents, and then the prices of the sources, of the hubs' intake and of their stores."""

    def __init__(self, data: NetworkArrays) -> None:
        self._data, periods = data, max(1, len(data.periods))
        ends = (0, data.first_hub, data.first_sink, len(data.nodes) - data.has_end)
        self._sources, self._hubs, sinks = tiers = [_Tier(data, *pair, periods) for pair in pairwise(ends)]
        cost = mean_costs(data)
        self._inbound, self._outbound = stages = [_Stage(data, cost, *pair) for pair in pairwise(tiers)]
        self.spread = max(stage.spread for stage in stages)
        has_supply = (self._sources.layered(data.supply, 0) > 0) & self._inbound.has_lanes[:, None]
        self._leaving = np.where(has_supply, self._sources.layered(data.production_cost, 0), np.inf)
        self._handling = self._hubs.layered(data.handling_cost[:, None], 0)
        self._demand = sinks.layered(data.demand, 0)
        self._shortage_cost = sinks.layered(data.shortage_cost, np.inf)
        self._size = data.size[:, None]

        stock = np.flatnonzero((data.tail >= data.first_hub) & (data.head < data.first_sink))
        self._stock_lane, self._store = stock, data.tail[stock] - data.first_hub
        holding, storage = np.full((2, len(data.hubs), 1), np.inf)
        holding[self._store, 0], storage[self._store, 0] = cost[stock], data.lane_capacity[stock]
        self._holding = self._hubs.layered(np.where(storage > 0, holding, np.inf), np.inf)

        most = [
            self._sources.layered(data.supply, 0),
            self._sources.layered(data.source_capacity[:, None], np.inf),
            self._hubs.layered(data.hub_capacity[:, None], np.inf),
            self._hubs.layered(storage, np.inf),
        ]
        self._shapes, total = [part.shape for part in most], float(data.demand.sum())
        limits = np.concatenate(most, axis=None)
        self._counts = np.isfinite(limits) & np.append(
            has_supply, np.ones(len(limits) - has_supply.size, bool)
        )
        limits = limits.clip(LEAST_LIMIT * total / data.demand.size, 2 * total * data.size.max())
        self.size, self._log_limits = len(limits), np.log(limits)
        self._weight = np.sqrt(limits.clip(max=total / len(data.hubs))) * self._counts
        self._weight /= np.linalg.norm(self._weight)
        per_size = float((data.demand @ data.size).sum() / (data.demand @ data.size**2).sum())
        # Stock meets a store's price in each period of its stay, and all those move at once.
        rates = (1, per_size, per_size, per_size * min(1, 4 / periods))
        self._rate = np.repeat(rates, [part.size for part in most])
        self._hub_level = np.zeros((periods, len(data.products), self._hubs.width))

    def resume(self, potential: Floats) -> None:
        self._hub_level = self._hubs.layered(potential[:, self._data.first_hub :].T, np.inf)

    def solve(self, state: Floats, epsilon: float) -> Floats:
        self._epsilon = epsilon
        self._inbound.prepare(self._source_level(state), epsilon)
        self._outbound.prepare(self._hub_level, epsilon)
        return fixed_point(self._sweep, state, self._weight, np.zeros(self.size), SETTLED * epsilon)

    def differences(self) -> float:
        return self._outbound.differences(self._hub_level)

    def prices(self, state: Floats) -> Floats:
        data, (_, at_sources, at_hubs, in_stores) = self._data, self._parts(state)
        lanes = np.zeros(len(data.tail))
        lanes[self._stock_lane] = self._hubs.flat(in_stores)[self._store, 0]
        return data.limits.by_row(
            {
                SOURCE: self._sources.flat(at_sources)[:, 0],
                HUB: self._hubs.flat(at_hubs)[:, 0],
                STORAGE: lanes,
            }
        )

    def potential(self, state: Floats) -> Floats:
        return np.vstack(
            [self._sources.flat(self._source_level(state)), self._hubs.flat(self._hub_level)]
        ).T.copy()

    def _parts(self, state: Floats) -> list[Floats]:
        parts = np.split(state, np.cumsum([np.prod(shape) for shape in self._shapes[:-1]]))
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def _source_level(self, state: Floats) -> Floats:
        rent, price, _, _ = self._parts(state)
        return self._leaving + rent + self._size * price

    def _sweep(self, state: Floats) -> Floats:
        """Meet the demand at these prices, and raise each price by ε × the log of its load over its limit."""
        (_, _, at_hubs, in_stores), epsilon = self._parts(state), self._epsilon
        fresh = self._inbound.levels(self._source_level(state)) + self._handling + self._size * at_hubs
        level, holding = fresh.copy(), self._holding + self._size * in_stores
        for period in range(1, len(level)):
            stored = level[period - 1] + holding[period - 1]
            level[period] = -epsilon * np.logaddexp(fresh[period] / -epsilon, stored / -epsilon)
        self._hub_level = level
        at_sinks, served = self._outbound.levels(level), self._demand
        if np.isfinite(self._shortage_cost).any():
            served = served / (1 + np.exp(((at_sinks - self._shortage_cost) / epsilon).clip(-40, 40)))
        through, stock = self._outbound.sent(served), np.zeros_like(level)
        share_stored = weights(level[:-1] + holding[:-1] - level[1:], epsilon)
        for period in range(len(level) - 1, 0, -1):
            stock[period - 1] = through[period] * share_stored[period - 1]
            through[period - 1] += stock[period - 1]
        received = through * weights(fresh - level, epsilon)
        made = self._inbound.sent(received)
        loads = np.concatenate(
            [made, *((self._size * part).sum(axis=1) for part in (made, received, stock))], axis=None
        )
        excess = np.where(self._counts, np.log(loads) - self._log_limits, 0).clip(-30, 30)
        return np.asarray(np.maximum(state + epsilon * self._rate * excess, 0))


class _Tier:
    """The sources, the hubs or the sinks, each at a place in its period's layer."""

    def __init__(self, data: NetworkArrays, first: int, last: int, periods: int) -> None:
        self.first, self.last, self.periods, self.period = first, last, periods, data.period[first:last]
        order, self.place = np.argsort(self.period, kind="stable"), np.empty(last - first, np.intp)
        self.place[order] = np.arange(last - first) - np.searchsorted(self.period[order], self.period[order])
        self.width = int(self.place.max()) + 1

    def layered(self, table: Floats, padding: float) -> Floats:
        """From (site, product)."""
        layers = np.full((self.periods, table.shape[1], self.width), float(padding))
        layers[self.period, :, self.place] = table[: len(self.place)]
        return layers

    def flat(self, layers: Floats) -> Floats:
        return layers[self.period, :, self.place]


class _Stage:
    """The lanes from one tier to the next."""

    def __init__(self, data: NetworkArrays, cost: Floats, tails: _Tier, heads: _Tier) -> None:
        lanes = np.arange(data.lane_start[heads.first], data.lane_start[heads.last])
        lanes = lanes[
            (data.tail[lanes] >= tails.first) & (data.tail[lanes] < tails.last) & (cost[lanes] < np.inf)
        ]
        tail, head = data.tail[lanes] - tails.first, data.head[lanes] - heads.first
        self._cost = np.full((tails.periods, tails.width, heads.width), np.inf)
        self._cost[tails.period[tail], tails.place[tail], heads.place[head]] = cost[lanes]
        self.has_lanes = np.isfinite(self._cost).any(axis=2)
        self.spread = float(np.ptp(np.minimum(cost[lanes], 20 * data.typical_cost))) if len(lanes) else 0.0

    def prepare(self, level: Floats, epsilon: float) -> None:
        """Moving the products' mean levels into the costs leaves only their differences in the exponents."""
        self._epsilon, self._mean = epsilon, mean_level(level)[:, None]
        cost = self._cost + self._mean.swapaxes(1, 2)
        self._nearest = least(cost, axis=1)[:, None]
        self._kernel = np.where(np.isfinite(cost), weights(cost - self._nearest, epsilon), 0)

    def differences(self, level: Floats) -> float:
        stray = level - self._mean - least(level - self._mean, axis=2)[:, :, None]
        return float(np.max(stray, initial=0, where=self._push > 0))

    def levels(self, level: Floats) -> Floats:
        """At the heads, from those at the tails. They are finite: far beyond the rest where no lane leads."""
        base = least(level - self._mean, axis=2)[:, :, None]
        self._push = np.where(level < np.inf, weights(level - self._mean - base, self._epsilon), 0)
        self._pull = self._push @ self._kernel + tol.UNDERFLOW
        return np.asarray(base + self._nearest - self._epsilon * np.log(self._pull))

    def sent(self, arriving: Floats) -> Floats:
        """What the tails send, at the last `levels`, so that this arrives at the heads."""
        return np.asarray(self._push * ((arriving / self._pull) @ self._kernel.swapaxes(1, 2)))
