"""What a model was built from, kept with the model so that its answer can be read."""

from functools import partial
from types import FunctionType
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.initializer import ConstantInitializer, InitializerBase
from pyomo.core.base.set import SetInitializer

# Where Pyomo keeps a component's rules, and what to leave there instead. It has no public way to drop them.
_RULES: dict[Any, dict[str, Any]] = {
    pyo.Constraint: {"_rule": None},
    pyo.Objective: {"_rule": None, "_init_sense": ConstantInitializer(pyo.minimize)},
    # With no rule at all, looking up a skipped index would make an empty expression.
    pyo.Expression: {"_rule": ConstantInitializer(pyo.Expression.Skip)},
    pyo.Var: {"_rule_bounds": None, "_rule_init": None, "_rule_domain": SetInitializer(pyo.Reals)},
    pyo.Param: {"_rule": None},
    pyo.Set: {"_init_values": None},
}


def set_origin(model: Any, origin: object) -> None:
    model._hubflow = origin


def origin_of(model: Any) -> Any:
    """None for anything that hubflow did not build."""
    return getattr(model, "_hubflow", None)


def without_rules(model: Any) -> Any:
    """The same model, rid of the local functions that built it, which pickle cannot save.

    A builder calls this last. `validate`, `filter` and a Param's `default` stay, as they are still in use.
    """
    for component in model.component_objects(tuple(_RULES)):
        for slot, instead in _RULES[component.ctype].items():
            if component.is_constructed() and _is_local(getattr(component, slot, None)):
                if component.ctype in (pyo.Var, pyo.Param):
                    _fill(component)
                setattr(component, slot, instead)
    return model


def _is_local(rule: object) -> bool:
    """Whether it is a lambda or a nested function, or one of Pyomo's wrappers around one."""
    if isinstance(rule, FunctionType):
        return "<" in rule.__qualname__
    if isinstance(rule, partial):
        return any(map(_is_local, (rule.func, *rule.args)))
    if isinstance(rule, InitializerBase):
        slots = (slot for kind in type(rule).__mro__ for slot in getattr(kind, "__slots__", ()))
        return any(_is_local(getattr(rule, slot, None)) for slot in slots)
    return False


def _fill(component: Any) -> None:
    """Pyomo may put off calling a rule until an entry is first read."""
    for index in component.index_set():
        component[index]
