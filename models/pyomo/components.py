"""The one rule for what a Pyomo model may hold. Whatever is not known to be honoured is refused by name."""

from typing import Any

import pyomo.environ as pyo

from hubflow.instances.errors import MethodError
from hubflow.instances.text import listed, plain

_DATA = (
    pyo.Set,
    pyo.RangeSet,
    pyo.SetOf,
    pyo.Param,
    pyo.Expression,
    pyo.Suffix,
    pyo.BuildAction,
    pyo.BuildCheck,
)
_ALGEBRA = (pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective)
# A solver takes these, or says that it cannot.
_FOR_A_SOLVER = (
    pyo.SOSConstraint,
    pyo.BooleanVar,
    pyo.ExternalFunction,
)


def check_components(model: Any) -> list[str]:
    """Raises MethodError at what a solver would pass over. Returns what else is beyond variables and rows, in words."""
    others = [part for part in model.component_objects(active=True) if part.ctype not in (*_DATA, *_ALGEBRA)]
    others = [part for part in others if any(getattr(one, "active", True) for one in part.values())]
    described = {plain(f"{part.name} is of the kind {part.ctype.__name__}"): part.ctype for part in others}
    if refused := [text for text, kind in described.items() if kind not in _FOR_A_SOLVER]:
        raise MethodError(
            f"No solver would keep all of the model: {listed(refused, 4)}. Turn that into variables and rows first, "
            'as pyo.TransformationFactory("gdp.bigm") and "core.logical_to_linear" do, or deactivate it.'
        )
    the_objective(model)
    return list(described)


def the_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = listed([plain(goal.name) for goal in objectives])
        raise MethodError(f"The model must have one active objective, and it has {names or 'none'}.")
    return objectives[0]
