"""HiGHS, kept alive.

Pyomo translates the model and its parameter changes; the solve runs on the HiGHS handle inside. That is
five times as fast on small models as Pyomo's own solve(), which also hangs when two threads call it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import highspy
import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.contrib.solver.solvers.highs import Highs

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.pyomo.process_state import PYOMO_TURN, paused_gc
from hubflow.solvers.gateway import refusals, suffixes
from hubflow.solvers.gateway.catalogue import CATALOGUE
from hubflow.solvers.gateway.interrupts import deferred_interrupt
from hubflow.solvers.gateway.session import Outcome, Session, WrongDuals
from hubflow.solvers.gateway.shape import Extra, extras_of
from hubflow.solvers.gateway.stopping import Stopping, Wishes

_Status: Any = highspy.HighsModelStatus  # highspy's type stubs lag behind it
_FEASIBLE = 2
_DEPENDENT_EQUATIONS = 1 << 10  # a search that gains nothing on networks, and is long deaf to Ctrl-C
_STOPS: dict[Any, Any] = {
    _Status.kOptimal: "optimal",
    _Status.kModelEmpty: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",
    _Status.kTimeLimit: "time_limit",
    _Status.kIterationLimit: "iteration_limit",
    _Status.kSolutionLimit: "iteration_limit",
    _Status.kObjectiveBound: "iteration_limit",
    _Status.kObjectiveTarget: "iteration_limit",
    _Status.kMemoryLimit: "iteration_limit",
    _Status.kInterrupt: "interrupted",
    _Status.kHighsInterrupt: "interrupted",
}
_TRAITS = CATALOGUE["highs"]


def set_options(highs: highspy.Highs, options: Mapping[str, Any]) -> None:
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name}={value!r}. Check its spelling and its range.")


def run(highs: highspy.Highs, may_be_unbounded: bool = False) -> Any:
    """Solve. After numerical trouble, start again from nothing, and then try the interior-point method.

    All three share the handle's time limit.
    """
    if highs.getOptionValue("threads")[1]:
        highspy.Highs.resetGlobalScheduler(True)  # or the count of an earlier solve would stand
    began = highs.getRunTime()
    highs.run()
    for algorithm in (None, "ipx"):
        ended = highs.getModelStatus()
        if ended in _STOPS or (may_be_unbounded and ended == _Status.kUnbounded):
            break
        options = highs.getOptions()
        chosen, limit = options.solver, options.time_limit
        highs.clearSolver()
        highs.setOptionValue("solver", algorithm or chosen)
        if highspy.HighsVarType.kInteger in highs.getLp().integrality_:  # each search has a new clock
            highs.setOptionValue("time_limit", max(0.0, limit - (highs.getRunTime() - began)))
        highs.run()
        highs.setOptionValue("solver", chosen)
        highs.setOptionValue("time_limit", limit)
    return highs.getModelStatus()


class HighsHandle:
    """A model that is loaded in HiGHS, and what its solves mean."""

    def __init__(
        self, highs: Any, options: Mapping[str, Any], extras: frozenset[Extra], repeated: bool
    ) -> None:
        self._highs, self._options, self._extras, self._repeated = highs, options, extras, repeated
        self._wishes = Wishes.read(_TRAITS, options)
        self._priced = False  # whether the last solution has checked duals
        self.should_stop: Callable[[Any], bool] = lambda event: False
        set_options(highs, {"presolve_rule_off": _DEPENDENT_EQUATIONS, **_TRAITS.defaults, **options})

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Outcome:
        terms = Stopping(self._wishes, time_limit, gap if Extra.INTEGERS in self._extras else None)
        self._has_duals = self._priced = False
        if terms.gap is not None:
            self._highs.setOptionValue("mip_rel_gap", float(terms.gap))
            if "mip_abs_gap" not in self._options:
                self._highs.setOptionValue("mip_abs_gap", 0.0)
        return terms.applied_to(self._solve(terms, duals))

    def _solve(self, terms: Stopping, duals: bool) -> Outcome:
        highs, ended = self._highs, self._run(terms)
        if ended in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible) and not self._repeated:
            return self._infeasible_or_unbounded(terms)
        if ended == _Status.kUnbounded:
            return Outcome("unbounded")
        status = self._stop(ended)
        self._solution, info = highs.getSolution(), highs.getInfo()
        objective = info.objective_function_value
        searched = Extra.INTEGERS in self._extras and info.mip_node_count >= 0 and status != "infeasible"
        bound = info.mip_dual_bound if searched and info.mip_dual_bound < math.inf else -math.inf
        if status != "optimal" and info.primal_solution_status != _FEASIBLE:
            return Outcome(status, bound=bound)
        if math.isnan(objective):
            raise SolverError("The model's objective is not a number. Look for a NaN among its coefficients.")
        if searched or status != "optimal":
            return Outcome(status, objective, bound)
        if not self._extras:
            self._priced = ended != _Status.kOptimal or info.primal_dual_objective_error <= tol.DUAL_OBJECTIVE
            if duals and not self._priced:
                raise WrongDuals("The duals from HiGHS do not match its objective. Try another solver.")
            self._has_duals = duals
        return Outcome(status, objective, objective)

    def _stop(self, ended: Any) -> Any:
        if ended in _STOPS:
            return _STOPS[ended]
        if Extra.QUADRATIC_COST in self._extras and ended in (_Status.kNotset, _Status.kModelError):
            raise SolverError('HiGHS cannot take this model, as its cost is not convex. Use solver="scip".')
        raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(ended)}. Try another solver.")

    def _infeasible_or_unbounded(self, terms: Stopping) -> Outcome:
        """With no cost, HiGHS can only look for a plan."""
        highs = self._highs
        cost = np.array(highs.getLp().col_cost_)
        columns = np.arange(len(cost), dtype=np.int32)
        highs.changeColsCost(len(cost), columns, np.zeros(len(cost)))
        try:
            status = self._stop(self._run(terms))
            return Outcome("unbounded" if highs.getInfo().primal_solution_status == _FEASIBLE else status)
        finally:
            highs.changeColsCost(len(cost), columns, cost)

    def _run(self, terms: Stopping) -> Any:
        highs = self._highs
        # HiGHS counts an LP's limit over the whole life of the handle, and a MILP's from its start.
        spent = 0.0 if Extra.INTEGERS in self._extras else highs.getRunTime()
        highs.setOptionValue("time_limit", spent + terms.remaining)
        if self._repeated:
            return run(highs)
        hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        with deferred_interrupt() as pressed:
            for hook in hooks:
                hook.subscribe(lambda event: event.interrupt(pressed.is_set() or self.should_stop(event)))
            try:
                return run(highs, may_be_unbounded=True)
            finally:
                highs.clearCallbacks()


class HighsSession(HighsHandle, Session):
    def __init__(self, model: Any, options: Mapping[str, Any], repeated: bool) -> None:
        self._model = model
        self._translator = Highs()
        suffixes.clear(model)
        try:
            with PYOMO_TURN, paused_gc():
                self._translator.set_instance(model)
        except (IncompatibleModelError, NotImplementedError) as error:
            refusals.check_takes("HiGHS", _TRAITS, extras_of(model))
            raise SolverError(f"HiGHS cannot take this model: {error}. Keep added rules linear.") from None
        self._highs: Any = self._translator._solver_model
        self._columns: dict[int, Any] = {}
        extras = self._relax_fixed_integers()
        if self._highs.getHessianNumNz():
            extras |= {Extra.QUADRATIC_COST}
        refusals.check_takes("HiGHS", _TRAITS, extras)
        super().__init__(self._highs, options, extras, repeated)

    def _relax_fixed_integers(self) -> frozenset[Extra]:
        """Or HiGHS would treat an LP as a MILP, and give no duals. Says whether free ones are left."""
        free = False
        for variable, column in self._variables():
            if not variable.is_continuous():
                free = free or not variable.fixed
                if variable.fixed:
                    self._highs.changeColIntegrality(column, highspy.HighsVarType.kContinuous)
        return frozenset({Extra.INTEGERS} if free else ())

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Outcome:
        suffixes.clear(self._model)
        self._translator.update_parameters()
        return super().solve(time_limit, gap, duals)

    def _variables(self) -> Iterator[tuple[Any, int]]:
        for key, column in self._translator._pyomo_var_to_solver_var_map.items():
            yield self._translator._vars[key][0], column

    def load(self) -> None:
        solution = self._solution.col_value
        for variable, column in self._variables():
            variable.set_value(solution[column], skip_validation=True)
        if self._priced and self._solution.dual_valid and suffixes.imported(self._model):
            duals, reduced = self._solution.row_dual, self._solution.col_dual
            suffixes.fill(
                self._model,
                dual=((row, duals[at]) for row, at in self._translator._pyomo_con_to_solver_con_map.items()),
                rc=((variable, reduced[column]) for variable, column in self._variables()),
            )

    def values(self, variables: Any) -> Floats:
        if id(variables) not in self._columns:
            column_of = self._translator._pyomo_var_to_solver_var_map
            members = list(variables.values())
            self._columns[id(variables)] = np.array(
                [column_of.get(id(v), -1) for v in members], dtype=np.intp
            )
        found: Floats = np.append(self._solution.col_value, 0.0)[self._columns[id(variables)]]
        return found

    def duals(self, constraints: Any) -> Floats:
        row_of, duals = self._translator._pyomo_con_to_solver_con_map, self._solution.row_dual
        return np.array([duals[row_of[row]] if row in row_of else 0.0 for row in constraints.values()], float)

    def add(self, constraints: Sequence[Any]) -> None:
        self._columns.clear()
        with PYOMO_TURN:
            self._translator.add_constraints(list(constraints))

    def remove(self, constraints: Sequence[Any]) -> None:
        self._columns.clear()
        self._translator.remove_constraints(list(constraints))
