"""A session on a copy of the model in other units, for figures that do not suit a solver's tolerances."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from hubflow.instances.vectors import Floats
from hubflow.solvers.gateway import suffixes
from hubflow.solvers.gateway.audit import objective_of
from hubflow.solvers.gateway.choice import Solver
from hubflow.solvers.gateway.session import Outcome, Session, as_floats


class ScaledSession(Session):
    """The `flows` count in units of `quantity`, and the objective in units of `money`. Each row follows its flows."""

    def __init__(
        self, solver: Solver, model: Any, flows: Iterable[Any], quantity: float, money: float
    ) -> None:
        self._model, self._money = model, money
        self._twins: dict[Any, Any] = {}
        self._copy = model.clone(self._twins)
        self._copy.del_component("scaling_factor")
        factor = self._factor = self._copy.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        factor.update((self._twin(flow), 1 / quantity) for flow in flows if flow.is_continuous())
        for row in self._copy.component_data_objects(pyo.Constraint, active=True):
            form = generate_standard_repn(row.body, quadratic=False)
            terms = [
                (v in factor, abs(c) / factor.get(v, 1))
                for v, c in zip(form.linear_vars, form.linear_coefs, strict=True)
            ]
            factor[row] = 2.0 ** -round(math.log2(max(terms)[1])) if terms else 1.0
        factor[objective_of(self._copy)] = 1 / money
        pyo.TransformationFactory("core.scale_model").apply_to(self._copy, rename=False)
        self._session = solver.in_units(money).open(self._copy)

    def _twin(self, part: Any) -> Any:
        return self._twins.get(id(part), part)

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Outcome:
        suffixes.clear(self._model)
        outcome = self._session.solve(time_limit, gap, duals)
        self._has_duals = self._session.has_duals
        objective = outcome.objective and outcome.objective * self._money
        return replace(outcome, objective=objective, bound=outcome.bound * self._money)

    def load(self) -> None:
        self._session.load()
        for variable in self._model.component_data_objects(pyo.Var):
            twin = self._twin(variable)
            if twin.value is not None and not variable.fixed:
                variable.set_value(twin.value / self._factor.get(twin, 1), skip_validation=True)
        for name, suffix in suffixes.imported(self._model).items():
            scaled = self._copy.component(name)
            for part in self._model.component_data_objects((pyo.Var, pyo.Constraint)):
                if (twin := self._twin(part)) in scaled:
                    suffix[part] = scaled[twin] * self._money * self._factor.get(twin, 1)

    def values(self, variables: Any) -> Floats:
        return as_floats(variable.value for variable in variables.values())

    def duals(self, constraints: Any) -> Floats:
        twins = [self._twin(row) for row in constraints.values()]
        factors = as_floats(self._factor.get(twin) for twin in twins)
        return self._session.duals(dict(enumerate(twins))) * self._money * factors
