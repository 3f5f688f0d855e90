"""The prices at which no side column could lower the cost without limit. Only those prove a bound."""

import numpy as np

from hubflow.instances.vectors import Entries, Floats, taken
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway.arrays_lp import solve_program
from hubflow.solvers.runtime.run import Unbounded


def nearest_dual_feasible(problem: FlowProblem, price: Floats) -> Floats:
    """A box round these keeps a master bounded, and then its own duals stay among such prices."""
    columns, price = problem.columns, np.minimum(price, problem.price_ceiling)
    if np.isfinite(columns.worth(price)):
        return price
    # The LP's variables are how far each price rises and falls. Its rows are the columns' reduced costs.
    column, row, value = taken(columns.entries, np.isinf(columns.upper - columns.lower)[columns.entries.item])
    rows, position = np.unique(row, return_inverse=True)
    rises, falls = (Columns.of(np.ones(len(rows)), Entries(position, column, way * value)) for way in (1, -1))
    unit, reduced = problem.typical_cost, columns.reduced_costs(price)
    lp = LinearProgram(
        rises.beside(falls),
        np.zeros(2 * len(rows)),
        np.append(np.full(len(rows), np.inf), price[rows] / unit),
        np.where(np.isinf(columns.upper), -reduced / unit, -np.inf),
        np.where(np.isinf(columns.lower), -reduced / unit, np.inf),
    )
    outcome, moves, _ = solve_program(lp, {}, None, lambda _: False)
    if outcome.status == "infeasible" or not len(rows):
        raise Unbounded
    price[rows] += unit * (moves[: len(rows)] - moves[len(rows) :])
    return np.maximum(price, 0)
