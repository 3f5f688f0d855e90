"""A Pyomo model read as a matrix."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import SumExpression, native_types
from pyomo.repn import generate_standard_repn

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flags, Floats, Ints, sums
from hubflow.models.pyomo.process_state import PYOMO_TURN


class Linear(NamedTuple):
    """constant + Σ coefficients × the variables of these columns."""

    columns: Ints
    coefficients: Floats
    constant: float

    def at(self, values: Floats) -> float:
        return float(self.constant + self.coefficients @ values[self.columns])

    def only(self, chosen: Flags) -> "Linear":
        """These terms, without the constant."""
        return Linear(self.columns[chosen], self.coefficients[chosen], 0.0)


NO_TERMS = Linear(np.empty(0, np.intp), np.empty(0), 0.0)


def combined(parts: Iterable[tuple[float, Linear]]) -> Linear:
    """The weighted sum, in order of the columns and without terms that cancel."""
    parts = [(1.0, NO_TERMS), *parts]
    columns, position = np.unique(np.concatenate([form.columns for _, form in parts]), return_inverse=True)
    terms = np.concatenate([weight * form.coefficients for weight, form in parts])
    total, size = (sums(position, values, len(columns)) for values in (terms, np.abs(terms)))
    counts = np.abs(total) > tol.SUM * size
    return Linear(columns[counts], total[counts], sum(weight * form.constant for weight, form in parts))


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


def substituted(expression: Any, terms: Sequence[Any], variable: Any, stand_in: Callable[[Any], Any]) -> Any:
    """With the variable wherever these very terms stand side by side in a sum.

    A named expression gives way to its `stand_in`, unless that is None.
    """
    if len(terms) == 1 and expression is terms[0]:
        return variable
    if type(expression) in native_types or not (
        expression.is_expression_type() and expression.is_potentially_variable()
    ):
        return expression
    if expression.is_named_expression_type():
        found = stand_in(expression)
        return substituted(expression.expr, terms, variable, stand_in) if found is None else found
    args, at = list(expression.args), 0
    is_sum = isinstance(expression, SumExpression)
    while is_sum and terms and at <= len(args) - len(terms):
        if args[at] is terms[0] and all(map(operator.is_, args[at:], terms)):
            args[at : at + len(terms)] = [variable]
        at += 1
    args = [substituted(arg, terms, variable, stand_in) for arg in args]
    return SumExpression(args) if is_sum else expression.create_node_with_local_data(tuple(args))


def bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
