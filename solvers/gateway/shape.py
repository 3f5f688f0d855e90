"""What a model has that an LP does not."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from hubflow.solvers.gateway.audit import objective_of


class Extra(Enum):
    INTEGERS = "integer variables"
    SOS = "SOS rules"
    QUADRATIC_COST = "a quadratic cost"
    QUADRATIC_RULES = "quadratic rules"
    NONLINEAR = "nonlinear terms"


def extras_of(model: Any) -> frozenset[Extra]:
    """Empty for an LP. Integer variables that are fixed, or appear nowhere, do not count."""
    cost = objective_of(model).expr
    rows = [row.body for row in model.component_data_objects(pyo.Constraint, active=True)]
    cost_degree, degrees = pyo.polynomial_degree(cost), {pyo.polynomial_degree(row) for row in rows}
    free = {id(var) for var in _integers(model) if not var.fixed}
    found = {
        Extra.INTEGERS: bool(free)
        and any(id(var) in free for part in (cost, *rows) for var in identify_variables(part)),
        Extra.SOS: any(True for _ in model.component_data_objects(pyo.SOSConstraint, active=True)),
        Extra.QUADRATIC_COST: cost_degree == 2,
        Extra.QUADRATIC_RULES: 2 in degrees,
        Extra.NONLINEAR: not {cost_degree, *degrees} <= {0, 1, 2},
    }
    return frozenset(extra for extra, present in found.items() if present)


@contextmanager
def integers_relaxed(model: Any) -> Iterator[None]:
    """For an LP. One integer column, even a fixed one, makes a solver treat it as a MILP and give no duals."""
    domains = [(var, var.domain) for var in _integers(model)]
    try:
        for var, _ in domains:
            var.domain = pyo.Reals
        yield
    finally:
        for var, domain in domains:
            var.domain = domain


def _integers(model: Any) -> list[Any]:
    return [var for var in model.component_data_objects(pyo.Var) if not var.is_continuous()]
