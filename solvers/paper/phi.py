"""Φ(h), its subgradient v + û, and the cuts that keep h within reach of the lanes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.transforms import Side, TwoStage, one_stage, stage_lanes
from hubflow.instances.vectors import Flags, Floats, Flows, Ints
from hubflow.models.build import build
from hubflow.solvers.gateway import Solver
from hubflow.solvers.mincost.forest import SIMPLEX, kernel_for
from hubflow.solvers.paper.stage_solvers import ModelStage, SimplexStage
from hubflow.solvers.proof.bound import usable_supply_dual
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.pool import despite_lost_workers, open_pool
from hubflow.solvers.runtime.run import Settings

SIDES: tuple[Side, Side] = ("inbound", "outbound")

SIMPLEX_FROM = 5000
"""With more variables than this, the network simplex is worth its compilation, as these methods take many steps."""


class FeasibilityCut(NamedTuple):
    """These hubs can receive at most, or must ship at least, `amount` of the product."""

    side: Side
    product: int
    hubs: tuple[int, ...]
    amount: float


@dataclass(frozen=True)
class Evaluation:
    """For any h' in H, a subproblem's optimum is at least its `constant` + its `dual` · h'."""

    h: Floats  # (hub, product)
    cost: Floats  # (side, product); inf where infeasible
    constant: Floats  # (side, product)
    dual: Floats  # (side, hub, product): v and û
    cuts: list[FeasibilityCut]

    @property
    def phi(self) -> float:
        return float(self.cost.sum())

    @property
    def gradient(self) -> Floats:
        """v + û."""
        return np.asarray(self.dual.sum(axis=0))


