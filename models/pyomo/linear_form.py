"""A Pyomo model read as a matrix."""

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import SumExpression, native_types
from pyomo.repn import generate_standard_repn

from hubflow.instances.vectors import Entries, Floats, Ints, joined, sums
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.models.pyomo.process_state import PYOMO_TURN


class Linear(NamedTuple):
    """constant + Σ coefficients × the variables of these columns."""

    columns: Ints
    coefficients: Floats
    constant: float
    of_cost: float = 0.0  # how many times it holds the built objective (1), which the coefficients include

    def at(self, values: Floats) -> float:
        return float(self.constant + self.coefficients @ values[self.columns])


NO_TERMS = Linear(np.empty(0, np.intp), np.empty(0), 0.0)


class Numbering:
    """A column for each variable, also for one that turns up only in an expression. Fixed ones are constants."""

    def __init__(self, variables: Iterable[Any]) -> None:
        self.variables = list({id(variable): variable for variable in variables}.values())
        self._column = dict(zip(map(id, self.variables), range(len(self.variables)), strict=True))

    def column_of(self, variable: Any) -> int:
        if id(variable) not in self._column:
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._column[id(variable)]

    def linear(self, expression: Any) -> Linear | None:
        """None if it is not linear."""
        with PYOMO_TURN:
            form = generate_standard_repn(expression, quadratic=False)
        columns = np.array([*map(self.column_of, (*form.linear_vars, *form.nonlinear_vars))], np.intp)
        if not form.is_linear():
            return None
        return Linear(columns, np.array(form.linear_coefs, np.float64), float(form.constant))


def substituted(expression: Any, terms: Sequence[Any], variable: Any) -> Any:
    """With the variable wherever these very terms stand side by side in a sum."""
    if expression is terms[0] and len(terms) == 1:
        return variable
    if type(expression) in native_types or not expression.is_expression_type():
        return expression
    if expression.is_named_expression_type():
        return substituted(expression.expr, terms, variable)
    args = list(expression.args)
    if not isinstance(expression, SumExpression):
        return expression.create_node_with_local_data(
            tuple(substituted(arg, terms, variable) for arg in args)
        )
    at = 0
    while at <= len(args) - len(terms):
        if args[at] is terms[0] and all(map(operator.is_, args[at:], terms)):
            args[at : at + len(terms)] = [variable]
        at += 1
    return SumExpression([substituted(arg, terms, variable) for arg in args])


def as_program(model: Any, numbering: Numbering) -> tuple[LinearProgram, dict[int, int]] | None:
    """The active rows as an LP, with each one's number by its id; None unless the model is an LP."""
    variables, rows = numbering.variables, list(model.component_data_objects(pyo.Constraint, active=True))
    objective = numbering.linear(next(model.component_data_objects(pyo.Objective, active=True)).expr)
    bodies = [body for row in rows if (body := numbering.linear(row.body)) is not None]
    is_discrete = any(model.component_data_objects(pyo.SOSConstraint, active=True)) or not all(
        variable.fixed or variable.is_continuous() for variable in variables
    )
    if objective is None or len(bodies) < len(rows) or is_discrete or not rows:
        return None
    entries = joined(
        Entries(body.columns, np.full(len(body.columns), at), body.coefficients)
        for at, body in enumerate(bodies)
    )
    constant = np.array([body.constant for body in bodies])
    lower, upper = bounds_of([(0, 0) if variable.fixed else variable.bounds for variable in variables])
    row_lower, row_upper = bounds_of([(row.lb, row.ub) for row in rows])
    columns = Columns.of(sums(objective.columns, objective.coefficients, len(variables)), entries)
    program = LinearProgram(columns, lower, upper, row_lower - constant, row_upper - constant)
    return program, {id(row): at for at, row in enumerate(rows)}


def bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def bounds_of(pairs: Sequence[tuple[float | None, float | None]]) -> tuple[Floats, Floats]:
    lower, upper = np.array(pairs, np.float64).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
