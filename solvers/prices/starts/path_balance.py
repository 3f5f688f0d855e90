"""First prices, and often a first plan, on any graph: the method of multipliers on a few paths for each demand.

An overloaded row charges a dual cost that grows with its overload. Each demand shifts its flow towards its cheapest
path, as in traffic assignment, and the multipliers follow the dual costs. A sweep costs far less than solving the
products, and a few hundred bring the prices near the optimum. They are only a guess; rules are left out.
"""

import math
from collections.abc import Callable

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, runs, taken
from hubflow.models.problem import FlowProblem
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.prices.starts import path_kernel
from hubflow.solvers.runtime.compiler import compiled

_MOST_STEPS = 200  # on a path
_MOST_ENTRIES = 25_000_000  # lanes on the paths kept; each takes up to 12 bytes
_SWEEPS, _RATE = 10, 0.5  # in a round; and how far a sweep moves the multipliers towards the dual costs
_ROUNDS_FOR_A_PLAN, _ROUNDS_FOR_PRICES = 8, 12
# Limits are tightened by this in the search for a plan, so that a small overload is still one.
_MARGIN = 0.05


class PathBalance:
    @staticmethod
    def applies(problem: FlowProblem) -> bool:
        """Dijkstra's method needs costs that are not negative, and the paths must fit in memory."""
        goods = problem.commodities
        has_rebates = (goods.costs.shared < 0).any() or (goods.costs.cost < 0).any() or problem.may_overflow
        if problem.variables <= SMALL or has_rebates or problem.columns.is_tied.any():
            return False
        return int(np.count_nonzero(goods.demand)) * path_kernel.PATHS * _most_steps(problem) <= _MOST_ENTRIES

    def __init__(self, problem: FlowProblem) -> None:
        self._problem, rows, goods = problem, problem.rows, problem.commodities
        self._product = np.nonzero(goods.demand.T)[0]
        # One source that can meet all the demand needs no row.
        is_limited = (goods.supply > 0) & (goods.supply < goods.total * (1 - tol.SUM))
        supply_row = np.where(goods.supply > 0, 0, -1)
        supply_row[is_limited] = 1 + len(rows) + np.arange(np.count_nonzero(is_limited))
        is_capacity = (
            np.isin(np.arange(len(rows)), rows.capacity_at) & problem.may_bind & np.isfinite(problem.reach)
        )
        self._is_kept = np.concatenate([[False], is_capacity, np.ones(np.count_nonzero(is_limited), bool)])
        self._most = np.concatenate(
            [[0], np.where(is_capacity, problem.reach, 0), (goods.supply * goods.size)[is_limited]]
        )
        self._net = _net(problem, self._is_kept, supply_row)
        self._state = _state(self._net, len(self._most), _most_steps(problem))

    def find_plan(self, stopped: Callable[[], object]) -> tuple[float, Flows]:
        """A plan that keeps all the limits, and its cost, which is inf if none was found."""
        state = self._state
        for _ in range(_ROUNDS_FOR_A_PLAN):
            if not stopped() and self._round(3, _MARGIN) and (state.load <= self._most)[self._is_kept].all():
                flows = self.flows()
                if (self._problem.load(flows) <= self._problem.rows.most).all():  # the other rows too
                    return float((state.flow * state.path_cost).sum()), flows
        return math.inf, Flows.none()

    def settle(self, price: Floats, stopped: Callable[[], object]) -> Floats:
        """Prices near the optimum. The limits that are left out keep their `price`."""
        for _ in range(_ROUNDS_FOR_PRICES):
            if not stopped():
                self._round(1, 0)
        rows = slice(1, 1 + len(price))
        return np.where(self._is_kept[rows], self._state.multiplier[rows], price)

    def _round(self, stiffness: float, margin: float) -> bool:
        """Whether every demand has a path. `stiffness` is the dual cost, in typical costs, at twice a row's bound."""
        state, size = self._state, self._net.size.mean()
        scale = np.maximum(self._most, self._net.demand.mean() * size)
        state.stiffness[:] = self._is_kept * stiffness * self._problem.typical_cost / size / scale
        state.most[:] = self._most
        state.most[: 1 + len(self._problem.rows)] *= 1 - margin
        compiled(path_kernel.balance)(self._net, state, _SWEEPS, _RATE)
        return bool(state.length.any(axis=1).all())

    def flows(self) -> Flows:
        state = self._state
        cell, path = np.nonzero(state.flow > 0)
        used, step = runs(np.zeros(len(cell), np.intp), state.length[cell, path])
        lane = state.lanes[cell[used], path[used], step]
        steps = Flows(lane, self._product[cell[used]], state.flow[cell, path][used])
        return taken(steps, lane >= 0).summed()