class Subproblems:
    def __init__(self, staged: TwoStage, settings: Settings) -> None:
        self._staged, data = staged, staged.data
        self._total = data.demand.sum(axis=0)
        simplex = settings.solver.automatic and data.variables > SIMPLEX_FROM
        self.engine = SIMPLEX if simplex else settings.solver.name
        shared = (data, None if simplex else settings.solver)
        self._pool = open_pool(
            _Shard, shared, len(data.products), data.variables, settings, pyomo=not simplex
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def evaluate(self, h: Floats) -> Evaluation:
        h = np.where(h > tol.SUM * self._total, h, 0)
        # (17) to the last digit, unlike a solver.
        h *= self._total / np.where(h.any(axis=0), h.sum(axis=0), 1)
        costs, constants, duals, cuts = zip(*self._call("solve", h), strict=True)
        cost, constant, dual = (np.concatenate(parts, axis=-1) for parts in (costs, constants, duals))
        return Evaluation(h, cost, constant, dual, [cut for part in cuts for cut in part])

    def flows(self, h: Floats) -> Flows:
        """On the lanes of the original network."""
        lane, product, quantity = Flows.joined(self._call("flows", h))
        lane = self._staged.original_lane[lane]
        kept = (lane >= 0) & (quantity > 0)
        return Flows(lane[kept], product[kept], quantity[kept])

    def _call(self, method: str, h: Floats) -> list[Any]:
        return despite_lost_workers(partial(self._pool.call, method, h))


class _Shard:
    def __init__(self, shared: tuple[NetworkArrays, Solver | None], products: range) -> None:
        (self._data, solver), self._products = shared, products
        self._stages = [build(one_stage(self._data, side)) for side in SIDES]
        self._paths = [ShortestPaths(stage) for stage in self._stages]
        self._engines = [
            SimplexStage(side, stage, products, kernel_for(self._data.variables, SIMPLEX_FROM))
            if solver is None
            else ModelStage(side, stage, products, solver)
            for side, stage in zip(SIDES, self._stages, strict=True)
        ]

    def solve(self, h: Floats) -> tuple[Floats, Floats, Floats, list[FeasibilityCut]]:
        count = len(self._products)
        cost, constant, dual = np.full((2, count), np.inf), np.zeros((2, count)), np.zeros((2, len(h), count))
        cuts: list[FeasibilityCut] = []
        for at, (side, engine) in enumerate(zip(SIDES, self._engines, strict=True)):
            for row, solved in enumerate(engine.solve(h.T[self._products])):
                product = self._products[row]
                if solved.spent is not None:
                    cuts += _feasibility_cuts(
                        side, self._stages[at].network, product, h[:, product], solved.spent
                    )
                    continue
                tangent = self._inbound_tangent if side == "inbound" else self._outbound_tangent
                cost[at, row] = solved.cost
                constant[at, row], dual[at, :, row] = tangent(product, solved.supply_dual, h)
        return cost, constant, np.where(np.isfinite(dual), dual, 0), cuts

    def _inbound_tangent(self, product: int, supply_dual: Floats, h: Floats) -> tuple[float, Floats]:
        """v[k] = min over i of c[i, k] − dual of (9): the largest valid dual, which matters where h is 0."""
        stage = self._stages[0]
        supply_dual = usable_supply_dual(stage, product, supply_dual)
        supply = stage.commodities.supply[:, product]
        return float(-supply_dual[supply_dual > 0] @ supply[supply_dual > 0]), self._paths[0].of(
            product, supply_dual, supply
        )[len(supply) :]

    def _outbound_tangent(self, product: int, supply_dual: Floats, h: Floats) -> tuple[float, Floats]:
        """û[k] = min over j of ĉ[k, j] − dual of (14), likewise."""
        stage, h = self._stages[1].network, h[:, product]
        demand = stage.demand[:, product]
        level = self._paths[1].of(
            product, supply_dual - supply_dual.min(initial=np.inf, where=h > 0) if h.any() else supply_dual, h
        )
        level[len(h) :][demand == 0] = -np.inf
        level[np.isposinf(level)] = 0
        u_hat = np.full(len(h), np.inf)
        np.minimum.at(u_hat, stage.tail, stage.costs.of(product) - level[stage.head])
        return float(level[len(h) :][demand > 0] @ demand[demand > 0]), u_hat

    def flows(self, h: Floats) -> Flows:
        parts = []
        for side, engine in zip(SIDES, self._engines, strict=True):
            engine.solve(h.T[self._products])
            for row, product in enumerate(self._products):
                lanes, quantity = engine.flows(row)
                parts.append(
                    (lanes + stage_lanes(self._data, side).start, np.full(len(lanes), product), quantity)
                )
        return Flows.joined(parts)


def _feasibility_cuts(
    side: Side, stage: NetworkArrays, product: int, h: Floats, spent: Ints
) -> Iterator[FeasibilityCut]:
    """The dual of the least violation is a set of destinations that ask more than their origins have.

    Each connected part of that set, and each part that one destination's origins enclose, is a cut of its own.
    """
    supply, demand = (stage.supply[:, product], h) if side == "inbound" else (h, stage.demand[:, product])
    usable = np.isfinite(stage.costs.of(product))
    joined = np.zeros((len(demand), len(supply)), bool)
    joined[stage.head[usable] - len(supply), stage.tail[usable]] = True
    if side == "inbound":
        joined &= supply > 0
    has_spare = supply > 0
    has_spare[spent] = False
    starved = (demand > 0) & ~joined[:, has_spare].any(axis=1)
    for origins in np.unique(np.vstack([joined[starved], *_components(joined[starved])]), axis=0):
        enclosed = ~joined[:, ~origins].any(axis=1)
        have, need = float(supply[origins].sum()), float(demand[enclosed].sum())
        if need > have:
            hubs, amount = (enclosed, have) if side == "inbound" else (origins, need)
            yield FeasibilityCut(side, product, tuple(np.flatnonzero(hubs).tolist()), amount)


def _components(rows: Flags) -> Iterator[Flags]:
    """The columns of each group of rows that are linked by shared columns."""
    while len(rows):
        columns, members = rows[0], np.arange(len(rows)) == 0
        while (grown := members | rows[:, columns].any(axis=1)).sum() > members.sum():
            columns, members = rows[grown].any(axis=0), grown
        yield columns
        rows = rows[~members]
