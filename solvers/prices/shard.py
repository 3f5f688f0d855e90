"""A worker's share of the products: their subproblems, and the plans that the master may mix."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances.arrays import Floats, Ints, NetworkArrays
from hubflow.solvers.flow.forest import Forest
from hubflow.solvers.flow.modelled import ModelledFlows
from hubflow.solvers.gateway import Solver
from hubflow.solvers.run import Flows, LooksInfeasible

PlanKey = tuple[int, int]  # step and product


class Request(NamedTuple):
    step: int
    hub_price: Floats
    priced_lanes: Ints
    lane_price: Floats
    reach: float  # how far the prices moved
    best_step: int
    forget: list[PlanKey]


class Reply(NamedTuple):
    """A row for each product. The loads on lanes that have capacities are (lanes, quantities)."""

    cost: Floats
    throughput: Floats
    lane_loads: list[tuple[Ints, Floats]]


def mixed(plans: Sequence[tuple[Ints, Floats]], weights: Iterable[float]) -> tuple[Ints, Floats]:
    """The weighted sum of (lanes, quantities) pairs."""
    lanes = np.concatenate([lanes for lanes, _ in plans])
    quantity = np.concatenate(
        [quantity * weight for (_, quantity), weight in zip(plans, weights, strict=True)]
    )
    order = np.argsort(lanes, kind="stable")  # quick, as a tree's lanes are nearly in order
    first = np.flatnonzero(np.diff(lanes[order], prepend=-1))
    return lanes[order[first]], np.add.reduceat(quantity[order], first)


class PricedShard:
    def __init__(self, shared: tuple[NetworkArrays, Solver], products: range) -> None:
        data, solver = shared
        self._data, self._products = data, products
        self._engine: Any = (
            Forest(data, products) if solver.automatic else ModelledFlows(data, products, solver)
        )
        self._limited = np.isfinite(data.lane_capacity) if np.isfinite(data.lane_capacity).any() else None
        self._plans: dict[PlanKey, Any] = {}
        self._rents: dict[int, Floats] = {}

    def begin(self, potential: Floats | None, trees: Ints | None) -> None:
        rows = slice(self._products.start, self._products.stop)
        if isinstance(self._engine, Forest) and potential is not None:
            self._engine.start_from_potentials(potential[rows])
        if isinstance(self._engine, Forest) and trees is not None:
            self._engine.start_from_trees(trees[rows])

    def solve(self, request: Request) -> Reply:
        data, engine, lane_price = self._data, self._engine, None
        if len(request.priced_lanes):
            lane_price = np.zeros(len(data.tail))
            lane_price[request.priced_lanes] = request.lane_price
        if isinstance(engine, Forest):
            engine.solve(data.handling_cost + request.hub_price, lane_price, request.reach)
            if engine.unmet.any():
                raise LooksInfeasible
            cost = engine.cost + engine.throughput @ data.handling_cost
        else:
            engine.solve(request.hub_price, lane_price)
            cost = engine.cost.copy()
        for key in request.forget:
            self._plans.pop(key, None)
        self._rents = {step: rent for step, rent in self._rents.items() if step == request.best_step}
        self._rents[request.step] = engine.rent.copy()
        lane_loads = []
        for row, product in enumerate(self._products):
            self._plans[request.step, product] = engine.snapshot(row)
            if self._limited is not None:
                lanes, quantity = engine.flows(row)
                lane_loads.append((lanes[self._limited[lanes]], quantity[self._limited[lanes]]))
        return Reply(cost, engine.throughput.copy(), lane_loads)

    def rent(self, step: int) -> Floats:
        return self._rents[step]

    def trees(self) -> Ints | None:
        return self._engine.trees if isinstance(self._engine, Forest) else None

    def flows(self, mix: dict[int, list[tuple[int, float]]]) -> Flows:
        """`mix` gives each product's (step, weight) pairs."""
        parts = []
        for row, product in enumerate(self._products):
            plans = [self._engine.flows(row, self._plans[step, product]) for step, _ in mix[product]]
            lanes, quantity = plans[0]
            if len(plans) > 1:
                lanes, quantity = mixed(plans, [weight for _, weight in mix[product]])
            parts.append((lanes, np.full(len(lanes), product, np.int32), quantity))
        return Flows.joined(parts)
