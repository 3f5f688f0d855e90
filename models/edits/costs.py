"""Costs that a user adds to a model under names of their own."""

from numbers import Real
from typing import Any

import pyomo.environ as pyo

from hubflow.instances.errors import MethodError
from hubflow.instances.text import a_kind_of
from hubflow.models.pyomo.components import the_objective
from hubflow.models.pyomo.flow_terms import is_full_model

NAMED_COSTS = "named_costs"


def add_cost(model: Any, name: str, expression: Any) -> None:
    """Add a cost to the objective of a `full_model`. It has its own line in `plan.costs`, the workbook and the report.

    Costs of one name are summed. The model keeps them as the expression `named_costs[name]`.
    """
    if not is_full_model(model):
        raise MethodError(f"add_cost takes a model from full_model, not {a_kind_of(model)}.")
    if not isinstance(name, str) or not name.strip():
        raise MethodError(f'A cost needs a name, such as "rent"; got {name!r}.')
    is_numeric = isinstance(expression, Real) or getattr(expression, "is_numeric_type", bool)()
    if not is_numeric:
        raise MethodError(
            f'The cost "{name}" must be one number or one Pyomo expression, not {a_kind_of(expression)}.'
        )
    objective = the_objective(model)
    is_new = name not in getattr(model, NAMED_COSTS, ())
    cost = name_cost(model, name, expression)
    if is_new:
        objective.expr += cost


def name_cost(model: Any, name: str, expression: Any) -> Any:
    """The cost of this name, with the expression added to it."""
    if model.component(NAMED_COSTS) is None:
        model.add_component(NAMED_COSTS, pyo.Expression(pyo.Any))
    costs = model.component(NAMED_COSTS)
    costs[name] = costs[name].expr + expression if name in costs else expression
    return costs[name]
