"""A plan with whole values, by rounding a few at a time and letting the LP make up for that."""

from dataclasses import replace

import highspy
import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.matrix import whole_lp
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway.arrays_lp import loaded_highs, run_for
from hubflow.solvers.runtime.run import Run
from hubflow.solvers.sites.milp import Found

_SHARE, _MOST_ROUNDS = 0.1, 300  # of the fractional values, those nearest to whole are fixed together


def dive(problem: FlowProblem, run: Run) -> Found | None:
    """None where it comes to a dead end. Values go to the nearest, unless that costs more than rounding them up."""
    lp = whole_lp(problem)
    highs, whole = loaded_highs(replace(lp, integers=lp.integers[:0]), {}), lp.integers.astype(np.int32)
    lower, upper = lp.lower[whole], lp.upper[whole]

    def cost_with(fixed: Ints, values: Floats) -> float:
        bounds = np.array([lower, upper])
        bounds[:, fixed] = values
        highs.changeColsBounds(len(whole), whole, *bounds)
        status = run_for(highs, run.time_for_work(), run.interrupt)
        return float(highs.getObjectiveValue()) if status == highspy.HighsModelStatus.kOptimal else np.inf

    cost = cost_with(whole[:0], np.empty(0))
    for _ in range(_MOST_ROUNDS if cost < np.inf else 0):
        values = np.array(highs.getSolution().col_value)
        distance = np.abs(values[whole] - values[whole].round())
        if not len(fractional := np.flatnonzero(distance > tol.SUM)):
            return Found.in_columns(problem, cost, values)
        some = fractional[np.argsort(distance[fractional], kind="stable")][
            : 1 + int(_SHARE * len(fractional))
        ]
        value = values[whole[some]]
        rounded_up = cost + np.abs(lp.columns.cost[whole[some]]) @ (np.ceil(value) - value)
        for fixed, rounded, most in [
            (some, value.round(), rounded_up),
            (some, np.ceil(value), np.inf),
            (some[:1], np.ceil(value[:1]), np.inf),
            (some[:1], np.floor(value[:1]), np.inf),
        ]:
            if (cost := cost_with(fixed, rounded)) < most:
                lower[fixed] = upper[fixed] = rounded
                break
        else:
            return None
    return None
