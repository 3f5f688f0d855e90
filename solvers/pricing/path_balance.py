"""First prices, and often a first plan, on any graph: the method of multipliers on a few paths for each demand.

An overloaded row charges a toll that grows with its overload. Each demand shifts its flow towards its cheapest
path, as in traffic assignment, and the multipliers follow the tolls. A sweep costs far less than solving the
products, and a few hundred bring the prices near the optimum. They are only a guess; rules are left out.
"""

import math
from collections.abc import Callable

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, runs, sums
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.pricing import path_kernel
from hubflow.solvers.runtime.compiler import compiled

_MOST_STEPS = 200  # on a path
_MOST_ENTRIES = 25_000_000  # lanes on the paths kept; each takes up to 12 bytes
_SWEEPS, _RATE = 10, 0.5  # in a round; and how far a sweep moves the multipliers towards the tolls
_ROUNDS_FOR_A_PLAN, _ROUNDS_FOR_PRICES = 8, 12
_MARGIN = (
    0.05  # by which limits are tightened in the search for a plan, so that a small overload is still one
)


class PathBalance:
    @staticmethod
    def applies(data: NetworkArrays) -> bool:
        """Dijkstra's method needs costs that are not negative, and the paths must fit in memory."""
        least = min(
            float(costs.min(initial=0)) for costs in (data.lane_cost, data.own_cost, data.handling_cost)
        )
        entries = int(np.count_nonzero(data.demand)) * path_kernel.PATHS * _most_steps(data)
        return data.variables > SMALL and least >= 0 and not data.may_overflow and entries <= _MOST_ENTRIES

    def __init__(self, data: NetworkArrays) -> None:
        self._data, limits = data, data.limits
        self._product = np.nonzero(data.demand.T)[0]
        # One source that can meet all the demand needs no row.
        is_limited = (data.supply > 0) & (data.supply < data.demand.sum(axis=0) * (1 - tol.SUM))
        supply_row = np.where(data.supply > 0, 0, -1)
        supply_row[is_limited] = 1 + len(limits) + np.arange(np.count_nonzero(is_limited))
        self._is_kept = np.concatenate(
            [[False], limits.sized & data.may_bind, np.ones(np.count_nonzero(is_limited), bool)]
        )
        self._most = np.concatenate([[0], limits.most, (data.supply * data.size)[is_limited]])
        self._net = _net(data, self._is_kept, supply_row)
        self._state = _state(self._net, len(self._most), _most_steps(data))

    def find_plan(self, stopped: Callable[[], object]) -> tuple[float, Flows]:
        """A plan that keeps all the limits, and its cost, which is inf if none was found."""
        data, state = self._data, self._state
        for _ in range(_ROUNDS_FOR_A_PLAN):
            if not stopped() and self._round(3, _MARGIN) and (state.load <= self._most)[1:].all():
                flows = self.flows()
                item, row, value = data.limit_entries(flows.lane, flows.product)  # with the rules
                if (sums(row, value * flows.quantity[item], len(data.limits)) <= data.limits.most).all():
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
        """Whether every demand has a path. `stiffness` is the toll, in typical costs, at twice a row's bound."""
        state, data = self._state, self._data
        scale = np.maximum(self._most, self._net.demand.mean() * data.size.mean())
        state.stiffness[:] = self._is_kept * stiffness * data.typical_cost / data.size.mean() / scale
        state.most[:] = self._most
        state.most[: 1 + len(data.limits)] *= 1 - margin
        compiled(path_kernel.balance)(self._net, state, _SWEEPS, _RATE)
        return bool(state.length.any(axis=1).all())

    def flows(self) -> Flows:
        state = self._state
        cell, path = np.nonzero(state.flow > 0)
        used, step = runs(np.zeros(len(cell), np.intp), state.length[cell, path])
        lane, lanes = state.lanes[cell[used], path[used], step], np.int64(len(self._data.tail))
        keys, position = np.unique((self._product[cell[used]] * lanes + lane)[lane >= 0], return_inverse=True)
        return Flows(
            keys % lanes, keys // lanes, sums(position, state.flow[cell, path][used][lane >= 0], len(keys))
        )


def _most_steps(data: NetworkArrays) -> int:
    """The lanes on the longest path, or a guess at them where lanes between hubs form circles."""
    between = slice(0, data.lane_start[data.first_sink])
    depth = np.zeros(data.first_sink, np.intp)
    for steps in range(1, min(len(data.hubs) + 1, _MOST_STEPS)):
        np.maximum.at(depth, data.head[between], depth[data.tail[between]] + 1)
        if depth.max() < steps:
            return steps
    return min(len(data.hubs) + 1, _MOST_STEPS)


def _net(data: NetworkArrays, is_kept: Flags, supply_row: Ints) -> path_kernel.Net:
    limits, (product, sink) = data.limits, np.nonzero(data.demand.T)
    place_row = np.zeros(data.first_sink + len(data.tail), np.int32)
    terms = limits.terms.take(is_kept[1 + limits.terms.row])
    place_row[terms.place] = 1 + terms.row
    to_hubs = np.argsort(data.tail[: data.lane_start[data.first_sink]], kind="stable")
    handling = np.where(
        data.is_received,
        np.append(data.handling_cost, 0)[np.minimum(data.head - data.first_hub, len(data.hubs))],
        0,
    )
    return path_kernel.Net(
        first_hub=data.first_hub,
        first_sink=data.first_sink,
        tail=data.tail,
        head=data.head,
        in_start=data.lane_start,
        out_start=np.searchsorted(data.tail[to_hubs], np.arange(data.first_sink + 1)),
        out_lane=to_hubs,
        cost=data.lane_cost + handling,
        own_start=data.own_start,
        own_lane=data.own_lane,
        own_cost=data.own_cost + handling[data.own_lane],
        lane_row=place_row[data.first_sink :],
        hub_row=np.where(data.is_received, place_row[np.minimum(data.head, data.first_sink - 1)], 0),
        source_row=place_row[: data.first_hub],
        supply_row=np.ascontiguousarray(supply_row.T),
        production=np.ascontiguousarray(data.production_cost.T),
        size=data.size.copy(),
        cell_start=np.searchsorted(product, np.arange(len(data.products) + 1)),
        cell_sink=sink + data.first_sink,
        demand=data.demand[sink, product],
        shortage_cost=data.shortage_cost[sink, product],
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
