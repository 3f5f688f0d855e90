"""A second opinion on a Pyomo model, which goes through no part of hubflow."""

import numpy as np
import pyomo.environ as pyo


def plain_pyomo(model):
    """The optimum; None where there is no plan, and -inf where the cost falls without limit."""
    results = pyo.SolverFactory("highs").solve(
        model.clone(), load_solutions=False, options={"presolve": "off", "mip_rel_gap": 0}
    )
    ended = results.solver.termination_condition.name
    return results.problem.upper_bound if ended == "optimal" else -np.inf if ended == "unbounded" else None
