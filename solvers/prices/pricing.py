"""The subproblems of `prices`: each product's cheapest plan when it pays for the limits instead of obeying them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np

from hubflow.instances.vectors import Entries, Flags, Floats, Flows, Ints, joined, sums
from hubflow.models.overflow import ample_overflow, with_end_demand
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway import Solver
from hubflow.solvers.mincost.forest import Forest
from hubflow.solvers.mincost.modelled import ModelledFlows
from hubflow.solvers.prices.circulation import circulation
from hubflow.solvers.proof.bound import Certificate, lower_bound, marginal_costs
from hubflow.solvers.runtime.pool import open_pool
from hubflow.solvers.runtime.run import LooksInfeasible, Settings
from hubflow.solvers.runtime.shards import WorkerLost

_REACH = 3  # potentials can move this much further than the prices that move them

Weights = Mapping[int, Sequence[tuple[int, float]]]
"""For each product, the steps whose plans it uses, with their weights."""


class Priced(NamedTuple):
    """The products' plans at one set of prices. The flows stay with the workers, under the number `step`."""

    step: int
    cost: Floats  # of each product, without dual costs
    loads: Entries  # of each product on the limits
    bound: float  # L at these prices, if no plan overflows by more than `PricedProducts.overflow`
    proven: float  # L itself
    certificate: Certificate


class PricedProducts:
    """Any call may raise WorkerLost, after which the plans of earlier steps are gone."""

    def __init__(
        self, problem: FlowProblem, settings: Settings, clock: Callable[[], float | None] = lambda: None
    ) -> None:
        """`clock` gives the seconds left, if there is a limit. Work that outlasts them raises CutShort."""
        self.problem, self.steps, self._clock = problem, 0, clock
        self._forgotten: list[tuple[int, int]] = []
        self.overflow = ample_overflow(problem, _pays_to_keep(problem))
        shared, on_pyomo = (problem, self.overflow, settings.solver, clock()), not settings.solver.automatic
        self._pool = open_pool(
            _Shard, shared, len(problem.commodities), problem.variables, settings, on_pyomo
        )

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
        costs, loads, supply_duals, overflows = zip(
            *self._pool.call("solve", self.steps, price, _REACH * moved, forgotten, self._clock()),
            strict=True,
        )
        cost, load = np.concatenate(costs), joined(loads)
        bound = float(cost.sum() + load.value @ price[load.row])
        bound += self.problem.columns.worth(price) - float(price @ self.problem.rows.most)
        certificate = Certificate(price, np.vstack(supply_duals))
        proven = lower_bound(self.problem, certificate) if any(overflows) else bound
        return Priced(self.steps, cost, load, bound, proven, certificate)

    def forget(self, steps: Ints, products: Ints) -> None:
        self._forgotten += zip(steps.tolist(), products.tolist(), strict=True)

    def forget_step(self, step: int) -> None:
        self._forgotten += ((step, product) for product in range(len(self.problem.commodities)))

    def flows(self, weights: Weights) -> Flows:
        return Flows.joined(self._pool.call("flows", weights))

    def trees(self) -> Ints | None:
        """For a later warm start."""
        trees = self._pool.call("trees")
        return None if trees[0] is None else np.vstack(trees)


def _pays_to_keep(problem: FlowProblem) -> Flags | bool:
    """For each product, whether stock left at the end earns money even without dual costs."""
    if not (problem.may_overflow and problem.graph.has_end):
        return False
    return marginal_costs(problem, Certificate.free(problem))[:, -1] < 0


class _Shard:
    """A worker's share of the products, with the plans that a master may still ask for."""

    def __init__(self, shared: tuple[FlowProblem, Floats, Solver, float | None], products: range) -> None:
        self._problem, self._overflow, solver, seconds = shared
        self._products, self._bounded = products, with_end_demand(self._problem, self._overflow)
        self._engine: Any = (
            Forest(self._bounded, products)
            if solver.automatic
            else ModelledFlows(self._bounded, products, solver, seconds)
        )
        self._may_circle = self._problem.may_overflow and len(self._problem.graph.transfers) > 0
        self._plans: dict[tuple[int, int], Any] = {}
        # The part of a plan that no tree can hold.
        self._circling: dict[tuple[int, int], tuple[Ints, Floats]] = {}

    def start_from(self, potential: Floats | None, trees: Ints | None) -> None:
        rows = slice(self._products.start, self._products.stop)
        if isinstance(self._engine, Forest) and potential is not None:
            self._engine.start_from_potentials(potential[rows])
        if isinstance(self._engine, Forest) and trees is not None:
            self._engine.start_from_trees(trees[rows])

    def solve(
        self, step: int, price: Floats, reach: float, forgotten: list[tuple[int, int]], seconds: float | None
    ) -> tuple[Floats, Entries, Floats, bool]:
        """The products' costs, loads and supply duals, and whether any plan overflows as far as it may."""
        engine, problem, first = self._engine, self._problem, self._products.start
        surcharges, circling = (
            circulation(problem, price, self._products, self._overflow)
            if self._may_circle
            else (None, Flows.none())
        )
        engine.solve(price, reach, surcharges, seconds=seconds)
        if engine.unmet.any():
            raise LooksInfeasible
        for key in forgotten:
            self._plans.pop(key, None)
            self._circling.pop(key, None)
        for row, product in enumerate(self._products):
            self._plans[step, product] = engine.snapshot(row)
        cost, at_sites = engine.cost.copy(), engine.at_sites.copy()
        for product in np.unique(circling.product).tolist():
            lanes, quantity = self._circling[step, product] = (
                circling.lane[circling.product == product],
                circling.quantity[circling.product == product],
            )
            cost[product - first] += quantity @ problem.landed_costs(lanes, np.full(len(lanes), product))
            at_sites[product - first] += problem.at_sites(lanes, quantity)
        flows = Flows.none()
        if problem.rows.reaches_lanes or self._bounded is not problem:
            flows = self.flows({product: [(step, 1.0)] for product in self._products})
        overflows = (surcharges is not None and len(surcharges.lane) > 0) or self._fills_the_end(flows)
        return cost, problem.rows.loads(at_sites, flows, first), engine.supply_dual.copy(), overflows

    def _fills_the_end(self, flows: Flows) -> bool:
        if self._bounded is self._problem:
            return False
        left = flows.lane >= self._problem.graph.start[-2]
        kept = sums(flows.product[left], flows.quantity[left], len(self._overflow))
        room = self._bounded.commodities.demand[-1]
        return bool(((kept > room / 2) & (room > 0)).any())

    def trees(self) -> Ints | None:
        return self._engine.trees if isinstance(self._engine, Forest) else None

    def flows(self, weights: Weights) -> Flows:
        parts = []
        for row, product in enumerate(self._products):
            plans = [
                (self._engine.flows(row, self._plans[step, product]), weight)
                for step, weight in weights[product]
            ]
            plans += [
                (self._circling[step, product], weight)
                for step, weight in weights[product]
                if (step, product) in self._circling
            ]
            lanes, quantity = plans[0][0] if len(plans) == 1 else _mixed(*zip(*plans, strict=True))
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
