"""An LP or MILP in arrays, as a Pyomo model for the solver that the user named."""

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.vectors import Floats, runs
from hubflow.models.matrix import LinearProgram
from hubflow.solvers.gateway.arrays_lp import Solved
from hubflow.solvers.gateway.choice import Solver
from hubflow.solvers.gateway.session import Outcome


class ModelledProgram:
    """The model is kept, so that a later solve changes only its costs."""

    def __init__(self, lp: LinearProgram, solver: Solver, repeated: bool = True) -> None:
        model = self._model = pyo.ConcreteModel()
        columns, whole = range(len(lp.lower)), set(lp.integers.tolist())
        model.x = pyo.Var(
            columns,
            domain=lambda _, at: pyo.Integers if at in whole else pyo.Reals,
            bounds=dict(enumerate(zip(lp.lower.tolist(), lp.upper.tolist(), strict=True))),
        )
        model.cost = pyo.Param(columns, initialize=dict(enumerate(lp.columns.cost.tolist())), mutable=True)
        model.objective = pyo.Objective(expr=pyo.quicksum(model.cost[at] * model.x[at] for at in columns))
        terms: dict[int, list[object]] = {}
        column, _ = runs(lp.columns.start[:-1], lp.columns.start[1:])
        for at, row, value in zip(
            column.tolist(), lp.columns.rows.tolist(), lp.columns.values.tolist(), strict=True
        ):
            terms.setdefault(row, []).append(value * model.x[at])
        self._has_row = np.isin(np.arange(len(lp.row_lower)), lp.columns.rows)
        self._is_possible = ((lp.row_lower <= 0) & (lp.row_upper >= 0))[~self._has_row].all()
        self._has_row &= np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)

        def relation(_: object, row: int) -> object:
            lower, body, upper = lp.row_lower.item(row), pyo.quicksum(terms[row]), lp.row_upper.item(row)
            return body == upper if lower == upper else (lower, body, upper)

        model.row = pyo.Constraint(np.flatnonzero(self._has_row).tolist(), rule=relation)
        self._session = solver.open(model, repeated=repeated)

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, cost: Floats | None = None
    ) -> Solved:
        """Without a `gap` it is an LP, and has duals."""
        model, session, duals = self._model, self._session, np.zeros(len(self._has_row))
        if cost is not None:
            model.cost.store_values(dict(enumerate(cost.tolist())), check=False)
        outcome = (
            session.solve(time_limit, gap, duals=gap is None) if self._is_possible else Outcome("infeasible")
        )
        if session.has_duals:
            duals[self._has_row] = session.duals(model.row)
        return Solved(outcome, np.empty(0) if outcome.objective is None else session.values(model.x), duals)