def _most_steps(problem: FlowProblem) -> int:
    """The arcs on the longest path, or a guess at them where arcs between hubs form circles."""
    graph, depth = problem.graph, np.zeros(problem.graph.nodes, np.intp)
    most = min(len(problem.network.hubs) + 1, _MOST_STEPS)
    for steps in range(1, most):
        np.maximum.at(depth, graph.head[graph.inner_arcs], depth[graph.tail[graph.inner_arcs]] + 1)
        if depth.max() < steps:
            return steps
    return most


def _net(problem: FlowProblem, is_kept: Flags, supply_row: Ints) -> path_kernel.Net:
    graph, goods = problem.graph, problem.commodities
    product, sink = np.nonzero(goods.demand.T)
    place_row = 1 + problem.rows.capacity_at
    place_row[~is_kept[place_row]] = 0
    to_hubs = np.argsort(graph.tail[graph.inner_arcs], kind="stable")
    return path_kernel.Net(
        first_hub=graph.first_hub,
        first_sink=graph.first_sink,
        tail=graph.tail,
        head=graph.head,
        in_start=graph.start,
        out_start=np.searchsorted(graph.tail[to_hubs], np.arange(graph.first_sink + 1)),
        out_lane=to_hubs,
        cost=goods.costs.shared.copy(),
        override_start=goods.costs.start,
        override_lane=goods.costs.lane,
        override_cost=goods.costs.cost.copy(),
        lane_row=place_row[graph.first_sink :],
        hub_row=np.where(graph.is_received, place_row[np.minimum(graph.head, graph.first_sink - 1)], 0),
        source_row=place_row[: graph.first_hub],
        supply_row=np.ascontiguousarray(supply_row.T),
        production=np.ascontiguousarray(goods.supply_cost.T),
        size=goods.size.copy(),
        cell_start=np.searchsorted(product, np.arange(len(goods) + 1)),
        cell_sink=sink + graph.first_sink,
        demand=goods.demand[sink, product],
        shortage_cost=goods.shortage_cost[sink, product],
    )


def _state(net: path_kernel.Net, rows: int, steps: int) -> path_kernel.State:
    paths, heap = (len(net.demand), path_kernel.PATHS), len(net.out_lane) + net.first_sink + 1
    return path_kernel.State(
        most=np.zeros(rows),
        load=np.zeros(rows),
        multiplier=np.zeros(rows),
        stiffness=np.zeros(rows),
        mark=np.zeros(rows, np.int32),
        flow=np.zeros(paths),
        path_cost=np.zeros(paths),
        length=np.zeros(paths, np.int32),
        lanes=np.zeros((*paths, steps), np.int32),
        row_count=np.zeros(paths, np.int32),
        rows=np.zeros((*paths, 2 * steps + 4), np.int32),
        level=np.zeros(net.first_sink),
        arrived_by=np.zeros(net.first_sink, np.int32),
        heap_level=np.zeros(heap),
        heap_node=np.zeros(heap, np.int32),
        lane_cost=np.zeros(len(net.tail)),
    )
