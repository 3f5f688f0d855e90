"""What a user has changed in a fleet model."""

from typing import Any

import pyomo.environ as pyo

from hubflow.models.fleet.model import as_built
from hubflow.models.pyomo.components import check_components
from hubflow.models.pyomo.linear_form import Numbering
from hubflow.models.pyomo.origin import origin_of


def added_variables(model: Any) -> list[Any]:
    variables = model.component_data_objects(pyo.Var)
    return [each for each in variables if each.parent_component() is not model.pick]


def changed_components(model: Any) -> list[str]:
    """The names of those that were added, edited or switched off, found by building the model anew."""
    check_components(model)
    now, built = _statement(model), _statement(as_built(origin_of(model)))
    return [name for name in now | built if now.get(name, {}) != built.get(name, {})]


def _statement(model: Any) -> dict[str, dict[Any, object]]:
    """All that a solver would be told, by component and index."""
    numbering = Numbering(model.pick.values())

    def terms(expression: Any) -> object:
        form = numbering.linear(expression)
        return form and (form.constant, dict(zip(form.columns, form.coefficients, strict=True)))

    said: dict[Any, Any] = {
        pyo.Var: lambda each: (each.bounds, each.is_integer(), each.value if each.fixed else None),
        pyo.Constraint: lambda each: (each.lb, each.ub, terms(each.body)),
        pyo.Objective: lambda each: (each.sense, terms(each.expr)),
        pyo.SOSConstraint: lambda each: each.level,
    }
    return {
        part.name: {
            index: said[part.ctype](each) for index, each in part.items() if getattr(each, "active", True)
        }
        for part in model.component_objects(tuple(said), active=True)
    }
