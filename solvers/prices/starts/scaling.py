"""The problem with entropy added, as a matrix scaling: a sweep sends all products through the layers and back.

Stock joins a hub's periods by a soft minimum along time. Rows other than plain capacities are left out.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from hubflow.instances.arrays.network_arrays import BACKLOG, SERVED, STOCK, STORES
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.problem import FlowProblem
from hubflow.solvers.prices.starts.layers import HALF_RANGE, LIFT, Stage, Stock
from hubflow.solvers.prices.starts.quasi_newton import QuasiNewton
from hubflow.solvers.runtime.pool import in_threads, product_ranges

_LEAST_LIMIT = 1e-6  # of the mean demand, as a limit of 0 has no logarithm
_SHORT, _SHORT_WITH_STOCK = 0.03, 0.015  # of ε: a step of the prices that hardly matters
_FINE = 512  # the spread of costs over ε
_STAY = 12  # periods
_BLOCK = 3_000_000  # variables; a smaller block of products is not worth a thread


class Scaling:
    """Its state is the supply duals, as (period, product, source), and then the price of each row."""

    def __init__(self, problem: FlowProblem, layer: Ints, executor: ThreadPoolExecutor, threads: int) -> None:
        graph, goods, rows = problem.graph, problem.commodities, problem.rows
        self._executor = executor
        self._blocks = product_ranges(len(goods), min(threads, problem.variables // _BLOCK))
        periods, nodes = graph.period.max() + 1, graph.nodes - graph.has_end
        node_at = np.lexsort((layer[:nodes], graph.period[:nodes])).reshape(periods, -1)
        slot = np.zeros(graph.nodes, np.intp)
        slot[node_at] = np.arange(node_at.shape[1])
        ends = np.searchsorted(layer[node_at[0]], np.arange(layer.max() + 2))
        self._site_at, self._sources = node_at[:, : ends[-2]], slice(0, ends[1])
        cost = _mean_costs(problem)
        head_layer = np.where(
            np.isfinite(cost) & ~np.isin(graph.kind, [*STORES, SERVED, BACKLOG]), layer[graph.head], 0
        )
        self._stages = [
            Stage(problem, cost, np.flatnonzero(head_layer == at), slot, slice(*heads))
            for at, heads in enumerate(pairwise(ends[1:]), 1)
        ]
        self.spread = max(stage.spread for stage in self._stages)

        def layered(table: Floats, nodes: Ints) -> Floats:
            return np.ascontiguousarray(table[nodes].swapaxes(1, 2))

        sources, sinks = node_at[:, self._sources], node_at[:, ends[-2] :] - rows.first_lane
        supply = layered(goods.supply, sources)
        has_arcs = np.isin(sources, graph.tail[head_layer > 0])[:, None]
        self._leaving = np.where((supply > 0) & has_arcs, layered(goods.supply_cost, sources), np.inf)
        self._demand, self._size = LIFT * layered(goods.demand, sinks), goods.size[:, None]
        self._shortage_cost = (
            layered(goods.shortage_cost, sinks) if np.isfinite(goods.shortage_cost).any() else None
        )
        self._pull = np.empty_like(self._demand)
        self._level = np.zeros((periods, len(goods), ends[-2]))

        stock = np.flatnonzero(graph.kind == STOCK)
        holding, store_row = np.full(graph.nodes, np.inf), np.full(graph.nodes, -1)
        store_row[graph.tail[stock]] = rows.capacity_at[rows.first_lane + stock]
        holding[graph.tail[stock]] = cost[stock]
        holding[np.append(rows.most, np.inf)[store_row] == 0] = np.inf
        self._holding, self._store_row = holding[self._site_at][:, None], store_row[self._site_at][:, None]
        self._site_row = rows.capacity_at[self._site_at][:, None]

        total, hubs = float(goods.total.sum()), rows.first_lane - len(goods.supply)
        is_capacity = np.isin(np.arange(len(rows)), rows.capacity_at[rows.capacity_at >= 0])
        self._counts = np.append(self._leaving < np.inf, is_capacity)
        limits, reach = (
            np.append(supply, most).clip(
                _LEAST_LIMIT * total / goods.demand.size, 2 * total * goods.size.max()
            )
            for most in (rows.most, problem.reach)
        )
        self.size, self._log_limits = len(limits), np.log([reach, limits])
        self._relief_price = np.append(np.full(supply.size, np.inf), problem.relief_price)
        self._weight = np.sqrt(limits.clip(max=total / hubs)) * self._counts
        self._weight /= np.linalg.norm(self._weight)
        # A supply dual may be negative only where all supply must be shipped.
        is_signed = (self._leaving < np.inf) & goods.balanced[:, None]
        self._floor = np.append(np.where(is_signed, -np.inf, 0), np.zeros(len(rows)))
        self._usual_size = float(goods.total @ goods.size**2 / (goods.total @ goods.size))
        # Stock meets a store's price in each period of its stay, and all those move at once.
        rate = (
            np.where(np.isin(np.arange(len(rows)), store_row), min(1, _STAY / periods), 1) / self._usual_size
        )
        self._rate = np.append(np.ones(supply.size), rate)
        self._search = QuasiNewton(self._sweep, limits * self._counts / self._rate, self._floor)

    def resume(self, potential: Floats) -> None:
        self._level = np.ascontiguousarray(potential[:, self._site_at].swapaxes(0, 1))

    def solve(self, state: Floats, epsilon: float) -> tuple[Floats, bool]:
        """The state at this ε, and whether it has settled."""
        self._epsilon, last, state = epsilon, self._stages[-1], np.maximum(state, self._floor)
        self._price_sources(state)
        for stage in self._stages:
            stage.prepare(self._level, epsilon)
        if self._shortage_cost is not None:
            self._first_base = last.above_base(self._level)[1]
            exponent = (last.nearest + self._first_base - self._shortage_cost) / epsilon
            self._shortage = np.exp((exponent + HALF_RANGE).clip(-2 * HALF_RANGE, 2 * HALF_RANGE))

        # Where a peak exceeds all capacity, prices have far to go. They must get there while ε, their stride, is large.
        short = _SHORT if len(self._level) == 1 else _SHORT_WITH_STOCK
        short *= min(epsilon, math.sqrt(epsilon * self.spread / _FINE))
        return self._search.fixed_point(
            state, lambda step: bool(np.linalg.norm(step * self._weight) <= short)
        )

    def range_in_use(self) -> float:
        return max(stage.range_in_use(self._level) for stage in self._stages)

    def prices(self, state: Floats) -> Floats:
        return state[self._leaving.size :]

    def potential(self, state: Floats) -> Floats:
        """(product, source or hub)."""
        self._price_sources(state)
        potential = np.empty((self._level.shape[1], self._site_at.size))
        potential[:, self._site_at] = self._level.swapaxes(0, 1)
        return np.where(np.isfinite(potential), potential, np.inf)

    def _price_sources(self, state: Floats) -> Floats:
        """Returns the prices, with a 0 at the end for what has no row."""
        supply_dual = state[: self._leaving.size].reshape(self._leaving.shape)
        price = np.concatenate([self.prices(state), [0]])
        self._level[..., self._sources] = (
            self._leaving + supply_dual + self._size * price[self._site_row[..., self._sources]]
        )
        return price

    def _sweep(self, state: Floats) -> Floats:
        """Meet the demand at these prices, and raise each price by ε × the log of its load over its limit."""
        price = self._price_sources(state)
        for stage in self._stages:
            stage.charge(price, self._usual_size)
        made, loads = zip(
            *in_threads(lambda block: self._loads(block, price), self._blocks, self._executor), strict=True
        )
        load = np.concatenate([np.concatenate(made, axis=1), np.add.reduce(loads)[:-1]], axis=None)
        excess = np.where(self._counts, np.log(load) - self._log_limits, 0).clip(-30, 30)
        # Above the price at which a row may be passed, its limit is the most that it may be passed to.
        lower, upper = state + self._epsilon * self._rate * excess
        return np.asarray(np.maximum(np.minimum(np.maximum(self._relief_price, lower), upper), self._floor))

    @np.errstate(all="ignore")
    def _loads(self, block: range, price: Floats) -> tuple[Floats, Floats]:
        """What these products take from each source, and put on each row."""
        own, epsilon = slice(block.start, block.stop), self._epsilon
        level, size, (*inner, last) = self._level[:, own], self._size[own], self._stages
        through, load, passed = np.zeros(level.shape), np.zeros(len(price)), []
        for stage in inner:
            passage, hubs = stage.passage(level), level[..., stage.heads]
            hubs[:] = stage.soft_minimum(passage)
            hubs += size * price[self._site_row[..., stage.heads]]
            stores = self._store_row[..., stage.heads]
            holding = self._holding[..., stage.heads] + size * price[stores] if len(level) > 1 else None
            passed.append((stage, passage, None if holding is None else Stock(hubs, holding, epsilon)))
        passage = last.passage(level, self._pull[:, own])
        if self._shortage_cost is not None:
            moved = LIFT * np.exp(
                ((passage.base - self._first_base[:, own]) / epsilon).clip(-HALF_RANGE, HALF_RANGE)
            )
            passage.pull[:] += self._shortage[:, own] * moved
        through[..., last.tails] = last.sent(passage, self._demand[:, own], size, load)
        for stage, passage, stock in reversed(passed):
            received = through[..., stage.heads]
            if stock is not None:
                load[self._store_row[:-1, 0, stage.heads]] += size[:, 0] @ stock.kept(received)
            through[..., stage.tails] += stage.sent(passage, LIFT * received, size, load)
        load[self._site_row[:, 0]] += size[:, 0] @ through
        return through[..., self._sources], load


def _mean_costs(problem: FlowProblem) -> Floats:
    """Over the products that may use each arc."""
    costs = problem.commodities.costs
    if not len(costs.lane):
        return costs.shared
    total, count = np.zeros((2, len(costs.shared)))
    for own in map(costs.of, range(len(problem.commodities))):
        np.add(total, own, out=total, where=own < np.inf)
        count += own < np.inf
    return np.where(count, total / np.maximum(count, 1), np.inf)
