"""An LP or MILP in arrays, as a Pyomo model for the solver that the user named."""

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.vectors import Floats, Ints, runs
from hubflow.models.matrix import LinearProgram
from hubflow.models.pyomo.process_state import paused_gc
from hubflow.solvers.gateway.arrays_lp import Solved
from hubflow.solvers.gateway.choice import Solver
from hubflow.solvers.gateway.session import Outcome


class ModelledProgram:
    """The model is kept, so that a later solve changes only its costs: those of the `priced` columns."""

    @paused_gc()
    def __init__(
        self, lp: LinearProgram, solver: Solver, repeated: bool = True, priced: Ints | None = None
    ) -> None:
        model = self._model = pyo.ConcreteModel()
        columns = range(len(lp.lower))
        model.x = pyo.Var(
            columns, bounds=dict(enumerate(zip(lp.lower.tolist(), lp.upper.tolist(), strict=True)))
        )
        x = list(model.x.values())
        for at in lp.integers.tolist():
            x[at].domain = pyo.Integers
        self._priced = np.empty(0, np.intp) if priced is None else priced
        model.price = pyo.Param(self._priced.tolist(), initialize=0.0, mutable=True)
        cost = lp.columns.cost.tolist()
        for at, price in model.price.items():  # Pyomo passes each mutable cost on at every solve
            cost[at] += price
        model.objective = pyo.Objective(expr=pyo.quicksum(cost[at] * x[at] for at in columns))
        terms: dict[int, list[object]] = {}
        column, _ = runs(lp.columns.start[:-1], lp.columns.start[1:])
        for at, row, value in zip(
            column.tolist(), lp.columns.rows.tolist(), lp.columns.values.tolist(), strict=True
        ):
            terms.setdefault(row, []).append(value * x[at])
        self._has_row = np.isin(np.arange(len(lp.row_lower)), lp.columns.rows)
        self._is_possible = ((lp.row_lower <= 0) & (lp.row_upper >= 0))[~self._has_row].all()
        self._has_row &= np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)

        def relation(_: object, row: int) -> object:
            lower, body, upper = lp.row_lower.item(row), pyo.quicksum(terms[row]), lp.row_upper.item(row)
            return body == upper if lower == upper else (lower, body, upper)

        model.row = pyo.Constraint(np.flatnonzero(self._has_row).tolist(), rule=relation)
        self._session = solver.open(model, repeated=repeated)

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, price: Floats | None = None
    ) -> Solved:
        """Without a `gap` it is an LP, and has duals. Each `priced` column j costs `price[j]` more."""
        model, session, duals = self._model, self._session, np.zeros(len(self._has_row))
        if price is not None:
            added = zip(self._priced.tolist(), price[self._priced].tolist(), strict=True)
            model.price.store_values(dict(added), check=False)
        outcome = (
            session.solve(time_limit, gap, duals=gap is None) if self._is_possible else Outcome("infeasible")
        )
        if session.has_duals:
            duals[self._has_row] = session.duals(model.row)
        return Solved(outcome, np.empty(0) if outcome.objective is None else session.values(model.x), duals)
