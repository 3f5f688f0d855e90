"""The subproblems of `prices`: each product's cheapest plan when it pays for the limits instead of obeying them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import Entries
from hubflow.instances.vectors import Floats, Flows, Ints
from hubflow.solvers.gateway import Solver
from hubflow.solvers.mincost.forest import Forest
from hubflow.solvers.mincost.modelled import ModelledFlows
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.runtime.pool import open_pool
from hubflow.solvers.runtime.run import LooksInfeasible, Settings
from hubflow.solvers.runtime.shards import WorkerLost

_REACH = 3  # potentials can move this much further than the prices that move them

Mix = Mapping[int, Sequence[tuple[int, float]]]
"""For each product, the steps whose plans it uses, with their weights."""


class Priced(NamedTuple):
    """The products' plans at one set of prices. The flows stay with the workers, under the number `step`."""

    step: int
    cost: Floats  # of each product, without tolls
    loads: Entries  # of each product on the limits
    bound: float  # L at these prices
    certificate: Certificate


class PricedProducts:
    """Any call may raise WorkerLost, after which the plans of earlier steps are gone."""

    def __init__(
        self, data: NetworkArrays, settings: Settings, clock: Callable[[], float | None] = lambda: None
    ) -> None:
        """`clock` gives the seconds left, if there is a limit. Work that outlasts them raises CutShort."""
        self.data, self.steps, self._clock = data, 0, clock
        self._forgotten: list[tuple[int, int]] = []
        shared, on_pyomo = (data, settings.solver, clock()), not settings.solver.automatic
        self._pool = open_pool(_Shard, shared, len(data.products), data.variables, settings, on_pyomo)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def start_from(self, potential: Floats | None, trees: Ints | None) -> None:
        """Guesses for the first trees, with a row for each product."""
        if potential is not None or trees is not None:
            with suppress(WorkerLost):
                self._pool.call("start_from", potential, trees)

    def solve(self, price: Floats, moved: float) -> Priced:
        """`moved` is about how far the prices are from the last ones."""
        self.steps += 1
        forgotten, self._forgotten = self._forgotten, []
        costs, loads, rents = zip(
            *self._pool.call("solve", self.steps, price, _REACH * moved, forgotten, self._clock()),
            strict=True,
        )
        cost, load = np.concatenate(costs), Entries.joined(loads)
        bound = float(cost.sum() + load.value @ price[load.row]) - self.data.limits.worth(price)
        return Priced(self.steps, cost, load, bound, Certificate(price, np.vstack(rents)))

    def forget(self, steps: Ints, products: Ints) -> None:
        self._forgotten += zip(steps.tolist(), products.tolist(), strict=True)

    def flows(self, mix: Mix) -> Flows:
        return Flows.joined(self._pool.call("flows", mix))

    def trees(self) -> Ints | None:
        """For a later warm start."""
        trees = self._pool.call("trees")
        return None if trees[0] is None else np.vstack(trees)


class _Shard:
    """A worker's share of the products, with the plans that a master may still ask for."""

    def __init__(self, shared: tuple[NetworkArrays, Solver, float | None], products: range) -> None:
        data, solver, seconds = shared
        self._data, self._products = data, products
        self._engine: Any = (
            Forest(data, products) if solver.automatic else ModelledFlows(data, products, solver, seconds)
        )
        self._plans: dict[tuple[int, int], Any] = {}

    def start_from(self, potential: Floats | None, trees: Ints | None) -> None:
        rows = slice(self._products.start, self._products.stop)
        if isinstance(self._engine, Forest) and potential is not None:
            self._engine.start_from_potentials(potential[rows])
        if isinstance(self._engine, Forest) and trees is not None:
            self._engine.start_from_trees(trees[rows])

    def solve(
        self, step: int, price: Floats, reach: float, forgotten: list[tuple[int, int]], seconds: float | None
    ) -> tuple[Floats, Entries, Floats]:
        engine, limits = self._engine, self._data.limits
        engine.solve(price, reach, seconds=seconds)
        if engine.unmet.any():
            raise LooksInfeasible
        for key in forgotten:
            self._plans.pop(key, None)
        for row, product in enumerate(self._products):
            self._plans[step, product] = engine.snapshot(row)
        flows = (
            self.flows({p: [(step, 1.0)] for p in self._products}) if limits.reaches_lanes else Flows.none()
        )
        return (
            engine.cost.copy(),
            limits.loads(engine.at_sites, flows, self._products.start),
            engine.rent.copy(),
        )

    def trees(self) -> Ints | None:
        return self._engine.trees if isinstance(self._engine, Forest) else None

    def flows(self, mix: Mix) -> Flows:
        parts = []
        for row, product in enumerate(self._products):
            plans = [self._engine.flows(row, self._plans[step, product]) for step, _ in mix[product]]
            lanes, quantity = (
                plans[0] if len(plans) == 1 else _mixed(plans, [weight for _, weight in mix[product]])
            )
            parts.append((lanes, np.full(len(lanes), product, np.int32), quantity))
        return Flows.joined(parts)


def _mixed(plans: Sequence[tuple[Ints, Floats]], weights: Iterable[float]) -> tuple[Ints, Floats]:
    """The weighted sum of (lanes, quantities) pairs."""
    lanes = np.concatenate([lanes for lanes, _ in plans])
    quantity = np.concatenate(
        [quantity * weight for (_, quantity), weight in zip(plans, weights, strict=True)]
    )
    order = np.argsort(lanes, kind="stable")  # quick, as a tree's lanes are nearly in order
    first = np.flatnonzero(np.diff(lanes[order], prepend=-1))
    return lanes[order[first]], np.add.reduceat(quantity[order], first)
