"""A user's expressions as linear forms: in full, and as they were written."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_mutable_parameters

from hubflow.instances.errors import MethodError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats
from hubflow.models.edits.costs import NAMED_COSTS
from hubflow.models.names import Ref
from hubflow.models.pyomo.flow_terms import FlowSource
from hubflow.models.pyomo.linear_form import Linear, Numbering, combined, substituted
from hubflow.models.pyomo.origin import origin_of
from hubflow.models.pyomo.parameters import PARAMS
from hubflow.models.pyomo.process_state import quiet_pyomo

TOTAL_COST: Ref = ("total_cost", None)


class Form(NamedTuple):
    """`whole` is `terms` plus the `parts`: (1) and named expressions, which another network's model has too."""

    whole: Linear
    terms: Linear
    parts: dict[Ref, float]


class Expressions:
    """A variable of the user's that is pinned to one value is a constant."""

    def __init__(self, model: Any, numbering: Numbering, costs: Floats, intact: dict[int, Ref]) -> None:
        """`costs` are those of the built columns in (1). `intact` has the unchanged named expressions, by id."""
        source: FlowSource = origin_of(model)
        self._numbering, self._built = numbering, len(costs)
        self._cost_terms = source.built[TOTAL_COST][1].args
        self._refs = intact | {
            id(cost): (NAMED_COSTS, name) for name, cost in getattr(model, NAMED_COSTS, {}).items()
        }
        self._variables = pyo.VarList()  # each stands for a part
        self._variables.construct()
        self._cost = self._variables.add()
        self._stand_ins: dict[int, Any] = {}
        self._parts: dict[int, tuple[Ref, Linear]] = {
            id(self._cost): (TOTAL_COST, Linear(np.arange(len(costs)), costs, 0.0))
        }
        self._own_params = [model.component(name) for name in PARAMS] if source.is_mutable else []
        # The built Params that were met: the value, and who holds it.
        self.parameters: dict[Ref, tuple[float, str]] = {}

    def form(self, owner: Any, expression: Any, less_cost: int = 0) -> Form | None:
        """None if it is not linear. Its `whole` is less (1), so many times."""
        shorter = substituted(expression, self._cost_terms, self._cost, self._stand_in)
        self.note_parameters(owner, shorter)
        local = Numbering([self._cost])
        with naming(owner):
            linear = local.linear(shorter)
        columns = np.array(
            [-1 if id(v) in self._parts else self._numbering.column_of(v) for v in local.variables]
        )
        if linear is None:
            return None
        if not np.isfinite(linear.coefficients).all() or not np.isfinite(linear.constant):
            raise MethodError(f"{plain(owner.name)} has a coefficient that is not a finite number.")
        weights, constant = np.zeros(len(columns)), linear.constant
        weights[linear.columns] = linear.coefficients
        for at in np.flatnonzero(columns >= self._built).tolist():
            lower, upper = local.variables[at].bounds
            if (
                lower is not None
                and lower == upper
                and (local.variables[at].is_continuous() or lower % 1 == 0)
            ):
                constant += weights[at] * lower
                weights[at] = 0
        terms = combined([(1.0, Linear(columns[columns >= 0], weights[columns >= 0], constant))])
        parts = [
            (float(weights[at]), *self._parts[id(local.variables[at])]) for at in np.flatnonzero(columns < 0)
        ]
        written = {ref: weight for weight, ref, _ in parts if weight}
        parts = [(weight - less_cost * (ref == TOTAL_COST), ref, part) for weight, ref, part in parts]
        return Form(
            combined([(1.0, terms), *((weight, part) for weight, _, part in parts if weight)]), terms, written
        )

    def _stand_in(self, named: Any) -> Any:
        if id(named) in self._refs and id(named) not in self._stand_ins:
            self._stand_ins[id(named)] = None
            if (form := self.form(named, named.expr)) is not None:
                variable = self._stand_ins[id(named)] = self._variables.add()
                self._parts[id(variable)] = self._refs[id(named)], form.whole
        return self._stand_ins.get(id(named))

    def note_parameters(self, owner: Any, expression: Any) -> None:
        for param in identify_mutable_parameters(expression) if self._own_params else ():
            if any(param.parent_component() is own for own in self._own_params):
                self.parameters[param.parent_component().local_name, param.index()] = (
                    param.value,
                    plain(owner.name),
                )


@contextmanager
def naming(part: Any) -> Iterator[None]:
    try:
        with quiet_pyomo():
            yield
    except (ValueError, TypeError, ArithmeticError) as error:
        raise MethodError(plain(f"{part.name} cannot be worked out: {str(error).splitlines()[0]}")) from None
