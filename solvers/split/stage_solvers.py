"""One side's subproblems for a range of products, by the network simplex or on Pyomo models."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.text import plain
from hubflow.instances.transforms import Side
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.stage_problems import elastic_model, stage_model, stage_variables
from hubflow.solvers.gateway import Session, Solver, WrongDuals
from hubflow.solvers.mincost.forest import Forest
from hubflow.solvers.mincost.model_io import duals_by_site, set_values
from hubflow.solvers.runtime.run import LooksInfeasible

_SLIP = tol.SOLVER  # of a product's total: how far a master's rounding may put h outside the lanes' reach


class Solved(NamedTuple):
    """`rent` is minus the duals at the origins. `spent` lists the used-up origins of an infeasible one."""

    cost: float
    rent: Floats
    spent: Ints | None = None


class SimplexStage:
    def __init__(self, side: Side, stage: NetworkArrays, products: range, kernel: Any) -> None:
        self._side, self._stage, self._rows = side, stage, slice(products.start, products.stop)
        self._forest = Forest(stage, products, kernel)

    def solve(self, h: Floats) -> list[Solved]:
        """`h` is (product, hub)."""
        forest, stage = self._forest, self._stage
        if self._side == "inbound":
            forest.set_quantities(stage.supply[:, self._rows].T, h)
        else:
            forest.set_quantities(h, stage.demand[:, self._rows].T)
        forest.solve(reach=stage.typical_cost / 10)
        return [
            Solved(cost, rent, forest.exhausted(row) if unmet else None)
            for row, (cost, rent, unmet) in enumerate(
                zip(forest.cost, forest.rent, forest.unmet, strict=True)
            )
        ]

    def flows(self, row: int) -> tuple[Ints, Floats]:
        return self._forest.flows(row)


class ModelStage:
    """Each model is built once; a step only changes its parameter h."""

    def __init__(self, side: Side, stage: NetworkArrays, products: range, solver: Solver) -> None:
        self._side, self._stage, self._products, self._solver = side, stage, products, solver
        self._exact = {
            row: self._open(stage_model, row) for row, p in enumerate(products) if stage.demand[:, p].any()
        }
        self._elastic: dict[int, tuple[Any, Session]] = {}
        self._latest = dict(self._exact)

    def _open(self, build: Any, row: int) -> tuple[Any, Session]:
        model = build(self._side, self._stage, self._products[row])
        return model, self._solver.open(model, repeated=True)

    def solve(self, h: Floats) -> list[Solved]:
        nothing = Solved(0.0, np.zeros(len(self._stage.sources)))
        return [self._solve(row, h[row]) if row in self._exact else nothing for row in range(len(h))]

    def _solve(self, row: int, h: Floats) -> Solved:
        model, session = self._latest[row] = self._exact[row]
        set_values(model.h, h)
        rows = model.supply_limit if self._side == "inbound" else model.hub_ships
        with suppress(WrongDuals):  # an h that is infeasible by a hair can make them enormous
            if (cost := self._optimum(session, row)) is not None:
                return Solved(cost, -duals_by_site(session, rows, self._stage.sources))

        if row not in self._elastic:
            self._elastic[row] = self._open(elastic_model, row)
        model, session = self._latest[row] = self._elastic[row]
        set_values(model.h, h)
        model.weight, model.penalty = 0.0, 1.0
        if (slip := self._optimum(session, row)) is None:
            raise LooksInfeasible
        rent = -duals_by_site(session, model.supply_limit, self._stage.sources)
        if slip > _SLIP * h.sum():
            return Solved(np.inf, rent, np.flatnonzero(rent > 0.5))
        penalty = 4 * (self._stage.dearest_cost + self._stage.typical_cost) * min(len(h), 5)
        model.weight, model.penalty = 1.0, penalty
        if (cost := self._optimum(session, row)) is None:
            raise LooksInfeasible
        slip = float(session.values(model.slip).sum())
        if slip > 2 * _SLIP * h.sum():  # slipping was the cheaper way, so this h has no plan to show
            return Solved(np.inf, rent, np.flatnonzero(rent > 0.5))
        return Solved(cost - penalty * slip, -duals_by_site(session, model.supply_limit, self._stage.sources))

    def _optimum(self, session: Session, row: int) -> float | None:
        outcome = session.solve(duals=True)
        if outcome.status not in ("optimal", "infeasible"):
            product = plain(self._stage.products[self._products[row]])
            raise SolverError(f"The {self._side} subproblem of {product} ended with {outcome.status}.")
        return outcome.objective

    def flows(self, row: int) -> tuple[Ints, Floats]:
        if row not in self._latest:
            return np.empty(0, np.intp), np.empty(0)
        model, session = self._latest[row]
        return stage_variables(self._stage, self._products[row]), session.values(model.flow)
