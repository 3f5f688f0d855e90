"""One side's subproblems for a range of products, by the network simplex or on Pyomo models."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.transforms import Side
from hubflow.instances.errors import SolverError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.paper.stage_problems import stage_model, stage_variables
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway import Solver, WrongDuals
from hubflow.solvers.mincost.forest import Forest
from hubflow.solvers.mincost.model_io import duals_by_site, set_values

_SLIP = tol.SOLVER  # of a product's total: how far a master's rounding may put h outside the lanes' reach


class Solved(NamedTuple):
    """`supply_dual` is minus the duals at the origins. `spent` lists the used-up origins of an infeasible one."""

    cost: float
    supply_dual: Floats
    spent: Ints | None = None


class SimplexStage:
    def __init__(self, side: Side, stage: FlowProblem, products: range, kernel: Any = None) -> None:
        self._side, self._stage, self._rows = side, stage, slice(products.start, products.stop)
        self._forest = Forest(stage, products, kernel)

    def solve(self, h: Floats, forgiven: float = tol.ROUNDING) -> list[Solved]:
        """`h` is (product, hub)."""
        forest, stage = self._forest, self._stage.commodities
        if self._side == "inbound":
            forest.set_quantities(stage.supply[:, self._rows].T, h)
        else:
            forest.set_quantities(h, stage.demand[:, self._rows].T)
        forest.solve(reach=self._stage.typical_cost / 10, forgiven=forgiven)
        return [
            Solved(cost, supply_dual, forest.exhausted(row) if unmet else None)
            for row, (cost, supply_dual, unmet) in enumerate(
                zip(forest.cost, forest.supply_dual, forest.unmet, strict=True)
            )
        ]

    def flows(self, row: int) -> tuple[Ints, Floats]:
        return self._forest.flows(row)


class ModelStage:
    """Each model is built once; a step only changes its parameter h.

    Where the solver finds no plan, the network simplex says which origins are used up, or forgives a hair.
    """

    def __init__(self, side: Side, stage: FlowProblem, products: range, solver: Solver) -> None:
        self._side, self._stage, self._products = side, stage, products
        models = {
            row: stage_model(side, stage, p) for row, p in enumerate(products) if stage.commodities.total[p]
        }
        self._sessions = {row: (model, solver.open(model, repeated=True)) for row, model in models.items()}
        self._by_simplex: dict[int, SimplexStage] = {}  # where the last solve was its

    def solve(self, h: Floats) -> list[Solved]:
        nothing = Solved(0.0, np.zeros(len(self._stage.commodities.supply)))
        self._by_simplex.clear()
        return [self._solve(row, h[row]) if row in self._sessions else nothing for row in range(len(h))]

    def _solve(self, row: int, h: Floats) -> Solved:
        model, session = self._sessions[row]
        set_values(model.h, h)
        with suppress(WrongDuals):  # an h that is infeasible by a hair can make them enormous
            outcome, data = session.solve(duals=True), self._stage.network
            if outcome.status not in ("optimal", "infeasible"):
                product = plain(data.products[self._products[row]])
                raise SolverError(f"The {self._side} subproblem of {product} ended with {outcome.status}.")
            if outcome.objective is not None:
                rows = model.supply_limit if self._side == "inbound" else model.hub_ships
                return Solved(outcome.objective, -duals_by_site(session, rows, data.sources))
        self._by_simplex[row] = SimplexStage(self._side, self._stage, self._products[row : row + 1])
        return self._by_simplex[row].solve(h[None], _SLIP)[0]

    def flows(self, row: int) -> tuple[Ints, Floats]:
        if row in self._by_simplex:
            return self._by_simplex[row].flows(0)
        if row not in self._sessions:
            return np.empty(0, np.intp), np.empty(0)
        model, session = self._sessions[row]
        return stage_variables(self._stage, self._products[row]), session.values(model.flow)
