"""Checks of a solver's answer against the model itself."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from hubflow.instances import tolerances as tol


def objective_of(model: Any) -> Any:
    return next(model.component_data_objects(pyo.Objective, active=True))


def is_feasible(model: Any) -> bool:
    """Whether the loaded values satisfy the model. A solver that was cut short may hand back anything."""
    for var in model.component_data_objects(pyo.Var):
        if var.value is not None and not _within(var.value, var.lb, var.ub):
            return False
        if var.value is not None and var.is_integer() and abs(var.value - round(var.value)) > tol.INTEGER:
            return False
    for row in model.component_data_objects(pyo.Constraint, active=True):
        body = pyo.value(row.body, exception=False)
        if body is None or not (_within(body, row.lb, row.ub) or _within(body, row.lb, row.ub, _size(row))):
            return False
    return True


def reduced_costs(model: Any, duals: Mapping[Any, float]) -> list[tuple[Any, float]]:
    """They follow from the duals, so no solver is asked for them."""
    reduced = pyo.ComponentMap((var, 0.0) for var in model.component_data_objects(pyo.Var) if not var.fixed)
    weighted = [(objective_of(model).expr, 1.0), *((row.body, -dual) for row, dual in duals.items() if dual)]
    for expression, weight in weighted:
        terms = generate_standard_repn(expression)
        for var, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            reduced[var] = reduced.get(var, 0.0) + weight * coefficient
    return list(reduced.items())


def duals_match(model: Any, duals: Mapping[Any, float]) -> bool:
    """Whether the dual objective equals the primal one, and the duals are feasible, for an LP."""
    sign = 1 if objective_of(model).is_minimizing() else -1
    cost = generate_standard_repn(objective_of(model).expr)
    reduced: dict[int, float] = defaultdict(float)
    size: dict[int, float] = defaultdict(float)
    variables = {}
    terms = [cost.constant]
    weighted = [(cost, 1.0)]
    for row, dual in duals.items():
        if dual:
            body = generate_standard_repn(row.body)
            side = row.lb if row.ub is None or (sign * dual > 0 and row.lb is not None) else row.ub
            terms.append(dual * (side - body.constant))
            weighted.append((body, -dual))
    for expression, weight in weighted:
        for var, coefficient in zip(expression.linear_vars, expression.linear_coefs, strict=True):
            variables[id(var)] = var
            reduced[id(var)] += weight * coefficient
            size[id(var)] += abs(weight * coefficient)
    for key, var in variables.items():
        limit = var.lb if sign * reduced[key] > 0 else var.ub
        if limit is not None:
            terms.append(reduced[key] * limit)
        elif abs(reduced[key]) > 10 * tol.AUDIT * (1 + size[key]):
            return False
    spent = 1 + sum(
        abs(c * (var.value or 0)) for var, c in zip(cost.linear_vars, cost.linear_coefs, strict=True)
    )
    # Terms that cancel excuse some error, but duals so large that they have lost their digits do not pass.
    scale = spent + min(sum(map(abs, terms)), 1000 * spent)
    return bool(abs(math.fsum(terms) - pyo.value(objective_of(model))) <= tol.AUDIT * scale)


def _size(row: Any) -> float:
    """Large terms that cancel leave the rounding of their last digits."""
    terms = generate_standard_repn(row.body)
    return float(
        sum(abs(c * var.value) for var, c in zip(terms.linear_vars, terms.linear_coefs, strict=True))
    )


def _within(value: float, lower: float | None, upper: float | None, size: float = 0.0) -> bool:
    slack = max(tol.AUDIT * max(1000, abs(value)), tol.SOLVER * size)
    return (lower is None or value >= lower - slack) and (upper is None or value <= upper + slack)
